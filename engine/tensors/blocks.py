"""A tensor's cells beside a model's, a block at a time, however the tensor is stored."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from engine.tensors.nested import NestedTensor
from engine.tensors.products import balanced_split, khatri_rao, pattern_gram, reconstruct
from engine.tensors.slabs import Slab, is_mapped, read_slab, slabs
from engine.tensors.sparse import SparseTensor, distinct_cells

Matrices = Sequence[np.ndarray]  # one a mode, length × rank, as a solution holds its factors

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
    def model(self, factors: Matrices) -> np.ndarray:
        """The model's value in each cell."""

    @abstractmethod
    def term_sums(self, factors: Matrices) -> np.ndarray:
        """Each component's values, added up over the observed cells."""

    @abstractmethod
    def sample_sums(self, numbers: np.ndarray) -> np.ndarray:
        """Add up a number a cell, for each sample."""

    @abstractmethod
    def plain_means(self, known: np.ndarray) -> np.ndarray:
        """Each cell's mean over the samples in which it is `known`, or else the block's mean."""

    def residual_core(self, factors: Matrices, matrices: Matrices) -> np.ndarray:
        """The residuals, zero in holes, times a matrix (length × rank) along every mode."""
        return self._core(np.nan_to_num(self.values - self.model(factors)), matrices)

    def _core(self, numbers: np.ndarray, matrices: Matrices) -> np.ndarray:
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

    def zero_errors(self, factors: Matrices, power: int) -> np.ndarray | float:
        """For each sample, the model's values on those zeros, to the power 1 or 2, added up."""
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


def observed_shares(tensor: Any, factors: Matrices) -> np.ndarray:
    """The share of each component's sum of squares that lies in observed cells. The factors have
    unit columns. A tensor that is not in memory is not read for this, and gives ones."""
    has_list = isinstance(tensor, SparseTensor) and tensor.unlisted == "missing"
    if not has_list and (not isinstance(tensor, np.ndarray | NestedTensor) or is_mapped(tensor)):
        return np.ones(factors[0].shape[1])
    squares = [np.square(factor, dtype=np.float64) for factor in factors]
    return np.sum([block.term_sums(squares) for block in cell_blocks(tensor, 0)], axis=0)


def stored_cells(tensor: Any) -> int:
    is_partial = isinstance(tensor, SparseTensor | NestedTensor)
    return int(tensor.values.size if is_partial else prod(tensor.shape))


def among_zeros(tensor: Any) -> bool:
    """Whether it is a list of cells, with zeros in all the others."""
    return isinstance(tensor, SparseTensor) and tensor.unlisted == "zero"


def spelt_out(tensor: Any) -> Any:
    """A list of cells among zeros as an array, where that costs little more than the list."""
    if among_zeros(tensor) and len(tensor.values) >= _DENSE_FROM * tensor.size:
        return tensor.to_dense()
    return tensor


class DenseBlock(Block):
    def __init__(self, tensor: Any, mode: int, slab: Slab) -> None:
        super().__init__(tensor.shape, mode, np.ogrid[slab], read_slab(tensor, slab, np.float64))
        self._slab = slab

    def model(self, factors: Matrices) -> np.ndarray:
        return reconstruct(self._parts(factors))

    def term_sums(self, factors: Matrices) -> np.ndarray:
        parts, split = self._parts(factors), balanced_split(self.values.shape)
        down, across = khatri_rao(parts[:split]), khatri_rao(parts[split:])
        return np.sum(down @ ~np.isnan(self.values).reshape(down.shape[1], -1) * across, axis=1)

    def _parts(self, factors: Matrices) -> list[np.ndarray]:
        pairs = zip(factors, self._slab, strict=True)
        return [factor[rows].T.astype(np.float64) for factor, rows in pairs]

    def sample_sums(self, numbers: np.ndarray) -> np.ndarray:
        return numbers.sum(axis=tuple(n for n in range(numbers.ndim) if n != self.mode))

    def plain_means(self, known: np.ndarray) -> np.ndarray:
        sums = np.where(known, self.values, 0).sum(self.mode, keepdims=True)
        return self._means(sums, known.sum(self.mode, keepdims=True))

    def _core(self, numbers: np.ndarray, matrices: Matrices) -> np.ndarray:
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

    def model(self, factors: Matrices) -> np.ndarray:
        groups, subjects, features = factors
        return (groups[self._group_of] * subjects) @ features[self._features].T

    def term_sums(self, factors: Matrices) -> np.ndarray:
        groups, subjects, features = factors
        seen = ~np.isnan(self.values) @ features[self._features]
        return np.sum(groups[self._group_of] * subjects * seen, axis=0)

    def sample_sums(self, numbers: np.ndarray) -> np.ndarray:
        return numbers.sum(axis=1)

    def plain_means(self, known: np.ndarray) -> np.ndarray:
        members = (self._group_of == np.arange(self.shape[0])[:, None]).astype(float)
        sums, counts = members @ np.where(known, self.values, 0), members @ known
        return self._means(sums, counts)[self._group_of]


class ListedBlock(Block):
    def __init__(self, tensor: SparseTensor, mode: int) -> None:
        super().__init__(tensor.shape, mode, list(tensor.indices.T), tensor.values.astype(float))

    def model(self, factors: Matrices) -> np.ndarray:
        return np.concatenate([terms.sum(axis=1) for _, terms in self._terms(factors)])

    def term_sums(self, factors: Matrices) -> np.ndarray:
        sums = [~np.isnan(self.values[cells]) @ terms for cells, terms in self._terms(factors)]
        return np.sum(sums, axis=0)

    def _terms(self, factors: Matrices) -> Iterator[tuple[slice, np.ndarray]]:
        """Some cells at a time, with each component's value in them."""
        for first in range(0, len(self.values) or 1, _CELLS_AT_ONCE):
            cells = slice(first, first + _CELLS_AT_ONCE)
            terms = np.ones((len(self.values[cells]), factors[0].shape[1]))
            for factor, rows in zip(factors, self.places, strict=True):
                terms *= factor[rows[cells]]
            yield cells, terms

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

    def residual_core(self, factors: Matrices, matrices: Matrices) -> np.ndarray:
        filled = np.where(np.isnan(self.values), self.model(factors), self.values)
        parts = zip(factors, matrices, strict=True)
        return self._core(filled, matrices) - reconstruct([raw.T @ matrix for raw, matrix in parts])

    def zero_counts(self) -> np.ndarray:
        each = float(prod(self.shape) // self.shape[self.mode])
        return each - self.sample_sums(np.ones(len(self.values)))

    def zero_errors(self, factors: Matrices, power: int) -> np.ndarray:
        others = [factor.astype(np.float64) for factor in factors]
        scores = others.pop(self.mode)
        if power == 1:
            everywhere = scores @ np.prod([factor.sum(axis=0) for factor in others], axis=0)
        else:
            everywhere = np.sum(scores @ pattern_gram([each.T for each in others]) * scores, axis=1)
        return np.maximum(everywhere - self.sample_sums(self.model(factors) ** power), 0)

    def zero_error_of_means(self, known: np.ndarray, power: int) -> float:
        return float(np.sum(self._fibre_means(known) ** power * self._fibre_zeros()))

    def _fibre_zeros(self) -> np.ndarray:
        return self.shape[self.mode] - np.bincount(self._fibres)
