"""Exact block coordinate descent: the paper's Algorithms 1 and 2, in Gram-matrix form.

With the other modes fixed, the paper's column update needs only a mode's MTTKRP and a Gram
matrix, so no residual tensor is kept. Between sweeps, components are rescaled to their best
balance and the last move is extrapolated; neither changes the set of minima.
"""

import math
from functools import reduce

import numpy as np

from engine.solvers.kernels import descent
from engine.solvers.objective import Fit, Objective, Stopping
from engine.tensors.cells.base import Cells, row_batches
from engine.tensors.kernels.threads import threads_for
from engine.tensors.residuals import row_energies

_BLOCK = 32  # components updated by the kernel between two BLAS calls
_MAX_PASSES = 20
# Below this many roundings of ‖Z‖², the loss is summed cell by cell, not from Gram matrices.
_NEAR_EXACT = 3e4


def minimise(
    objective: Objective,
    start: np.ndarray,
    lam: float,
    stopping: Stopping,
    support: np.ndarray | None = None,
) -> Fit:
    """Descend from `start` (rank × total length); entries outside `support` stay zero."""
    support = np.ones(start.shape, dtype=bool) if support is None else support
    with threads_for(objective.cells.cost * len(start)):
        return _descend(objective, start, lam, stopping, support)


def _descend(
    objective: Objective, start: np.ndarray, lam: float, stopping: Stopping, support: np.ndarray
) -> Fit:
    sweep = _Sweep(objective, lam)
    if len(start):
        objective.cells.adapt_to(objective.cells.split(start))
    current = previous = start
    value, squared_error = np.inf, None
    momentum = _Momentum()
    settled = iterations = 0
    while stopping.goes_on(len(current), settled, iterations):
        iterations += 1
        step = momentum.step if previous is not current else 0.0
        trial = np.empty_like(current)
        descent.extrapolate(current, previous, step, trial)
        trial_error, penalties, resolution = sweep(trial, support)
        if iterations == 1:
            value = sweep.first_value
        alive = penalties >= 0
        trial_value = 0.5 * trial_error + float(penalties @ alive)
        if step and trial_value > value + resolution:
            momentum.fall_back()
            previous = current
            continue
        settled = settled + 1 if stopping.has_settled(value, trial_value, resolution) else 0
        momentum.build()
        previous, current, value, squared_error = current, trial, trial_value, trial_error
        if not alive.all():
            previous, current, support = previous[alive], current[alive], support[alive]
    converged = settled >= stopping.patience or not len(current)
    is_known = len(current) and squared_error and _is_precise(objective.cells, squared_error)
    return Fit(current, converged, iterations, squared_error if is_known else None)


def _is_precise(cells: Cells, squared_error: float) -> bool:
    """Whether a sweep's own error will do. With holes it is only a bound, and BIC multiplies its
    rounding by the number of cells."""
    rounding = float(np.finfo(cells.dtype).eps) * cells.energy
    return cells.observed_share == 1 and cells.observed * rounding < 100 * squared_error


class _Momentum:
    """How far to extrapolate: further after each success, less far after a failure."""

    def __init__(self) -> None:
        self.step, self._ceiling = 0.35, 1.0

    def build(self) -> None:
        self.step = min(self._ceiling, self.step * 1.1)
        self._ceiling = min(1.0, self._ceiling * 1.03)

    def fall_back(self) -> None:
        self._ceiling = self.step
        self.step /= 1.5


