"""Products of every pair of components: a weighted MTTKRP of them gives the rows' Gram matrices."""

import numpy as np

from engine.tensors.kernels.compiled import kernel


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
