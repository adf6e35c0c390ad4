"""A dense tensor folded into a matrix, and the products that take."""

from collections.abc import Callable
from functools import reduce
from math import prod
from typing import Any

import numpy as np

from engine.tensors.kernels import skinny
from engine.tensors.kernels.compiled import kernel
from engine.tensors.kernels.threads import in_parts
from engine.tensors.products import Factors, balanced_split

_SLAB_CELLS = 1 << 16  # temporary blocks of this size stay in the processor's cache
_LEAST_ROWS = 64  # of a block, however long: BLAS is slow on thinner ones
_LEAST_FIBRES = 512  # in one product for a covariance, so that adding it up costs little beside it


class FoldedTensor:
    """A C-ordered tensor as a matrix: leading modes down, trailing modes across.

    Contracting one group of modes serves every mode of the other group, so a sweep reads the
    tensor twice however many modes it has.
    """

    def __init__(self, tensor: np.ndarray, dtype: np.dtype | None = None) -> None:
        """`dtype` is the type to compute in, for a tensor of another (a mask)."""
        self.shape = tensor.shape
        self.split = balanced_split(self.shape)
        self.matrix = tensor.reshape(prod(self.shape[: self.split]), -1)
        self._dtype = dtype or tensor.dtype
        self._partial = self._one = np.empty((0, 0), self._dtype)
        height = max(_SLAB_CELLS // self.matrix.shape[1], _LEAST_ROWS)
        self._slabs = [slice(top, top + height) for top in range(0, len(self.matrix), height)]

    def mttkrp(self, mode: int, factors: Factors) -> np.ndarray:
        """Contract every mode but one. Modes must be asked for in order, from the first."""
        leading, trailing = factors[: self.split], factors[self.split :]
        if mode in (0, self.split):
            self._partial = np.empty((len(factors[0]), 0))  # frees the last before the next is made
        if mode == 0:
            self._partial = self._times_rows(self._product(trailing))
        elif mode == self.split:
            self._partial = self._times_columns(leading)
        group, position = (leading, mode) if mode < self.split else (trailing, mode - self.split)
        if len(group) == 1:
            return self._partial.astype(np.float64, copy=False)
        before, after = self._product(group[:position]), self._product(group[position + 1 :])
        return _contract_around(self._partial, before, after)

    def overlaps(self, factors: Factors) -> np.ndarray:
        """The tensor's inner product with each component."""
        return (self.mttkrp(0, factors) * factors[0]).sum(axis=1)

    def sum_with_model(
        self, function: Callable[..., Any], factors: Factors, *others: np.ndarray
    ) -> Any:
        """Add up ``function(cells, model, *others)`` over flat blocks of the matrix's rows."""
        down = self._product(factors[: self.split])
        across = self._product(factors[self.split :])
        is_skinny = skinny.suits(self.matrix, len(down))

        def total(first: int, last: int) -> Any:
            result: Any = 0.0
            for rows in self._slabs[first:last]:
                weights = down[:, rows].T
                model = skinny.small_product(weights, across) if is_skinny else weights.dot(across)
                blocks = (self.matrix[rows], model, *(other[rows] for other in others))
                result += function(*(block.ravel() for block in blocks))
            return result

        count = len(self._slabs)
        return sum(in_parts(total, count)) if is_skinny else total(0, count)

    def slice_moments(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Each slice's sum of squares and count of cells that are not NaN, for every mode."""
        by_row, by_column = _moments(self.matrix)
        totals = _marginals(by_row, self.shape[: self.split])
        totals += _marginals(by_column, self.shape[self.split :])
        return [total[0] for total in totals], [total[1] for total in totals]

    def _product(self, factors: Factors) -> np.ndarray:
        """The Khatri–Rao product; that of no factors is a column of ones."""
        if not factors:
            if len(self._one) != len(self._partial):
                self._one = np.ones((len(self._partial), 1), self._dtype)
            return self._one
        product = np.ascontiguousarray(factors[0], self._dtype)
        for factor in factors[1:]:
            product = _outer_rows(product, np.ascontiguousarray(factor, self._dtype))
        return product

    def _times_rows(self, vectors: np.ndarray) -> np.ndarray:
        if self.matrix.dtype != self._dtype:
            product = np.empty((len(vectors), len(self.matrix)), self._dtype)
            for rows in self._slabs:
                product[:, rows] = vectors @ self._converted(rows).T
            return product
        if skinny.suits(self.matrix, len(vectors)):
            return skinny.times_rows(vectors, self.matrix)
        return vectors @ self.matrix.T

    def _times_columns(self, leading: Factors) -> np.ndarray:
        if self.matrix.dtype == self._dtype and skinny.suits(self.matrix, len(leading[0])):
            outer, inner = self._product(leading[:-1]), self._product(leading[-1:])
            return skinny.times_columns(outer, inner, self.matrix)
        vectors = self._product(leading)
        if self.matrix.dtype != self._dtype:
            return reduce(
                np.add, (vectors[:, rows] @ self._converted(rows) for rows in self._slabs)
            )
        return vectors @ self.matrix

    def _converted(self, rows: slice) -> np.ndarray:
        return self.matrix[rows].astype(self._dtype)


def covariance_times(
    tensor: np.ndarray, mode: int, vectors: np.ndarray | None, seen: np.ndarray | None = None
) -> np.ndarray:
    """Z₍ₙ₎ Z₍ₙ₎ᵀ times any `vectors`, a few fibres at a time; cells not `seen` count as zero."""
    length = tensor.shape[mode]
    shape = (prod(tensor.shape[:mode]), length, prod(tensor.shape[mode + 1 :]))
    cube = tensor.reshape(shape)
    width = max(_SLAB_CELLS // length, _LEAST_FIBRES)
    depth = max(width // shape[2], 1)
    result = np.zeros((length, length) if vectors is None else vectors.shape)
    dtype = tensor.dtype if vectors is None else vectors.dtype  # the blocks add up in float64
    for front in range(0, shape[0], depth):
        for left in range(0, shape[2], width):
            part = np.s_[front : front + depth, :, left : left + width]
            block = cube[part] if seen is None else cube[part] * seen.reshape(shape)[part]
            order: Any = "C" if shape[2] > 1 else "K"
            fibres = block.transpose(1, 0, 2).astype(dtype, order, copy=False).reshape(length, -1)
            result += fibres @ (fibres.T if vectors is None else fibres.T @ vectors)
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


@kernel
def _outer_rows(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    rank, width = right.shape
    out = np.empty((rank, left.shape[1] * width), left.dtype)
    for r in range(rank):
        for i in range(left.shape[1]):
            run, weight = out[r, i * width : (i + 1) * width], left[r, i]
            for j in range(width):
                run[j] = weight * right[r, j]
    return out


@kernel
def _contract_around(partial: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Each row of `partial`, as before × length × after, contracted on both sides."""
    rank, depth = after.shape
    length = partial.shape[1] // (before.shape[1] * depth)
    out = np.zeros((rank, length))
    for r in range(rank):
        for b in range(before.shape[1]):
            block, weight = partial[r, b * length * depth :], before[r, b]
            if depth == 1:
                weight *= after[r, 0]
                for i in range(length):
                    out[r, i] += weight * block[i]
                continue
            for i in range(length):
                run, total = block[i * depth :], 0.0
                for a in range(depth):
                    total += run[a] * after[r, a]
                out[r, i] += weight * total
    return out
