"""A Dask array. Dask is imported only once such a tensor has been handed over."""

import sys
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.tensors.slabs import read_slab
from engine.tensors.stores.passes import Pass, Sums, without_holes


def is_dask_array(tensor: Any) -> bool:
    return "dask.array" in sys.modules and isinstance(tensor, sys.modules["dask.array"].Array)


class ChunkedStore:
    """With no cluster, each pass computes the chunks in this process, one by one."""

    def __init__(self, array: Any) -> None:
        if np.isnan(array.shape).any():
            raise InputError("The Dask array's shape is unknown: call compute_chunk_sizes() first.")
        self.array, self.shape, self.dtype = array, array.shape, array.dtype
        starts = [np.cumsum([0, *lengths[:-1]]).tolist() for lengths in array.chunks]
        self.origins = list(product(*starts))

    def add_up(self, work: Pass) -> Sums:
        chunks = (chunk.compute(scheduler="sync") for chunk in self.array.to_delayed().flat)
        return work(zip(self.origins, chunks, strict=True))

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        import dask.array as da

        modes = list(range(self.array.ndim))
        floats = self.array.map_blocks(_as_floats, meta=np.empty((0,) * len(modes)))
        cells = da.moveaxis(floats, mode, 0)
        inner = da.tensordot(cells, da.from_array(vectors, (cells.chunks[0], -1)), (0, 0))
        return da.tensordot(cells, inner, (modes[1:], modes[:-1])).compute()

    def fibres(self, mode: int, picks: Sequence[np.ndarray], dtype: np.dtype) -> None:
        return None


def _as_floats(chunk: np.ndarray) -> np.ndarray:
    return without_holes(read_slab(chunk, (), np.float64))
