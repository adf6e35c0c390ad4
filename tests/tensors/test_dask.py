import json
import os
import socket
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from engine import InputError, PathSettings, decompose, load_run, solution_path
from engine.analysis.checks.restarts import fit_restarts
from engine.cli import main
from engine.models import choose_model
from engine.workers.dask import cluster
from tests.examples import low_rank
from tests.tensors.answers import assert_same_path, assert_same_solution

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")

SHORT = {"max_rank": 3, "n_steps": 4, "max_iter": 6}  # each pass costs a round trip


@pytest.fixture(scope="module")
def local_cluster():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as started:  # fmt: skip
        yield started


@pytest.fixture
def address(local_cluster):
    local_cluster.wait_for_workers(2, timeout=120)
    return local_cluster.scheduler_address


@pytest.fixture
def client(address):
    with distributed.Client(address) as connected:
        yield connected


def noisy(missing=0.0, shape=(14, 15, 16)):
    return low_rank(shape, [30, 20], noise=0.05, missing=missing, zeros=0.3)[0]


def kill_a_worker(client):
    """One that holds data, without warning. Its nanny starts an empty one a moment later."""
    holder = max(client.has_what().items(), key=lambda item: len(item[1]))[0]
    os.kill(client.run(os.getpid, workers=[holder])[holder], 9)
    return holder


@pytest.mark.parametrize("missing", [0, 0.2, 0.7])
def test_a_dask_array_needs_no_cluster(missing):
    tensor = noisy(missing)
    ours = solution_path(da.from_array(tensor, (9, 15, 7)), init="nvecs", **SHORT)
    assert_same_path(ours, solution_path(tensor, init="nvecs", **SHORT))


@pytest.mark.parametrize(("missing", "init"), [(0.2, "nvecs"), (0.7, "random")])
def test_holes_on_a_cluster(client, monkeypatch, missing, init):
    monkeypatch.setattr("engine.tensors.stores.dask_cluster._TASK_BYTES", 1)
    tensor = noisy(missing)
    options = {
        "init": decompose(tensor, 2, max_iter=2) if init == "random" else init,
        "max_iter": 4,
    }
    ours = decompose(da.from_array(tensor, (9, 8, 7)), 2, **options)
    assert_same_solution(ours, decompose(tensor, 2, **options))


@pytest.mark.filterwarnings("ignore:Sending large graph")
def test_only_factors_move(client):
    array = da.from_array(noisy(shape=(160, 150, 140)), 80).persist()
    distributed.wait(array)
    if not all(client.has_what().values()):
        client.rebalance()

    def moved(dask_worker):
        return dask_worker.transfer_outgoing_bytes_total

    homes, before = client.who_has(array), sum(client.run(moved).values())
    ours = decompose(array, 2)
    assert client.who_has(array) == homes
    assert sum(client.run(moved).values()) - before < array.nbytes / 12  # below any chunk
    assert_same_solution(ours, decompose(array.compute(), 2), 1e-5)


def test_a_worker_is_killed_midway(client):
    tensor, killed = noisy(0.2), []

    def progress(fraction, message):
        if fraction > 0 and not killed:
            killed.append(kill_a_worker(client))

    ours = solution_path(da.from_array(tensor, (7, 8, 16)), progress=progress, **SHORT)
    assert killed[0] not in client.nthreads()
    assert_same_path(ours, solution_path(tensor, **SHORT))


def test_restarts_outlast_a_worker(address, client):
    tensor, settings, killed = noisy(0.2), PathSettings(max_rank=3), []

    def progress(fraction, message):
        if fraction > 0 and not killed:
            killed.append(kill_a_worker(client))

    with cluster(address) as workers:
        ours = fit_restarts(choose_model(tensor, settings), 8, map=workers.map, progress=progress)
    assert killed
    for one, other in zip(ours, fit_restarts(choose_model(tensor, settings), 8), strict=True):
        assert_same_solution(one.best, other.best)


@pytest.mark.parametrize("order", ["C", "F"])
def test_workers_read_a_mapped_file_for_themselves(address, mapped, order):
    file = mapped(np.asarray(noisy(), order=order))

    def where(tensor, index):
        return str(tensor.filename), float(tensor[index]), os.getpid()

    with cluster(address) as workers:
        ((name, value, process),) = workers.map(partial(where, file), [(1, 2, 3)])
        spread = workers.spread(file)
        assert spread.npartitions == 2
        np.testing.assert_array_equal(spread.compute(), file)
    assert (name, value) == (str(file.filename), file[1, 2, 3])
    assert process != os.getpid()


def test_a_chunk_that_cannot_be_made_raises_its_own_error(client):
    def unreadable(chunk):
        raise OSError("unreadable chunk")

    with pytest.raises(OSError, match="unreadable chunk"):
        decompose(da.ones((4, 4, 4), chunks=2).map_blocks(unreadable, meta=np.ones(())), 2)


def test_the_commands_give_the_same_answer(address, tmp_path, capsys):
    np.save(tmp_path / "tensor.npy", noisy())
    flags = ["--max-rank", "3", "--n-steps", "4", "--max-iter", "6", "--no-export"]
    checks = []
    for name, more in (("here", []), ("there", ["--scheduler", address])):
        out = str(tmp_path / name)
        assert not main(["fit", str(tmp_path / "tensor.npy"), "--out", out, *flags, *more])
        capsys.readouterr()
        assert not main(["check", out, "--folds", "2", "--restarts", "2", "--json", *more])
        checks.append(json.loads(capsys.readouterr().out))
    assert_same_path(load_run(tmp_path / "there").path, load_run(tmp_path / "here").path)
    np.testing.assert_allclose(*(each["held_out"]["error"] for each in checks), rtol=1e-6)
    np.testing.assert_allclose(*(each["restarts"]["found_again"] for each in checks))


def test_workers_of_another_version_are_refused(address, monkeypatch):
    monkeypatch.setattr("engine.workers.dask.__version__", "0.0.0")
    with pytest.raises(InputError, match="Every Dask worker needs"), cluster(address):
        pass


def test_an_address_where_no_scheduler_answers(monkeypatch):
    monkeypatch.setattr("engine.workers.dask._CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        nowhere = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler"), cluster(nowhere):
            pass


def test_nothing_else_needs_dask(tmp_path):
    np.save(tmp_path / "tensor.npy", noisy())
    script = """
import sys
sys.modules["dask"] = sys.modules["distributed"] = None
from engine.cli import main
fit = ["fit", sys.argv[1] + "/tensor.npy", "--max-rank", "2", "--no-export", "--out"]
assert not main([*fit, sys.argv[1] + "/run"])
sys.exit(main([*fit, sys.argv[1] + "/other", "--scheduler", "never-reached"]))
"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert done.returncode == 2
    assert "needs Dask" in done.stderr
    assert not (tmp_path / "other").exists()
