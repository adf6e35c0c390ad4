import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from engine import decompose
from engine.tensors.kernels import threads
from engine.tensors.sparse import SparseTensor
from tests.examples import same_factors


def test_threads_change_neither_the_answer_nor_the_callers_setting(monkeypatch):
    rng, pools, make_pool = np.random.default_rng(0), [], threads._pool
    places = np.unravel_index(rng.choice(200**3, 4000, replace=False), (200,) * 3)
    tensor = SparseTensor((200,) * 3, np.column_stack(places), rng.random(4000), "zero")
    monkeypatch.setattr(threads, "_WORTH_THREADS", 1)  # or so small a fit would use one thread
    monkeypatch.setattr(threads, "_pool", lambda count: pools.append(count) or make_pool(count))
    decompose(tensor, 2, 1e9)  # loads every library first
    fits = []
    for count in (1, 2):
        pools.clear()
        with threadpool_limits(count):
            monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", str(count))
            before = threadpool_info()
            fits.append(decompose(tensor, 2, 0.001, tol=1e-3))
            assert threadpool_info() == before
        assert set(pools) == ({2} if count == 2 else set())
    assert fits[0].rank
    assert same_factors(*fits)


def test_small_work_holds_blas_to_one_thread_and_gives_the_setting_back():
    if not threads._blas().lib_controllers:
        pytest.skip("this BLAS does not show its threads")
    with threadpool_limits(2):
        with threads.threads_for(10):
            assert threads.thread_count() == 1
        assert threads.thread_count() == 2


@pytest.mark.parametrize(("variable", "expected"), [(None, 6), ("VECLIB_MAXIMUM_THREADS", 3)])
def test_a_blas_that_hides_its_threads_does_not_mean_one(monkeypatch, variable, expected):
    """As Accelerate does on macOS."""
    monkeypatch.setattr(threads, "_blas", lambda: SimpleNamespace(lib_controllers=[]))
    monkeypatch.setattr(os, "cpu_count", lambda: 6)
    for name in ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    if variable:
        monkeypatch.setenv(variable, "3")
    assert threads.thread_count() == expected


def test_blas_keeps_the_products_where_the_tiles_lack_their_registers():
    program = (
        "import numpy as np; from engine.tensors.kernels import skinny;"
        "print(skinny.suits(np.empty((4096, 4096)), 20))"
    )
    environment = {**os.environ, "NUMBA_CPU_NAME": "generic"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert printed.strip() == "False"
