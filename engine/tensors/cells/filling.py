"""Whether a dense tensor's holes are filled from the model, or each row gets its Gram matrix."""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np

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
