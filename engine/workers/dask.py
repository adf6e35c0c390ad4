"""Spread a fit, or many independent ones, over a Dask cluster. Dask is an optional extra."""

import mmap
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from engine import __version__
from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.models import Model
from engine.tensors.slabs import Slab, read_slab, storage_order

_CONNECT_SECONDS = 15  # half of Dask's own wait: a wrong address is the usual cause
_CHUNK_BYTES = 1 << 28  # within the 100 MB to 1 GB that Dask advises
_MOST_BYTES_SENT = 1 << 30  # the scheduler keeps what is sent, to make up for a lost worker


class Workers:
    """This process alone."""

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """The results of independent tasks, in order."""
        return map(function, tasks)

    def spread(self, tensor: Any) -> Any:
        """The tensor in the form that these workers fit it in."""
        return tensor


@contextmanager
def cluster(address: str | None) -> Iterator[Workers]:
    """The workers of the Dask scheduler at an address; with no address, this process."""
    if address is None:
        yield Workers()
        return
    try:
        import dask.array
        from distributed import Client
        from distributed.client import ClosedClientError
        from distributed.scheduler import KilledWorker
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In Sparafac\'s folder, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}.") from error
    quiet = {"distributed.admin.large-graph-warning-threshold": 2 * _MOST_BYTES_SENT}
    try:
        with client, dask.config.set(quiet):
            yield _DaskWorkers(client)
    except KilledWorker as error:
        raise InputError("Dask's workers keep dying; they may be short of memory.") from error
    except (OSError, CancelledError, ClosedClientError) as error:
        raise InputError(f"The Dask cluster at {address} stopped working: {error}") from error


class _DaskWorkers(Workers):
    def __init__(self, client: Any) -> None:
        from engine.tensors.stores.dask_cluster import require_workers

        self._client = client
        require_workers(client)
        try:
            versions = set(client.run(_version).values())
        except Exception:  # a worker's ImportError arrives as a plain Exception
            versions = set()
        if versions != {__version__}:
            raise InputError(f"Every Dask worker needs Sparafac {__version__} installed.")

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """The function, with the data that it holds, is sent once and not with every task."""
        from distributed import TimeoutError

        from engine.tensors.stores.dask_cluster import require_workers, same

        by_name = _swapped(function, lambda held: self._shared(held) or held)
        sent = self._client.submit(same, by_name, pure=False)
        for future in [self._client.submit(_call, sent, task, pure=False) for task in tasks]:
            while True:
                try:
                    result = future.result(timeout=1)
                    break
                except TimeoutError:
                    require_workers(self._client)
            yield result

    def spread(self, tensor: Any) -> Any:
        """A dense tensor as a Dask array. A list of cells is small, and stays here."""
        import dask.array as da

        if not isinstance(tensor, np.ndarray):
            return tensor
        size = min(_CHUNK_BYTES, -(-tensor.nbytes // len(self._client.nthreads())))
        meta = np.empty((0,) * tensor.ndim, tensor.dtype)
        source = self._shared(tensor) or np.asarray(tensor)
        return da.from_array(source, _chunk_shape(tensor, size), name=False, meta=meta)

    def _shared(self, array: Any) -> "_File | None":
        """The file under a mapped array, if every worker can read it for itself."""
        if not isinstance(array, np.memmap) or not isinstance(array.base, mmap.mmap):
            return None
        file = _File(str(array.filename), array.dtype, array.offset, array.shape, array.strides)
        if array.mode != "c" and set(self._client.run(file.stamp).values()) == {file.stamp()}:
            return file
        if array.nbytes > _MOST_BYTES_SENT:
            raise InputError(
                f"The workers cannot read {file.path}, and it is too large to send. Keep the run "
                "in a folder that every worker has under the same path."
            )
        return None


@dataclass(frozen=True)
class _File:
    """A mapped array as a name that can be sent, and sliced where it arrives."""

    path: str
    dtype: np.dtype
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, slab: Slab) -> np.ndarray:
        return read_slab(self.open(), slab)

    def open(self) -> np.memmap:
        order: Any = "F" if self.strides[0] < self.strides[-1] else "C"
        return np.memmap(self.path, self.dtype, "r", self.offset, self.shape, order)

    def stamp(self) -> tuple[int, int] | None:
        try:
            status = Path(self.path).stat()
        except OSError:
            return None
        return status.st_size, status.st_mtime_ns


def _chunk_shape(tensor: np.ndarray, size: int) -> tuple[int, ...]:
    """Chunks of about `size` bytes, each one run of the file."""
    shape, cells = list(tensor.shape), max(size // tensor.itemsize, 1)
    for mode in reversed(storage_order(tensor)):
        shape[mode] = min(shape[mode], cells)
        cells = -(-cells // shape[mode])
    return tuple(shape)


def _version() -> str:
    return __version__


def _call(function: Any, task: Any) -> Any:
    return _swapped(function, lambda held: held.open() if isinstance(held, _File) else held)(task)


def _swapped(value: Any, swap: Callable[[Any], Any]) -> Any:
    """A task's function, with each value that it holds passed through `swap`."""
    if isinstance(value, partial):
        keywords = {name: _swapped(each, swap) for name, each in value.keywords.items()}
        return partial(value.func, *(_swapped(each, swap) for each in value.args), **keywords)
    if isinstance(value, Model):
        return replace(value, dataset=_swapped(value.dataset, swap))
    if isinstance(value, Dataset):
        return replace(value, tensor=swap(value.tensor))
    return swap(value)
