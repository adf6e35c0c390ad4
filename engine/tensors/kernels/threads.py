"""How many threads a fit uses: as many as BLAS is allowed, or one where more would not help."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

PARTS = 16  # fixed, so that sums do not depend on the number of threads
_WORTH_THREADS = 10_000_000  # multiplications: about a millisecond, which waking threads also takes


def in_parts(
    work: Callable[[int, int], Any], rows: int, multiplications: int = _WORTH_THREADS
) -> list[Any]:
    """``work(top, bottom)`` for each part of the rows, shared among threads if there is enough."""
    if multiplications < _WORTH_THREADS:
        return [work(0, rows)]
    edges = [rows * part // PARTS for part in range(PARTS + 1)]
    threads = thread_count()
    run = map if threads == 1 else _pool(threads).map
    return list(run(work, edges[:-1], edges[1:]))


def thread_count() -> int:
    """BLAS's own limit. Apple's Accelerate does not show one, so there it is what its variable or
    OpenMP's says, or else the number of processors."""
    if libraries := _blas().lib_controllers:
        return min(library.num_threads for library in libraries)
    for variable in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(variable, "").isdecimal():
            return max(int(os.environ[variable]), 1)
    return min(os.cpu_count() or 1, PARTS)


def threads_for(multiplications: int) -> AbstractContextManager[None]:
    """A context for work made of products of this size."""
    return _one_thread() if multiplications < _WORTH_THREADS else nullcontext()


class _OneThread:
    """Holds BLAS to one thread while any fit asks for it, then gives the setting back.

    On small products its threads gain nothing, and cost tenfold when another process is busy.
    """

    def __init__(self) -> None:
        self._lock, self._holders = threading.Lock(), 0
        self._limit: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            self._holders += 1
            if self._holders == 1:
                self._limit = _blas().limit(limits=1)
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._limit.restore_original_limits()


_one_thread = _OneThread()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child inherits no threads
