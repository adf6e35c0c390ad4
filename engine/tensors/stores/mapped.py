"""A tensor in a memory-mapped file."""

from collections.abc import Sequence

import numpy as np

from engine.tensors.kernels.unfolding import covariance_times
from engine.tensors.slabs import read_picks, read_slab, slabs
from engine.tensors.stores.passes import Pass, Sums, without_holes


class MappedStore:
    """Read in this process, a slab at a time, in any type and order."""

    def __init__(self, tensor: np.ndarray) -> None:
        self.tensor, self.shape, self.dtype = tensor, tensor.shape, tensor.dtype

    def add_up(self, work: Pass) -> Sums:
        if np.isfortran(self.tensor):  # turning each slab round would cost more than the products
            return work.over_transpose(self.tensor)
        return work([([0] * self.tensor.ndim, self.tensor)])

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        result = np.zeros(vectors.shape)
        for slab in slabs(self.tensor, whole=mode):
            cells = without_holes(read_slab(self.tensor, slab, np.float64))
            result += covariance_times(cells, mode, vectors)
        return result

    def fibres(self, mode: int, picks: Sequence[np.ndarray], dtype: np.dtype) -> np.ndarray:
        every = [*picks[:mode], np.arange(self.shape[mode]), *picks[mode + 1 :]]
        cells = np.moveaxis(read_picks(self.tensor, every, dtype), mode, -1)
        return np.ascontiguousarray(cells).reshape(-1, self.shape[mode])
