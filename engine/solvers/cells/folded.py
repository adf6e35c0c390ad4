"""A dense tensor folded into a matrix, and the products that take."""

from collections.abc import Iterator
from math import prod

import numpy as np

from engine.solvers.cells.base import Factors
from engine.solvers.compiled import kernel
from engine.solvers.products import balanced_split, khatri_rao

_SLAB_CELLS = 1 << 18  # temporary blocks of this size stay in the processor's cache


class Folded:
    """A C-ordered tensor as a matrix: leading modes down, trailing modes across.

    Contracting one group of modes serves every mode of the other group, so a sweep reads the
    tensor twice however many modes it has.
    """

    def __init__(self, tensor: np.ndarray) -> None:
        self.shape = tensor.shape
        self.split = balanced_split(self.shape)
        self.matrix = tensor.reshape(prod(self.shape[: self.split]), -1)
        self._partial = np.empty((0, 0), tensor.dtype)

    def mttkrp(self, mode: int, factors: Factors) -> np.ndarray:
        """Contract every mode but one. Modes must be asked for in order, from the first."""
        leading, trailing = factors[: self.split], factors[self.split :]
        if mode == 0:
            self._partial = self._product(trailing) @ self.matrix.T
        elif mode == self.split:
            self._partial = self._product(leading) @ self.matrix
        if mode < self.split:
            return self._finish(leading, mode)
        return self._finish(trailing, mode - self.split)

    def model_slabs(self, factors: Factors) -> Iterator[tuple[slice, np.ndarray]]:
        """A model's values, a block of the matrix's rows at a time."""
        down = self._product(factors[: self.split])
        across = self._product(factors[self.split :])
        height = max(_SLAB_CELLS // self.matrix.shape[1], 16)
        for top in range(0, len(self.matrix), height):
            rows = slice(top, top + height)
            yield rows, down[:, rows].T @ across

    def slice_moments(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Each slice's sum of squares and count of cells that are not NaN, for every mode."""
        by_row, by_column = _moments(self.matrix)
        totals = _marginals(by_row, self.shape[: self.split])
        totals += _marginals(by_column, self.shape[self.split :])
        return [total[0] for total in totals], [total[1] for total in totals]

    def _product(self, factors: Factors) -> np.ndarray:
        return khatri_rao([factor.astype(self.matrix.dtype, copy=False) for factor in factors])

    def _finish(self, group: Factors, position: int) -> np.ndarray:
        """Contract the partial result with the other modes of its own group."""
        rank, length = group[position].shape
        partial = self._partial
        if position > 0:
            before = self._product(group[:position])
            partial = before[:, None, :] @ partial.reshape(rank, before.shape[1], -1)
        if position < len(group) - 1:
            after = self._product(group[position + 1 :])
            partial = partial.reshape(rank, length, -1) @ after[:, :, None]
        return np.ascontiguousarray(partial.reshape(rank, length), dtype=np.float64)


def covariance_times(
    tensor: np.ndarray, mode: int, vectors: np.ndarray, seen: np.ndarray | None = None
) -> np.ndarray:
    """Z₍ₙ₎ Z₍ₙ₎ᵀ times `vectors`, a few fibres at a time; cells not `seen` count as zero."""
    length = tensor.shape[mode]
    shape = (prod(tensor.shape[:mode]), length, prod(tensor.shape[mode + 1 :]))
    cube = tensor.reshape(shape)
    width = max(_SLAB_CELLS // length, 64)
    depth = max(width // shape[2], 1)
    result = np.zeros(vectors.shape)
    for front in range(0, shape[0], depth):
        for left in range(0, shape[2], width):
            part = np.s_[front : front + depth, :, left : left + width]
            block = cube[part] if seen is None else cube[part] * seen.reshape(shape)[part]
            fibres = block.transpose(0, 2, 1).reshape(-1, length).astype(np.float64, copy=False)
            result += fibres.T @ (fibres @ vectors)
    return result


def _marginals(totals: np.ndarray, shape: tuple[int, ...]) -> list[np.ndarray]:
    block = totals.reshape(2, *shape)
    axes = range(1, block.ndim)
    return [block.sum(axis=tuple(other for other in axes if other != axis)) for axis in axes]


@kernel
def _moments(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    by_row, by_column = np.zeros((2, matrix.shape[0])), np.zeros((2, matrix.shape[1]))
    for i in range(matrix.shape[0]):
        energy, count = 0.0, 0.0
        for j in range(matrix.shape[1]):
            value = np.float64(matrix[i, j])
            seen = 1.0 if value == value else 0.0
            square = value * value if value == value else 0.0
            energy += square
            count += seen
            by_column[0, j] += square
            by_column[1, j] += seen
        by_row[0, i], by_row[1, i] = energy, count
    return by_row, by_column
