"""Filling a tensor's holes one by one, which beats a pass over every cell when they are few."""

import numpy as np

from engine.tensors.kernels.compiled import kernel
from engine.tensors.kernels.unfolding import FoldedTensor
from engine.tensors.products import Factors, khatri_rao

_MOST_HOLES = 0.3  # of the cells: with more, one product for all of them is faster
_FREE_BYTES, _MOST_BYTES = 1 << 23, 0.06  # the list may take 8 MB, or this share of the tensor


class HoleList:
    """The holes of a folded tensor, row by row."""

    def __init__(self, mask: FoldedTensor) -> None:
        self._split = mask.split
        self._starts = np.concatenate([[0], np.cumsum(_holes_by_row(mask.matrix))])
        self._columns = np.empty(self._starts[-1], np.uint16)
        _list_holes(mask.matrix, self._columns)

    @staticmethod
    def suits(tensor: FoldedTensor, observed: int) -> bool:
        matrix, holes = tensor.matrix, tensor.matrix.size - observed
        return (
            matrix.shape[1] <= np.iinfo(np.uint16).max + 1
            and holes <= _MOST_HOLES * matrix.size
            and 2 * holes <= max(_FREE_BYTES, _MOST_BYTES * matrix.nbytes)
        )

    def fill(self, matrix: np.ndarray, factors: Factors) -> tuple[float, float]:
        """Write the model into the holes. Returns the sums of squares of it, and of the change."""
        *outer, inner = factors[: self._split]
        groups = (outer or [np.ones((len(inner), 1))], [inner], factors[self._split :])
        by_row = (np.ascontiguousarray(khatri_rao(group).T, matrix.dtype) for group in groups)
        return _fill(matrix, self._starts, self._columns, *by_row)


@kernel
def _holes_by_row(seen: np.ndarray) -> np.ndarray:
    counts = np.zeros(len(seen), np.int64)
    for i in range(seen.shape[0]):
        for j in range(seen.shape[1]):
            counts[i] += not seen[i, j]
    return counts


@kernel
def _list_holes(seen: np.ndarray, columns: np.ndarray) -> None:
    count = 0
    for i in range(seen.shape[0]):
        for j in range(seen.shape[1]):
            if not seen[i, j]:
                columns[count] = j
                count += 1


@kernel
def _fill(
    matrix: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    outer: np.ndarray,
    inner: np.ndarray,
    across: np.ndarray,
) -> tuple[float, float]:
    """The model's value in row (i, j) and column k is Σ outer[i] · inner[j] · across[k]."""
    rank = across.shape[1]
    down, energy, change = np.empty(rank, matrix.dtype), 0.0, 0.0
    for i in range(len(outer)):
        for j in range(len(inner)):
            row = i * len(inner) + j
            holes, values = columns[starts[row] : starts[row + 1]], matrix[row]
            for r in range(rank):
                down[r] = outer[i, r] * inner[j, r]
            last = len(holes) - 1
            for at in range(0, len(holes), 4):
                # Four holes a loop; the last group repeats the last hole.
                k0, k1 = holes[at], holes[min(at + 1, last)]
                k2, k3 = holes[min(at + 2, last)], holes[min(at + 3, last)]
                v0 = v1 = v2 = v3 = matrix.dtype.type(0)
                for r in range(rank):
                    v0 += down[r] * across[k0, r]
                    v1 += down[r] * across[k1, r]
                    v2 += down[r] * across[k2, r]
                    v3 += down[r] * across[k3, r]
                for k, value, is_new in (
                    (k0, v0, True), (k1, v1, k1 > k0), (k2, v2, k2 > k1), (k3, v3, k3 > k2),
                ):  # fmt: skip
                    energy += np.float64(value) ** 2 * is_new
                    change += np.float64(value - values[k]) ** 2 * is_new
                    values[k] = value
    return energy, change
