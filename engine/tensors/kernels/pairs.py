"""Products of every pair of components: a weighted MTTKRP of them gives the rows' Gram matrices."""

import numpy as np

from engine.tensors.kernels.compiled import kernel
from engine.tensors.kernels.unfolding import FoldedTensor
from engine.tensors.products import Factors


class RowGrams:
    """Each row's Gram matrix under the cells' weights. Modes must be asked for in order."""

    def __init__(self, weights: FoldedTensor) -> None:
        self._weights = weights
        self._pairs: list[np.ndarray] = []

    def __call__(self, mode: int, factors: Factors) -> np.ndarray:
        if mode == 0:
            self._pairs = [pair_products(np.ascontiguousarray(factor)) for factor in factors]
        else:
            self._pairs[mode - 1] = pair_products(np.ascontiguousarray(factors[mode - 1]))
        return unpack_pairs(self._weights.mttkrp(mode, self._pairs), len(factors[0]))


@kernel
def pair_products(factor: np.ndarray) -> np.ndarray:
    rank, length = factor.shape
    pairs = np.empty((rank * (rank + 1) // 2, length))
    for r in range(rank):
        for s in range(r + 1):
            for i in range(length):
                pairs[r * (r + 1) // 2 + s, i] = factor[r, i] * factor[s, i]
    return pairs


@kernel
def unpack_pairs(pairs: np.ndarray, rank: int) -> np.ndarray:
    grams = np.empty((pairs.shape[1], rank, rank))
    for i in range(pairs.shape[1]):
        for r in range(rank):
            for s in range(r + 1):
                grams[i, r, s] = grams[i, s, r] = pairs[r * (r + 1) // 2 + s, i]
    return grams
