"""Whether a dense tensor's holes are filled from the model, or each row gets its Gram matrix."""

from collections.abc import Callable, Sequence
from functools import cache
from math import prod

import numpy as np

from engine.tensors.kernels.compiled import kernel
from engine.tensors.products import Factors

_ROW_GRAMS_UP_TO_RANK = 48  # beyond it, they cost more than any crawl
# Filling crawls, and stops short, for whatever lies mostly in holes: the whole tensor, a slice
# or a component. These are the least observed shares that it is trusted with.
FILLED_SHARE, _SLICE_SHARE, _COMPONENT_SHARE = 1 / 3, 0.15, 0.3


def can_fill(
    seen: Sequence[np.ndarray], factors: Factors, seen_sums: Callable[[Factors], np.ndarray]
) -> bool:
    """`seen` holds each slice's observed cells, or their total weight, for every mode.
    `seen_sums` adds up each component of a model over the same cells."""
    if len(factors[0]) > _ROW_GRAMS_UP_TO_RANK:
        return True
    size = prod(map(len, seen))
    thinnest = min(counts[counts > 0].min() * len(counts) for counts in seen)
    if seen[0].sum() < FILLED_SHARE * size or thinnest < _SLICE_SHARE * size:
        return False
    squares = [factor**2 for factor in factors]
    shares = [square / square.sum(axis=1, keepdims=True) for square in squares]
    # In a tensor of many holes, a component may have half the tensor's own share.
    return not seen_sums(shares).min() < min(_COMPONENT_SHARE, seen[0].sum() / size / 2)


def drawn_cells(shares: Factors, draws: int) -> np.ndarray:
    """Cells drawn from each component, as from a distribution: rank × draws × modes."""
    pairs = zip(shares, _levels(len(shares), draws), strict=True)
    return np.stack([_quantiles(share.cumsum(axis=1), levels) for share, levels in pairs], axis=-1)


@cache
def _levels(modes: int, draws: int) -> np.ndarray:
    return np.random.default_rng(0).random((modes, draws))


@kernel
def _quantiles(sums: np.ndarray, levels: np.ndarray) -> np.ndarray:
    places = np.empty((len(sums), len(levels)), np.intp)
    for r in range(len(sums)):
        places[r] = np.searchsorted(sums[r, :-1], levels)
    return places
