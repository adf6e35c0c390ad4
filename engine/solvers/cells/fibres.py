"""Read a few fibres of a dense tensor, and no other cell."""

from collections.abc import Sequence
from math import prod

import numpy as np

from engine.solvers.compiled import kernel


def read_fibres(tensor: np.ndarray, mode: int, picks: Sequence[np.ndarray]) -> np.ndarray:
    """A row for each fibre along `mode` whose other indices are all picked. Needs C order."""
    strides = [prod(tensor.shape[axis + 1 :]) for axis in range(tensor.ndim)]
    starts = np.zeros(1, np.intp)
    for axis, picked in enumerate(picks):
        if axis != mode:
            starts = (starts[:, None] + picked * strides[axis]).ravel()
    return _gather(np.asarray(tensor).reshape(-1), starts, strides[mode], tensor.shape[mode])


@kernel
def _gather(flat: np.ndarray, starts: np.ndarray, stride: int, length: int) -> np.ndarray:
    out = np.empty((len(starts), length), flat.dtype)
    for fibre in range(len(starts)):
        cells, row = flat[starts[fibre] :], out[fibre]
        for i in range(length):
            row[i] = cells[i * stride]
    return out
