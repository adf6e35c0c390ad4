"""Cells under Huber's loss, which is squared up to a cutoff δ and linear beyond it.

A cell with residual r has the weight min(1, δ/|r|). Weighted squared error, plus a constant,
bounds the loss from above and touches it at that model, so a least-squares sweep descends on the
loss. A hole is a cell of weight zero, and the two are treated alike.
"""

from abc import abstractmethod
from functools import cached_property, partial
from math import prod

import numpy as np

from engine.tensors.cells import open_cells
from engine.tensors.cells.base import Cells, LossCells
from engine.tensors.cells.filling import can_fill, drawn_cells
from engine.tensors.cells.listed import ObservedCells, row_systems
from engine.tensors.cells.wild import indices_of, wild_cells
from engine.tensors.kernels import huber
from engine.tensors.kernels.cell_list import model_at, table_of
from engine.tensors.kernels.distance import distance
from engine.tensors.kernels.pairs import RowGrams
from engine.tensors.kernels.unfolding import FoldedTensor
from engine.tensors.products import Factors, reconstruct

_DRAWS = 32  # cells of a slice or a component: they give its mean weight to within about 0.06


def with_values(cells: Cells, values: np.ndarray) -> Cells:
    """Other values in the same cells, laid out as `values_of` gives them."""
    if isinstance(cells, ObservedCells):
        return ObservedCells(cells.shape, cells.listed.indices, values)
    return open_cells(values.astype(cells.dtype, copy=False))


def huber_cells(source: Cells, cutoff: float) -> "HuberCells":
    return (_Listed if isinstance(source, ObservedCells) else _Dense)(source, cutoff)


class HuberCells(LossCells):
    loss = "huber"
    values: np.ndarray  # the whole array with NaN in its holes, or the listed cells
    cutoff: float

    @abstractmethod
    def model(self, factors: Factors) -> np.ndarray:
        """In the shape of `values`."""

    @abstractmethod
    def _slice_sums(self, values: np.ndarray) -> list[np.ndarray]: ...

    def residuals(self, factors: Factors) -> np.ndarray:
        model = self.model(factors)
        return np.subtract(self.values, model, out=model)

    def cleaned(self, factors: Factors) -> tuple[Cells, float]:
        """A tensor, and the share of cells within the cutoff. Its squared error times that share
        has the deviance's slope at this model, and on average its curvature."""
        model = self.model(factors)
        residuals = self.values - model
        within = max(int((np.abs(residuals) <= self.cutoff).sum()), 1) / self.observed
        np.clip(residuals, -self.cutoff, self.cutoff, out=residuals)
        residuals /= within
        return with_values(self.source, np.add(model, residuals, out=model)), within

    def adapt_to(self, factors: Factors) -> None:
        self.gross_deviance = wild_cells(self).deviance(factors, self.cutoff)

    def slice_deviances(self, factors: Factors) -> list[np.ndarray]:
        sizes = np.nan_to_num(np.abs(self.residuals(factors)))
        clipped = np.minimum(sizes, self.cutoff)
        return self._slice_sums(clipped * (2 * sizes - clipped))

    def explained(self, factors: Factors) -> np.ndarray:
        """A component's large cells count by their size, not by its square."""
        sizes = prod(np.abs(factor).sum(axis=1) for factor in factors) * self.observed_share
        return np.minimum(super().explained(factors), 2 * self.cutoff * sizes)

    @cached_property
    def least_energy(self) -> float:
        """Gross values do not make a component negligible."""
        return self.source.least_energy * wild_cells(self).winsorised_energy / (self.energy or 1)


