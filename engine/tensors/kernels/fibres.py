"""Read a few fibres of a dense tensor, and no other cell."""

from collections.abc import Sequence
from math import prod

import numpy as np

from engine.tensors.kernels.compiled import kernel


def read_fibres(
    tensor: np.ndarray, mode: int, picks: Sequence[np.ndarray], seen: np.ndarray | None = None
) -> np.ndarray:
    """A row for each fibre along `mode` whose other indices are all picked. Needs C order.

    Cells that are not `seen` come back as NaN.
    """
    strides = [prod(tensor.shape[axis + 1 :]) for axis in range(tensor.ndim)]
    first, *others = (picks[axis] * strides[axis] for axis in range(tensor.ndim) if axis != mode)
    for offsets in others:
        first = (first[:, None] + offsets).ravel()
    flat, mask = np.asarray(tensor).reshape(-1), None if seen is None else seen.reshape(-1)
    return _gather(flat, mask, first, strides[mode], tensor.shape[mode])


@kernel
def _gather(
    flat: np.ndarray, seen: np.ndarray | None, starts: np.ndarray, stride: int, length: int
) -> np.ndarray:
    out = np.empty((len(starts), length), flat.dtype)
    # Added, not chosen: a branch on random holes is mispredicted.
    marks = np.array([np.nan, 0], flat.dtype)
    for fibre in range(len(starts)):
        for i in range(length):
            at = np.uint64(starts[fibre] + i * stride)
            out[fibre, i] = flat[at] if seen is None else flat[at] + marks[np.uint8(seen[at])]
    return out
