"""Cells under Huber's loss, which is squared up to a cutoff δ and linear beyond it.

A cell with residual r has the weight min(1, δ/|r|). Weighted squared error, plus a constant,
bounds the loss from above and touches it at that model, so a least-squares sweep descends on the
loss. A hole is a cell of weight zero, and the two are treated alike.
"""

from abc import abstractmethod
from functools import cached_property, partial
from math import prod

import numpy as np

from engine.tensors.cells.base import Cells, LossCells
from engine.tensors.cells.filling import can_fill
from engine.tensors.cells.listed import ObservedCells, row_systems
from engine.tensors.kernels import huber
from engine.tensors.kernels.cell_list import table_of
from engine.tensors.kernels.pairs import RowGrams
from engine.tensors.kernels.unfolding import FoldedTensor
from engine.tensors.products import Factors, reconstruct

# A value is gross beyond this many times this quantile of the sizes: about three standard
# deviations. A tenth of the cells can be wild without moving the limit far.
_GROSS_TIMES, _GROSS_QUANTILE = 2, 0.9
_WILD_TIMES = 5  # that limit: a larger residual would swamp the objective that `tol` is a share of


def gross_limit(values: np.ndarray) -> float:
    sizes = np.abs(values[np.abs(values) > 0])
    return _GROSS_TIMES * float(np.quantile(sizes, _GROSS_QUANTILE)) if len(sizes) else 0.0


def huber_cells(source: Cells, cutoff: float) -> "HuberCells":
    return (_Listed if isinstance(source, ObservedCells) else _Dense)(source, cutoff)


class HuberCells(LossCells):
    loss = "huber"
    values: np.ndarray  # the whole array with NaN in its holes, or the listed cells
    cutoff: float

    @abstractmethod
    def residuals(self, factors: Factors) -> np.ndarray:
        """In the shape of `values`."""

    @abstractmethod
    def indices_of(self, places: np.ndarray) -> np.ndarray:
        """The cells (a row each) at some flat places of `values`."""

    @abstractmethod
    def _slice_sums(self, values: np.ndarray) -> list[np.ndarray]: ...

    def adapt_to(self, factors: Factors) -> None:
        if (limit := _WILD_TIMES * self._gross_limit) < self._largest:
            beyond = np.abs(self.residuals(factors)) - limit
            self.gross_deviance = 2 * self.cutoff * float(beyond[beyond > 0].sum())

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
        tamed = np.minimum(np.abs(self.values), self._gross_limit, dtype=float)
        return self.source.least_energy * float(np.nansum(tamed**2)) / (self.energy or 1)

    @cached_property
    def _gross_limit(self) -> float:
        return gross_limit(self.values)

    @cached_property
    def _largest(self) -> float:
        return float(np.nanmax(np.abs(self.values)))


class _Dense(HuberCells):
    """Where most of the weight is left, cells are filled: the model plus the clipped residual
    is fitted as a complete tensor. Elsewhere each row gets its own weighted Gram matrix."""

    def __init__(self, source: Cells, cutoff: float) -> None:
        super().__init__(source)
        self.values, self.cutoff, self.dtype = source.to_dense(), cutoff, source.dtype
        self.cost, self._fills = self.values.size, True
        self._target, self._weights = (FoldedTensor(np.empty_like(self.values)) for _ in range(2))
        self._data, self._row_grams = FoldedTensor(self.values), RowGrams(self._weights)

    def residuals(self, factors: Factors) -> np.ndarray:
        model = reconstruct(factors)
        return np.subtract(self.values, model, out=model)

    def deviance(self, factors: Factors) -> float:
        return self._data.sum_with_model(partial(huber.deviance, self.cutoff), factors)

    def indices_of(self, places: np.ndarray) -> np.ndarray:
        return np.column_stack(np.unravel_index(places, self.shape))

    def adapt_to(self, factors: Factors) -> None:
        super().adapt_to(factors)
        self._fills = False
        self.begin_sweep(factors)
        ones = [np.ones((1, length)) for length in self.shape]
        totals = [self._weights.mttkrp(mode, ones)[0] for mode in range(len(ones))]
        self._fills = can_fill(totals, factors, self._weights.overlaps)

    def begin_sweep(self, factors: Factors) -> float:
        values = self._data.matrix
        if self._fills:
            return self._target.sum_with_model(partial(huber.fill, self.cutoff), factors, values)
        weigh = partial(huber.weigh, self.cutoff)
        return self._target.sum_with_model(weigh, factors, values, self._weights.matrix)

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        mttkrp = self._target.mttkrp(mode, factors)
        return mttkrp, None if self._fills else self._row_grams(mode, factors)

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

    def residuals(self, factors: Factors) -> np.ndarray:
        return self.values - self._listed.model(table_of(factors))

    def deviance(self, factors: Factors) -> float:
        return huber.deviance(self.cutoff, self.values, self._listed.model(table_of(factors)))

    def indices_of(self, places: np.ndarray) -> np.ndarray:
        return self._listed.indices[places].astype(np.intp)

    def begin_sweep(self, factors: Factors) -> float:
        model, unused = self._listed.model(table_of(factors)), np.empty(len(self.values))
        return huber.weigh(self.cutoff, unused, model, self.values, self._weights)

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        return row_systems(self._listed, mode, factors, self._weights[self._orders[mode]])

    def _slice_sums(self, values: np.ndarray) -> list[np.ndarray]:
        return self._listed.slice_sums(values)
