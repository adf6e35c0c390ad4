"""Where to put λ, worked out from the data so that a change of units loses nothing."""

import math
from collections.abc import Sequence

import numpy as np

from engine.path.settings import HIGH_RANK
from engine.path.walk import least_rank
from engine.solvers.objective import Objective, stack
from engine.solvers.solution import Solution

SHORTEST_STRIDE = 0.25  # a step is halved, in log λ, down to this while the rank jumps
_LEAST_STEPS = 0.9  # of those planned
_FIRST_SHARE = 0.01  # of the λ that removes the weakest component
_FIRST_PENALTY = 0.03  # of the deviance
_MEMORISING_SHARE = 0.03  # of the λ that removes a tenth of the components
_HASTE = 3.0  # further steps in a stride, for each step already taken beyond the grid's end
_WIDEST_SPAN = 1e7
_NARROWEST_SPAN = 1e3
# Little happens in the lowest part of the range of log λ, so it gets few of the steps.
_QUIET_RANGE, _QUIET_STEPS = 0.4, 0.2


def removal_levels(objective: Objective, stacked: np.ndarray) -> np.ndarray:
    """Roughly the λ at which each component would vanish, were it alone.

    That is where its penalty reaches the deviance that it explains.
    """
    cells = objective.cells
    stacked, penalties = objective.balanced(stacked)
    return cells.explained(cells.split(stacked)) / penalties


def first_lambda(objective: Objective, stacked: np.ndarray) -> float:
    """A λ small enough to leave every component of a warmed-up fit in place."""
    levels = removal_levels(objective, stacked)
    if not len(levels):
        return 1.0  # nothing to fit: every λ gives the empty model
    lowest = levels.max() / _WIDEST_SPAN
    if len(stacked) > HIGH_RANK and stacked.size > objective.cells.observed / 2:
        # Such a model all but interpolates, so its error says nothing of the noise.
        return float(max(_MEMORISING_SHARE * np.quantile(levels, 0.1), lowest))
    deviance = objective.cells.deviance(objective.cells.split(stacked))
    penalty = objective.balanced(stacked)[1].sum()
    lam = min(_FIRST_SHARE * levels.min(), _FIRST_PENALTY * deviance / penalty)
    return float(np.clip(lam, lowest, levels.max() / _NARROWEST_SPAN))


class Grid:
    """About `n_steps` levels, from the first solution's λ to the λ that removes everything."""

    def __init__(self, objective: Objective, first: np.ndarray, lam: float, n_steps: int) -> None:
        self._objective, self._first, self._n_steps = objective, lam, n_steps
        self._log_span = math.log(max(removal_levels(objective, first).max() / lam, 10.0))

    def position(self, lam: float) -> float:
        """How far along the grid a λ is: 0 at the first step, about 1 at the last."""
        share = math.log(lam / self._first) / self._log_span
        return _bend(share, _QUIET_RANGE, _QUIET_STEPS)

    def after(self, lam: float, steps: float) -> float:
        """The λ that lies some steps, or a fraction of one, further on."""
        position = self.position(lam) + steps / (self._n_steps - 1)
        return self._first * math.exp(self._log_span * _bend(position, _QUIET_STEPS, _QUIET_RANGE))

    def likely_stride(self, solutions: Sequence[Solution]) -> float:
        """How much of a step to take after these solutions: less where the rank is falling
        fast, or where the path would otherwise end with too few steps."""
        last, stride = solutions[-1], 1.0
        if last.rank == 1 and (beyond := self.position(last.lam) - 1) > 0:
            # Under the Poisson loss the mean outlives the grid by far, so the strides grow.
            return 1 + _HASTE * beyond * (self._n_steps - 1)
        if (wanted := _LEAST_STEPS * self._n_steps - len(solutions)) > 0:
            end = float(removal_levels(self._objective, stack(last)).max())
            stride = min(max(self._steps_between(last.lam, end) / wanted, SHORTEST_STRIDE), 1.0)
        before = solutions[-2:][0]
        if before.rank > last.rank:
            pace = (before.rank - last.rank) / self._steps_between(before.lam, last.lam)
            spare = last.rank - least_rank(last.rank)
            while stride > SHORTEST_STRIDE and round(pace * stride) > spare:
                stride /= 2
        return stride

    def _steps_between(self, lam: float, later: float) -> float:
        return (self.position(later) - self.position(lam)) * (self._n_steps - 1)


def _bend(x: float, knee_x: float, knee_y: float) -> float:
    """The broken line through (0, 0), the knee and (1, 1)."""
    if x < knee_x:
        return x * knee_y / knee_x
    return knee_y + (x - knee_x) * (1 - knee_y) / (1 - knee_x)
