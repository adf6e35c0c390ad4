"""A Dask array whose chunks stay on a cluster's workers. Each pass is sent to them."""

import sys
from collections import defaultdict
from concurrent.futures import CancelledError
from contextlib import suppress
from math import prod
from typing import Any

from engine.errors import InputError
from engine.tensors.stores.dask_array import ChunkedStore
from engine.tensors.stores.passes import Pass, Sums, merge

_TASK_BYTES = 1 << 28  # smaller chunks share a task, as each task costs the scheduler time
_POLL_SECONDS = 0.5  # between looks for a lost worker, while a pass is awaited
_PATIENCE_SECONDS = 60  # for a worker to appear
_MOST_LOSSES = 8  # in one pass


def current_client() -> Any:
    """The Dask client that the caller has opened, if any."""
    if "distributed" in sys.modules:
        with suppress(ValueError):
            return sys.modules["distributed"].default_client()
    return None


def require_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The Dask cluster has had no worker for {_PATIENCE_SECONDS} seconds."
        ) from None


class ClusterStore(ChunkedStore):
    """Tasks are tied to the worker that holds their chunks, or the scheduler would move chunks
    to idle workers. When a worker goes, Dask makes its chunks again and the pass is repeated."""

    def __init__(self, array: Any, client: Any) -> None:
        from dask.core import flatten
        from distributed import futures_of

        super().__init__(array)
        self._client, self.array = client, client.persist(array)
        by_key = {future.key: future for future in futures_of(self.array)}
        self._chunks = [by_key[key] for key in flatten(self.array.__dask_keys__())]
        self._per_task = max(_TASK_BYTES // (prod(array.chunksize) * array.dtype.itemsize), 1)
        self._homes: dict[str, list[int]] = {}

    def add_up(self, work: Pass) -> Sums:
        for _ in range(_MOST_LOSSES):
            with suppress(CancelledError):
                self._homes = self._homes or self._find_homes()
                totals = [self._submit(work, worker) for worker in self._homes]
                if self._homes and self._arrive(totals):
                    return merge(self._client.gather(totals))
                self._client.cancel(totals)
            self._homes = {}
        raise InputError(
            "The Dask cluster keeps losing chunks of the tensor. Its workers may be short of "
            "memory, or the chunks were scattered and cannot be made again."
        )

    def _find_homes(self) -> dict[str, list[int]]:
        """Which chunks each worker holds; nothing, if one has just been lost."""
        while not _finish_soon(self._chunks):
            require_workers(self._client)
        for chunk in self._chunks:
            if chunk.status == "error":
                chunk.result()
        holders, homes = self._client.who_has(self._chunks), defaultdict(list)
        for number, chunk in enumerate(self._chunks):
            if not holders.get(chunk.key):
                return {}
            homes[min(holders[chunk.key])].append(number)
        return dict(homes)

    def _submit(self, work: Any, worker: str) -> Any:
        """The factors go to a worker once, and one sum comes back, however many its chunks."""

        def there(function: Any, *arguments: Any) -> Any:
            return self._client.submit(function, *arguments, workers=[worker], pure=False)

        held, size = self._homes[worker], self._per_task
        groups = [held[first : first + size] for first in range(0, len(held), size)]
        if len(groups) > 1:
            work = there(same, work)
        parts = [
            there(_apply, work, [self.origins[n] for n in group], [self._chunks[n] for n in group])
            for group in groups
        ]
        return there(merge, parts) if len(parts) > 1 else parts[0]

    def _arrive(self, totals: list[Any]) -> bool:
        while not _finish_soon(totals):
            if not self._homes.keys() <= self._client.nthreads().keys():
                return False
        return True


def _finish_soon(futures: list[Any]) -> bool:
    from distributed import wait

    try:
        wait(futures, timeout=_POLL_SECONDS)
    except TimeoutError:
        return False
    return True


def same(value: Any) -> Any:
    """As a task, this puts a value on a worker in a way that outlasts the worker."""
    return value


def _apply(work: Pass, origins: list[Any], chunks: list[Any]) -> Sums:
    return work(zip(origins, chunks, strict=True))
