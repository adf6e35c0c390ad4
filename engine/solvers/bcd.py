"""Exact block coordinate descent: the paper's Algorithms 1 and 2.

This is their outer loop; sweep.py is its body. Two steps are added to the paper's, and neither
changes the set of minima: the last move is extrapolated, and components are rescaled.
"""

import numpy as np

from engine.solvers.kernels import descent
from engine.solvers.objective import Fit, Objective, Stopping
from engine.solvers.poisson import PoissonSweep
from engine.solvers.sweep import LeastSquaresSweep
from engine.tensors.cells.counts import CountCells
from engine.tensors.kernels.threads import threads_for

# The extrapolation, as a share of the last move. It grows while sweeps descend. One that overshoots
# wastes a sweep, so it is cut faster than it grew, and becomes a ceiling that is raised slowly.
_CEILING_GROWTH, _STEP_CUT = 1.03, 1.5
# Its first value and its growth. Huber's clipped residuals make short moves that seldom overshoot.
_PACE = {"squared": (0.35, 1.1), "poisson": (0.35, 1.1), "huber": (0.65, 1.3)}


def minimise(
    objective: Objective,
    start: np.ndarray,
    lam: float,
    stopping: Stopping,
    support: np.ndarray | None = None,
) -> Fit:
    """Descend on F of equation (10) from `start` (rank × total length).

    With `support`, which is S of equation (35), other entries stay zero: Algorithm 2.
    """
    if len(start) < stopping.least_rank:
        return Fit(start, converged=not len(start), iterations=0)
    support = np.ones(start.shape, dtype=bool) if support is None else support
    with threads_for(objective.cells.cost * len(start)):
        return _descend(objective, start, lam, stopping, support)


def _descend(
    objective: Objective, start: np.ndarray, lam: float, stopping: Stopping, support: np.ndarray
) -> Fit:
    cells, penalty = objective.cells, objective.penalty(lam)
    sweep = (
        PoissonSweep(objective, penalty, start, stopping.tol)
        if isinstance(cells, CountCells)
        else LeastSquaresSweep(objective, penalty, start)
    )
    momentum = _Momentum(*_PACE[cells.loss])
    current = previous = start
    value, bound, settled, sweeps = None, None, 0, 0
    while stopping.goes_on(len(current), settled, sweeps):
        sweeps += 1
        step = 0.0 if previous is current else momentum.step
        trial = descent.extrapolate(current, previous, step)
        swept = sweep(trial, support)  # equation (24), for every column of every mode
        if value is None:
            value = sweep.start_deviance / 2 + penalty.of(start)
        penalties, alive = penalty.rebalance(trial)
        trial_value = swept.deviance / 2 + penalties.sum()  # equation (10)
        if step and trial_value > value + swept.rounding:
            momentum.fall_back()
            previous, bound = current, None
            continue
        momentum.build()
        gross = cells.gross_deviance / 2
        is_settled = stopping.has_settled(value - gross, trial_value - gross, swept.rounding)
        settled = settled + 1 if is_settled else 0
        previous, current, value = current, trial, trial_value
        bound = swept.deviance if swept.is_sharp else None
        if not alive.all():
            previous, current, support = previous[alive], current[alive], support[alive]
    deviance = cells.exact_from(bound, cells.split(current)) if bound and len(current) else None
    return Fit(current, settled >= stopping.patience or not len(current), sweeps, deviance)


class _Momentum:
    """How far to extrapolate: further after each success, less far after a failure."""

    def __init__(self, step: float, growth: float) -> None:
        self.step, self._growth, self._ceiling = step, growth, 1.0

    def build(self) -> None:
        self.step = min(self._ceiling, self.step * self._growth)
        self._ceiling = min(1.0, self._ceiling * _CEILING_GROWTH)

    def fall_back(self) -> None:
        self._ceiling = self.step
        self.step /= _STEP_CUT
