"""Counts, under the Poisson likelihood. The model's value in a cell is its expected count."""

from math import prod

import numpy as np

from engine.errors import InputError
from engine.tensors.cells.base import Cells, LossCells
from engine.tensors.cells.listed import MostlyZeroCells, ObservedCells
from engine.tensors.kernels.cell_list import CellList, table_of
from engine.tensors.products import Factors

# Added to every rate, as a share of the mean count. A count at a rate of zero would have an
# infinite loss, so no last component could be removed and no bad step compared with another.
RATE_FLOOR = 1e-6
_CANCELLED = 1e-12  # of a sum over all cells: what is left when the holes' sum is taken from it
_COUNT_COST = 16  # multiplications, for one count and one component in a row's update


class CountCells(LossCells):
    """Zeros enter the likelihood only through the model's total, so work grows with the non-zero
    counts, and with the holes or the observed cells, whichever are fewer."""

    loss = "poisson"

    def __init__(self, source: Cells) -> None:
        super().__init__(source)
        self.dtype = np.dtype(np.float64)
        indices, values, marked, self._marks_holes = _listing(source)
        if values.min(initial=0) < 0:
            raise InputError(
                f"The Poisson loss is for counts, but {np.sum(values < 0):,} cells are negative. "
                "Fit the counts without centring them, or choose another loss."
            )
        self.counts = CellList(self.shape, indices[values > 0], values[values > 0].astype(float))
        self._marked = CellList(self.shape, marked, np.ones(len(marked)))
        self.cost, counts = _COUNT_COST * len(self.counts) + len(marked), self.counts.values
        self.total = float(counts.sum())
        self.floor = RATE_FLOOR * self.total / self.observed
        self._saturated = float(counts @ np.log(counts)) - self.total
        self._by_slice = {self.dtype: self.counts.by_slice}

    def by_slice(self, dtype: np.dtype) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The list's own, with the counts in this type."""
        if dtype not in self._by_slice:
            own = self.counts.by_slice
            self._by_slice[dtype] = [(*each[:2], each[2].astype(dtype)) for each in own]
        return self._by_slice[dtype]

    def exposures(self, mode: int, factors: Factors) -> np.ndarray:
        """What a unit of each entry adds to its slice's expected total: rank × length."""
        whole = prod(factor.sum(axis=1) for n, factor in enumerate(factors) if n != mode)
        whole = np.repeat(np.reshape(whole, (-1, 1)), self.shape[mode], axis=1)
        if not len(self._marked):
            return whole
        marked = self._marked.systems(mode, table_of(factors))[0]
        return np.maximum(whole - marked, _CANCELLED * whole) if self._marks_holes else marked

    def expected_total(self, factors: Factors) -> float:
        return float(self._totals(0, factors).sum())

    def deviance_from(self, loss: float) -> float:
        """The deviance, from the model's total less Σ count · log(rate)."""
        return max(2 * (loss + self.floor * self.observed + self._saturated), 0.0)

    def deviance(self, factors: Factors) -> float:
        logs = self.counts.values @ np.log(self._rates(factors))
        return self.deviance_from(float(self.expected_total(factors) - logs))

    def exact_from(self, bound: float, factors: Factors) -> float | None:
        return bound

    def slice_deviances(self, factors: Factors) -> list[np.ndarray]:
        counts = self.counts.values
        sums = self.counts.slice_sums(counts * (np.log(counts / self._rates(factors)) - 1))
        return [
            np.maximum(2 * (each + self._totals(mode, factors).sum(axis=0) + self.floor * size), 0)
            for mode, (each, size) in enumerate(zip(sums, self.slice_counts, strict=True))
        ]

    def explained(self, factors: Factors) -> np.ndarray:
        """About as much as the counts that the component stands for."""
        return np.minimum(self._totals(0, factors).sum(axis=1), self.total)

    def _totals(self, mode: int, factors: Factors) -> np.ndarray:
        return self.exposures(mode, factors) * factors[mode]

    def _rates(self, factors: Factors) -> np.ndarray:
        return self.counts.model(table_of(factors)) + self.floor


def _listing(source: Cells) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """Indices and values that include every non-zero cell, then the indices of the holes (True)
    or of the observed cells (False)."""
    if isinstance(source, MostlyZeroCells):
        return source.listed.indices, source.listed.values, source.holes.indices, True
    if isinstance(source, ObservedCells):
        return source.listed.indices, source.listed.values, source.listed.indices, False
    values, marks_holes = source.to_dense(), source.observed_share > 0.5
    filled = np.abs(values) > 0
    marked = np.argwhere(np.isnan(values) == marks_holes).astype(np.uint32)
    return np.argwhere(filled).astype(np.uint32), values[filled], marked, marks_holes