class _Sweep:
    """One update of every mode at a fixed λ."""

    def __init__(self, objective: Objective, lam: float) -> None:
        self._cells = objective.cells
        self._nonnegative, self._floor = objective.nonnegative, objective.least_energy
        self._ridge, self._thresholds = objective.ridge(lam), objective.thresholds(lam)
        self._edges = self._cells.offsets.tolist()
        self._epsilon = float(np.finfo(self._cells.dtype).eps)
        self.first_value = np.nan  # the objective before any sweep, which the first one finds

    def __call__(self, stacked: np.ndarray, support: np.ndarray) -> tuple[float, np.ndarray, float]:
        """Update in place. Returns the squared error (a bound on it, where holes are filled),
        each component's penalty (-1 if dead), and the rounding error of their sum."""
        cells = self._cells
        factors = cells.split(stacked)
        target_energy = cells.begin_sweep(factors)
        grams = [self._gram(stacked, mode) for mode in range(1, len(factors))]
        for mode in range(len(factors)):
            rhs, row_grams = cells.normal_equations(mode, factors)
            if math.isnan(self.first_value):
                self.first_value = target_energy / 2 + self._rest(stacked, rhs, row_grams, grams)
            if row_grams is None:
                gram = reduce(np.multiply, grams)
                self._update(stacked, support, mode, rhs, gram)
                # A queue: the next mode's Gram matrix leaves as this mode's joins.
                grams = [*grams[1:], self._gram(stacked, mode)]
            else:
                fitted_energy = 0.0
                for rows in row_batches(*rhs.shape):
                    fitted_energy += descent.descend_by_row(
                        stacked, support, self._edges[mode] + rows.start,
                        np.ascontiguousarray(rhs[:, rows]), row_grams[rows],
                        self._ridge, self._thresholds[mode], self._nonnegative[mode], _MAX_PASSES,
                    )  # fmt: skip
        if row_grams is None:
            fitted_energy = descent.inner(grams[-1], 0, gram)
        overlap = descent.inner(stacked, self._edges[-2], rhs)
        squared_error = target_energy - 2 * overlap + fitted_energy
        resolution = 0.25 * self._epsilon * target_energy
        if squared_error < _NEAR_EXACT * self._epsilon * target_energy:
            squared_error = cells.squared_error(factors)
            resolution = 10 * self._epsilon * (squared_error * self._epsilon * cells.energy) ** 0.5
            resolution += (10 * self._epsilon) ** 2 * cells.energy
        penalties = descent.rebalance(
            stacked, cells.offsets, self._ridge, self._thresholds, self._floor
        )
        return squared_error, penalties, resolution

    def _rest(
        self,
        stacked: np.ndarray,
        rhs: np.ndarray,
        row_grams: np.ndarray | None,
        grams: list[np.ndarray],
    ) -> float:
        """The objective less ½‖Z‖², from the first mode's normal equations."""
        if row_grams is None:
            fitted_energy = descent.inner(self._gram(stacked, 0), 0, reduce(np.multiply, grams))
        else:
            fitted_energy = row_energies(stacked[:, : self._edges[1]], row_grams).sum()
        penalty = descent.penalty(stacked, self._cells.offsets, self._ridge, self._thresholds)
        return float(fitted_energy / 2 - descent.inner(stacked, 0, rhs) + penalty)

    def _gram(self, stacked: np.ndarray, mode: int) -> np.ndarray:
        start, stop = self._edges[mode : mode + 2]
        if len(stacked) > 2 * _BLOCK:
            return stacked[:, start:stop] @ stacked[:, start:stop].T
        # Not BLAS: its threads spin for a while after a call, and slow the tensor's products.
        return descent.gram_matrix(stacked, start, stop)

    def _update(
        self, stacked: np.ndarray, support: np.ndarray, mode: int, rhs: np.ndarray, gram: np.ndarray
    ) -> None:
        rank, length = rhs.shape
        start = self._edges[mode]
        # Further passes are worth it while they cost less than reading the tensor did.
        passes = min(max(self._cells.cost // (4 * rank * length), 2), _MAX_PASSES)
        penalty = (self._ridge, self._thresholds[mode], self._nonnegative[mode], passes)
        if rank <= 2 * _BLOCK:
            descent.descend(stacked, support, start, rhs, gram, *penalty)
            return
        factor = stacked[:, start : start + length]
        for first in range(0, rank, _BLOCK):
            block = slice(first, first + _BLOCK)
            outside = gram[block].copy()
            outside[:, block] = 0
            block_rhs, block_gram = rhs[block] - outside @ factor, gram[block, block].copy()
            descent.descend(
                stacked[block], support[block], start, block_rhs, block_gram, *penalty[:3], 1
            )
