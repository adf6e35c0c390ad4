"""Whether a dense tensor's holes are filled from the model, and what is needed where not."""

from collections.abc import Callable
from math import prod

import numpy as np

from engine.tensors.cells.base import Cells
from engine.tensors.products import Factors

_ROW_GRAMS_UP_TO_RANK = 48
# Filling crawls, and stops short, for whatever lies mostly in holes: the whole tensor, a slice
# or a component. These are the least observed shares that it is trusted with.
_TENSOR_SHARE, _SLICE_SHARE, _COMPONENT_SHARE = 0.6, 0.15, 0.3


def can_fill(cells: Cells, factors: Factors, seen_mttkrp: Callable[[Factors], np.ndarray]) -> bool:
    """`seen_mttkrp` gives the first mode's MTTKRP of the mask of observed cells."""
    if len(factors[0]) > _ROW_GRAMS_UP_TO_RANK:
        return True
    thinnest = min(counts[counts > 0].min() * len(counts) for counts in cells.slice_counts)
    if cells.observed_share < _TENSOR_SHARE or thinnest / prod(cells.shape) < _SLICE_SHARE:
        return False
    squares = [factor**2 for factor in factors]
    shares = [square / square.sum(axis=1, keepdims=True) for square in squares]
    return not (seen_mttkrp(shares) * shares[0]).sum(axis=1).min() < _COMPONENT_SHARE
