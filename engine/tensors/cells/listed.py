"""Tensors given as a list of cells, where the rest is missing or is zero."""

from collections.abc import Callable, Sequence
from functools import partial
from math import prod
from typing import Any

import numpy as np

from engine.tensors.cells.base import Cells, row_batches
from engine.tensors.kernels.cell_list import CellList, table_of
from engine.tensors.products import Factors, model_energy, pattern_gram
from engine.tensors.stores.listed import listed_pieces
from engine.tensors.stores.mapped import MappedStore
from engine.tensors.stores.passes import Pass, Sums

_CANCELLED = 1e-14  # of the model's energy: some tens of roundings
_FLOAT64 = np.dtype(np.float64)


class LazyGrams:
    """Rows' Gram matrices, made as they are sliced: all of them at once would dwarf the data."""

    def __init__(self, make: Callable[[slice], np.ndarray]) -> None:
        self._make = make

    def __getitem__(self, rows: slice) -> np.ndarray:
        return self._make(rows)


def row_systems(
    listed: CellList, mode: int, factors: Factors, weights: np.ndarray | None = None
) -> tuple[np.ndarray, Any]:
    """`normal_equations` over listed cells, whose `weights` are in the mode's order."""
    systems = partial(listed.systems, mode, table_of(factors), weights=weights)
    if len(row_batches(*factors[mode].shape)) == 1:
        return systems(with_grams=True)
    return systems()[0], LazyGrams(lambda rows: systems(rows, with_grams=True)[1])


class ObservedCells(Cells):
    """Only the listed cells are observed. Each row gets the Gram matrix of its own."""

    def __init__(
        self, shape: Sequence[int], indices: np.ndarray, values: np.ndarray, dense: Any = None
    ) -> None:
        """`dense` is the array that the cells were listed from, if any: it can be sampled."""
        self.listed, self._array = CellList(shape, indices, values), dense
        super().__init__(self.listed.energies, self.listed.counts, _FLOAT64)

    def _dense(self) -> np.ndarray:
        dense = np.full(self.shape, np.nan)
        dense[tuple(self.listed.indices.T)] = self.listed.values
        return dense

    def add_up(
        self, work: Callable[..., Sums], matrices: Factors, fill: Factors, **arguments: Any
    ) -> Sums:
        """One pass over the whole array, with its holes filled from the model `fill`."""
        return Pass(work, matrices, arguments, self.dtype, fill)(listed_pieces(self.listed))

    def fibres(self, mode: int, picks: Sequence[np.ndarray]) -> np.ndarray:
        if self._array is None:
            return super().fibres(mode, picks)
        return MappedStore(self._array).fibres(mode, picks, self.dtype)

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, Any]:
        return row_systems(self.listed, mode, factors)

    def squared_error(self, factors: Factors) -> float:
        return self.listed.distances(table_of(factors))[0]

    def slice_deviances(self, factors: Factors) -> list[np.ndarray]:
        residuals = self.listed.values - self.listed.model(table_of(factors))
        return self.listed.slice_sums(residuals**2)

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        return self.listed.covariance_times(mode, vectors)


class MostlyZeroCells(Cells):
    """Every unlisted cell is an observed zero. Those enter through Gram matrices alone."""

    def __init__(self, shape: Sequence[int], indices: np.ndarray, values: np.ndarray) -> None:
        missing = np.isnan(values)
        self.listed = CellList(shape, indices[~missing], values[~missing])
        self.holes = CellList(shape, indices[missing], np.zeros(missing.sum()))
        size = prod(shape)  # may pass any integer type, so the counts are floats
        counts = [float(size // len(holes)) - holes for holes in self.holes.counts]
        super().__init__(self.listed.energies, counts, _FLOAT64)
        self.observed = size - len(self.holes)
        self.observed_share = self.observed / size
        self.cost = len(values)

    def _dense(self) -> np.ndarray:
        dense = np.zeros(self.shape)
        dense[tuple(self.listed.indices.T)] = self.listed.values
        dense[tuple(self.holes.indices.T)] = np.nan
        return dense

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, Any]:
        table = table_of(factors)
        rhs = self.listed.systems(mode, table)[0]
        if not len(self.holes):
            return rhs, None
        whole = _others_gram(factors, mode)
        return rhs, LazyGrams(
            lambda rows: whole - self.holes.systems(mode, table, rows, with_grams=True)[1]
        )

    def squared_error(self, factors: Factors) -> float:
        table, energy = table_of(factors), model_energy(factors)
        residual, on_listed = self.listed.distances(table)
        on_zeros = energy - on_listed - self.holes.distances(table)[1]
        # A difference this small is rounding, which would keep an exact fit from settling.
        return residual + (on_zeros if on_zeros > _CANCELLED * energy else 0.0)

    def slice_deviances(self, factors: Factors) -> list[np.ndarray]:
        """The model's energy in each slice, corrected in the cells that are not zeros."""
        table, values = table_of(factors), self.listed.values.astype(np.float64)
        listed = self.listed.slice_sums(values * (values - 2 * self.listed.model(table)))
        holes = self.holes.slice_sums(self.holes.model(table) ** 2)
        energies = [
            (factor * (_others_gram(factors, mode) @ factor)).sum(axis=0)
            for mode, factor in enumerate(factors)
        ]
        return [np.maximum(a + b - c, 0) for a, b, c in zip(energies, listed, holes, strict=True)]

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        return self.listed.covariance_times(mode, vectors)


def _others_gram(factors: Factors, mode: int) -> np.ndarray:
    return pattern_gram([factor for n, factor in enumerate(factors) if n != mode])
