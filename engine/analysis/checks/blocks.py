"""A tensor's cells beside a model's, a block at a time, however the tensor is stored."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from engine.solvers.matching import gram
from engine.solvers.solution import Solution
from engine.tensors.nested import NestedTensor
from engine.tensors.products import khatri_rao, reconstruct
from engine.tensors.slabs import Slab, read_slab, slabs
from engine.tensors.sparse import SparseTensor, distinct_cells

_CELLS_AT_ONCE, _NUMBERS_AT_ONCE = 1 << 14, 1 << 22  # to bound the memory in use
_DENSE_FROM = 0.05  # the listed share from which zeros are spelt out


class Block(ABC):
    """Some cells. With any cell, a block holds the same cell of every other sample."""

    def __init__(
        self, shape: Sequence[int], mode: int, places: Sequence[np.ndarray], values: np.ndarray
    ) -> None:
        self.shape, self.mode = tuple(shape), mode  # the tensor's shape, and its sample mode
        self.places = places  # each cell's index in each mode, to be broadcast against `values`
        self.values = values  # float64, NaN where unobserved

    @abstractmethod
    def model(self, solution: Solution) -> np.ndarray:
        """The solution's value in each cell."""

    @abstractmethod
    def sample_sums(self, numbers: np.ndarray) -> np.ndarray:
        """Add up a number a cell, for each sample."""

    @abstractmethod
    def plain_means(self, known: np.ndarray) -> np.ndarray:
        """Each cell's mean over the samples in which it is `known`, or else the block's mean."""

    def residual_core(self, solution: Solution, matrices: Sequence[np.ndarray]) -> np.ndarray:
        """The residuals, zero in holes, times a matrix (length × rank) along every mode."""
        return self._core(np.nan_to_num(self.values - self.model(solution)), matrices)

    def _core(self, numbers: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
        rows = [np.broadcast_to(places, numbers.shape).ravel() for places in self.places]
        rank = matrices[0].shape[1]
        core = np.zeros((rank, rank ** (len(rows) - 1)))
        height = max(_NUMBERS_AT_ONCE // core.shape[1], 1)
        for first in range(0, numbers.size, height):
            cells = slice(first, first + height)
            lead, *rest = (m[row[cells]] for m, row in zip(matrices, rows, strict=True))
            core += (lead.T * numbers.ravel()[cells]) @ khatri_rao(rest)
        return core.reshape([rank] * len(rows))

    def zero_counts(self) -> np.ndarray | float:
        """For each sample, the observed zeros that `values` leaves out."""
        return 0.0

    def zero_errors(self, solution: Solution, power: int) -> np.ndarray | float:
        """For each sample, the solution's values on those zeros, to the power 1 or 2, added up."""
        return 0.0

    def zero_error_of_means(self, known: np.ndarray, power: int) -> float:
        """The same of `plain_means`, for all the samples together."""
        return 0.0

    def _means(self, sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
        overall = sums.sum() / max(counts.sum(), 1)
        return np.where(counts > 0, sums / np.maximum(counts, 1), overall)


def cell_blocks(tensor: Any, mode: int) -> Iterator[Block]:
    """Every observed cell once, in memory that does not grow with a tensor's full shape."""
    tensor = spelt_out(tensor)
    if isinstance(tensor, SparseTensor):
        yield (_ZeroFilled if tensor.unlisted == "zero" else ListedBlock)(tensor, mode)
    elif isinstance(tensor, NestedTensor):
        yield from (NestedBlock(tensor, slab[1]) for slab in slabs(tensor.values, whole=0))
    else:
        yield from (DenseBlock(tensor, mode, slab) for slab in slabs(tensor, whole=mode))


def spelt_out(tensor: Any) -> Any:
    """A list of cells among zeros as an array, where that costs little more than the list."""
    among_zeros = isinstance(tensor, SparseTensor) and tensor.unlisted == "zero"
    if among_zeros and len(tensor.values) >= _DENSE_FROM * tensor.size:
        return tensor.to_dense()
    return tensor


class DenseBlock(Block):
    def __init__(self, tensor: Any, mode: int, slab: Slab) -> None:
        super().__init__(tensor.shape, mode, np.ogrid[slab], read_slab(tensor, slab, np.float64))
        self._slab = slab

    def model(self, solution: Solution) -> np.ndarray:
        parts = zip(solution.raw_factors, self._slab, strict=True)
        return reconstruct([factor[rows].T.astype(np.float64) for factor, rows in parts])

    def sample_sums(self, numbers: np.ndarray) -> np.ndarray:
        return numbers.sum(axis=tuple(n for n in range(numbers.ndim) if n != self.mode))

    def plain_means(self, known: np.ndarray) -> np.ndarray:
        sums = np.where(known, self.values, 0).sum(self.mode, keepdims=True)
        return self._means(sums, known.sum(self.mode, keepdims=True))

    def _core(self, numbers: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
        for matrix, rows in zip(matrices, self._slab, strict=True):
            numbers = np.tensordot(numbers, matrix[rows], (0, 0))
        return numbers


class NestedBlock(Block):
    """Subjects × some features: each subject's cells in their own group."""

    def __init__(self, tensor: NestedTensor, features: slice = slice(None)) -> None:
        subjects, columns = np.arange(tensor.shape[1]), np.arange(tensor.shape[2])[features]
        places = [tensor.group_of[:, None], subjects[:, None], columns[None, :]]
        super().__init__(tensor.shape, 1, places, tensor.values[:, features].astype(np.float64))
        self._group_of, self._features = tensor.group_of, features

    def model(self, solution: Solution) -> np.ndarray:
        groups, subjects, features = solution.raw_factors
        return (groups[self._group_of] * subjects) @ features[self._features].T

    def sample_sums(self, numbers: np.ndarray) -> np.ndarray:
        return numbers.sum(axis=1)

    def plain_means(self, known: np.ndarray) -> np.ndarray:
        members = (self._group_of == np.arange(self.shape[0])[:, None]).astype(float)
        sums, counts = members @ np.where(known, self.values, 0), members @ known
        return self._means(sums, counts)[self._group_of]


class ListedBlock(Block):
    def __init__(self, tensor: SparseTensor, mode: int) -> None:
        super().__init__(tensor.shape, mode, list(tensor.indices.T), tensor.values.astype(float))

    def model(self, solution: Solution) -> np.ndarray:
        model = np.empty(len(self.values))
        for first in range(0, len(model), _CELLS_AT_ONCE):
            cells = slice(first, first + _CELLS_AT_ONCE)
            products = np.ones((len(model[cells]), solution.rank))
            for factor, rows in zip(solution.raw_factors, self.places, strict=True):
                products *= factor[rows[cells]]
            model[cells] = products.sum(axis=1)
        return model

    def sample_sums(self, numbers: np.ndarray) -> np.ndarray:
        return np.bincount(self.places[self.mode], numbers, self.shape[self.mode])

    def plain_means(self, known: np.ndarray) -> np.ndarray:
        return self._fibre_means(known)[self._fibres]

    def _fibre_means(self, known: np.ndarray) -> np.ndarray:
        sums = np.bincount(self._fibres, np.where(known, self.values, 0))
        return self._means(sums, np.bincount(self._fibres, known) + self._fibre_zeros())

    def _fibre_zeros(self) -> np.ndarray | int:
        return 0

    @cached_property
    def _fibres(self) -> np.ndarray:
        """A number for each cell, shared by those that differ only in their sample."""
        others = [n for n in range(len(self.shape)) if n != self.mode]
        places = np.column_stack([self.places[n] for n in others])
        return distinct_cells(places, tuple(self.shape[n] for n in others))[1]


class _ZeroFilled(ListedBlock):
    """The unlisted zeros are too many to visit, so they enter through sums."""

    def residual_core(self, solution: Solution, matrices: Sequence[np.ndarray]) -> np.ndarray:
        filled = np.where(np.isnan(self.values), self.model(solution), self.values)
        parts = zip(solution.raw_factors, matrices, strict=True)
        return self._core(filled, matrices) - reconstruct([raw.T @ matrix for raw, matrix in parts])

    def zero_counts(self) -> np.ndarray:
        each = float(prod(self.shape) // self.shape[self.mode])
        return each - self.sample_sums(np.ones(len(self.values)))

    def zero_errors(self, solution: Solution, power: int) -> np.ndarray:
        others = [factor.astype(np.float64) for factor in solution.raw_factors]
        scores = others.pop(self.mode)
        if power == 1:
            everywhere = scores @ np.prod([factor.sum(axis=0) for factor in others], axis=0)
        else:
            everywhere = np.sum(scores @ gram(others) * scores, axis=1)
        return np.maximum(everywhere - self.sample_sums(self.model(solution) ** power), 0)

    def zero_error_of_means(self, known: np.ndarray, power: int) -> float:
        return float(np.sum(self._fibre_means(known) ** power * self._fibre_zeros()))

    def _fibre_zeros(self) -> np.ndarray:
        return self.shape[self.mode] - np.bincount(self._fibres)