class _Dense(HuberCells):
    """Where most of the weight is left, cells are filled: the model plus the clipped residual
    is fitted as a complete tensor. Elsewhere each row gets its own weighted Gram matrix."""

    def __init__(self, source: Cells, cutoff: float) -> None:
        super().__init__(source)
        self.values, self.cutoff, self.dtype = source.to_dense(), cutoff, source.dtype
        self.cost, self._fills = self.values.size, True
        self._target, self._weights = (FoldedTensor(np.empty_like(self.values)) for _ in range(2))
        self._data, self._row_grams = FoldedTensor(self.values), RowGrams(self._weights)

    def model(self, factors: Factors) -> np.ndarray:
        return reconstruct(factors)

    def deviance(self, factors: Factors) -> float:
        return self._data.sum_with_model(partial(huber.deviance, self.cutoff), factors)

    def errors(self, factors: Factors) -> tuple[float, float]:
        """From one making of the model."""

        def both(values: np.ndarray, model: np.ndarray) -> np.ndarray:
            return np.array([huber.deviance(self.cutoff, values, model), distance(values, model)])

        deviance, squared_error = self._data.sum_with_model(both, factors)
        return float(deviance), float(squared_error)

    def adapt_to(self, factors: Factors) -> None:
        """The weights are sampled: all of them would cost more than most fits do."""
        super().adapt_to(factors)
        weights, totals = self._weights_at(self._sample, factors), []
        for rows, counts in zip(indices_of(self, self._sample).T, self.slice_counts, strict=True):
            sums, drawn = (np.bincount(rows, each, len(counts)) for each in (weights, None))
            totals.append(counts * np.where(drawn, sums, 1) / np.maximum(drawn, 1))

        def by_component(shares: Factors) -> np.ndarray:
            places = np.ravel_multi_index(tuple(drawn_cells(shares, _DRAWS).T), self.shape)
            return self._weights_at(places.ravel(), factors).reshape(places.shape).mean(axis=0)

        self._fills = can_fill(totals, factors, by_component)

    def begin_sweep(self, factors: Factors) -> float:
        values = self._data.matrix
        if self._fills:
            return self._target.sum_with_model(partial(huber.fill, self.cutoff), factors, values)
        weigh = partial(huber.weigh, self.cutoff)
        return self._target.sum_with_model(weigh, factors, values, self._weights.matrix)

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        mttkrp = self._target.mttkrp(mode, factors)
        return mttkrp, None if self._fills else self._row_grams(mode, factors)

    @cached_property
    def _sample(self) -> np.ndarray:
        seen = np.flatnonzero(~np.isnan(self.values))
        count = min(_DRAWS * max(self.shape), len(seen))
        return np.sort(np.random.default_rng(0).choice(seen, count, replace=False))

    def _weights_at(self, places: np.ndarray, factors: Factors) -> np.ndarray:
        sizes = np.abs(self.values.ravel()[places] - model_at(indices_of(self, places), factors))
        return np.where(np.isnan(sizes), 0, self.cutoff / np.maximum(sizes, self.cutoff))

    def _slice_sums(self, values: np.ndarray) -> list[np.ndarray]:
        modes = set(range(values.ndim))
        return [values.sum(axis=tuple(modes - {mode})) for mode in sorted(modes)]


class _Listed(HuberCells):
    def __init__(self, source: Cells, cutoff: float) -> None:
        assert isinstance(source, ObservedCells)
        super().__init__(source)
        self._listed, self.cutoff = source.listed, cutoff
        self.values = self._listed.values.astype(np.float64)
        self._weights = np.ones(len(self.values))
        self._orders = [self._listed.order(mode) for mode in range(len(self.shape))]

    def model(self, factors: Factors) -> np.ndarray:
        return self._listed.model(table_of(factors))

    def deviance(self, factors: Factors) -> float:
        return huber.deviance(self.cutoff, self.values, self.model(factors))

    def begin_sweep(self, factors: Factors) -> float:
        model, unused = self.model(factors), np.empty(len(self.values))
        return huber.weigh(self.cutoff, unused, model, self.values, self._weights)

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        return row_systems(self._listed, mode, factors, self._weights[self._orders[mode]])

    def _slice_sums(self, values: np.ndarray) -> list[np.ndarray]:
        return self._listed.slice_sums(values)
