"""The steps of a PARAFAC path: where the next λ lies, and its two solutions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from engine.models.parafac.baselines import fit_baseline
from engine.models.parafac.criterion import deviance, free_values
from engine.models.parafac.fitter import Fitter
from engine.models.parafac.grid import SHORTEST_STRIDE, Grid, first_lambda, removal_levels
from engine.models.parafac.shrinkage import refitted, thin_mode
from engine.path.result import Step
from engine.path.settings import BASELINES, HIGH_RANK
from engine.path.walk import EVERY_RANK_UP_TO, least_rank
from engine.solvers.losses import fits_as_well
from engine.solvers.objective import Fit, stack
from engine.solvers.solution import Solution
from engine.solvers.starts import random_start

# Rises of λ for a step put in between: one that shows in a table, and one that removes nothing.
_NUDGES = (1.02, 1.0001)
# Fresh components start small, so as not to upset the rest, and at a λ too low to remove them.
_FRESH_SIZE, _FRESH_LAMBDA = 0.3, 0.01
_HELPS = 0.8  # of the deviance: components that only fit noise gain far less


class ParafacStepper:
    """A baseline has one step, at a penalty of its own."""

    def __init__(self, fitter: Fitter) -> None:
        self._fitter, self._is_baseline = fitter, fitter.settings.solver in BASELINES
        self.lambdas = (0.0,) if self._is_baseline else fitter.settings.lambdas
        self._grid: Grid | None = None

    def penalised_at(self, lam: float, last: Step | None = None) -> Solution:
        fitter = self._fitter
        if self._is_baseline:
            return fit_baseline(fitter)
        return fitter.penalised(stack(last.penalised) if last else fitter.start(lam), lam)

    def step_at(self, lam: float, last: Step | None) -> Step:
        solution = self.penalised_at(lam, last)
        if self._is_baseline:
            return Step(solution.lam, solution, solution)
        return _with_refit(self._fitter, solution, last)

    def next_step(self, steps: Sequence[Step]) -> Step:
        fitter = self._fitter
        if not steps:
            return _with_refit(fitter, _first(fitter), None)
        if self._grid is None:
            first = steps[0].penalised
            self._grid = Grid(fitter.objective, stack(first), first.lam, fitter.settings.n_steps)
        stride = self._grid.likely_stride([step.penalised for step in steps])
        penalised = _next(fitter, self._grid, steps[-1].penalised, stride)
        return _with_refit(fitter, penalised, steps[-1])

    def position(self, steps: Sequence[Step]) -> float:
        return self._grid.position(steps[-1].lam) if self._grid else 0.0


def _first(fitter: Fitter) -> Solution:
    """The solution at the foot of the grid.

    A cold start can spend several components on one strong pattern and miss a weak one for good.
    The copies die at this λ, so their places go to fresh components for as long as that helps.
    """
    start, cells = fitter.start(), fitter.objective.cells
    lam = first_lambda(fitter.objective, start)
    first, rng = fitter.penalised(start, lam), np.random.default_rng(fitter.settings.random_state)
    while not fitter.init and 0 < first.rank < len(start) <= HIGH_RANK:
        fresh = _FRESH_SIZE * random_start(fitter.objective, len(start) - first.rank, rng)
        grown = fitter.penalised(np.vstack([fresh, stack(first)]), _FRESH_LAMBDA * lam)
        again = fitter.penalised(stack(grown), lam)
        if deviance(again, cells) >= _HELPS * deviance(first, cells):
            break
        first = again
    return first


def _next(fitter: Fitter, grid: Grid, last: Solution, stride: float) -> Solution:
    """The solution a stride further on, or nearer if that would lose too many components."""
    start, next_rank = stack(last), min(last.rank - 1, EVERY_RANK_UP_TO)
    strongest = np.argsort(-removal_levels(fitter.objective, start))[:next_rank]
    kept = start[np.sort(strongest)]
    if next_rank == last.rank - 1 and 2 * free_values(last) > fitter.objective.cells.observed:
        # So large a model is not unique, and can spread a component too many over all the others.
        fewer = fitter.attempt(kept, last.lam * _NUDGES[0], next_rank)
        if fewer and _value(fitter, fewer, fewer.lam) < _value(fitter, last, fewer.lam):
            return fewer
    # Once a rank has had no minimum, the next often has none: the least rise of λ shows that.
    was_no_minimum = not last.converged and not last.iterations
    nudged = cache(partial(fitter.attempt, kept, last.lam * _NUDGES[-1], next_rank))
    if not was_no_minimum or nudged():
        while stride > SHORTEST_STRIDE:
            lam = grid.after(last.lam, stride)
            if penalised := fitter.attempt(start, lam, max(least_rank(last.rank), next_rank)):
                return penalised
            stride /= 2
        if penalised := fitter.attempt(start, grid.after(last.lam, stride), next_rank):
            return penalised
    # Several components vanish at much the same λ, so the weakest goes first. What is left is
    # a local minimum like any other step, as a component of zeros never comes back.
    if fewer := nudged():
        return fitter.attempt(stack(fewer), last.lam * _NUDGES[0], next_rank) or fewer
    # No minimum has this rank, but the refit can have it. The step is marked as not converged.
    return fitter.objective.solution(Fit(kept, False, 0), last.lam * _NUDGES[-1])


def _value(fitter: Fitter, solution: Solution, lam: float) -> float:
    penalty = fitter.objective.balanced(stack(solution))[1].sum()
    return deviance(solution, fitter.objective.cells) / 2 + lam * penalty


def _with_refit(fitter: Fitter, penalised: Solution, before: Step | None) -> Step:
    """Least squares is repeated only when the zeros have changed, or it was left unfinished."""
    if (
        before
        and before.refit.converged
        and fits_as_well(before.refit, penalised)
        and _same_zeros(before.penalised, penalised)
        and thin_mode(fitter.objective.cells, penalised.rank) is None
    ):
        return Step(
            penalised.lam, penalised, replace(before.refit, lam=penalised.lam, iterations=0)
        )
    return refitted(fitter, penalised, before.refit if before else None)


def _same_zeros(one: Solution, other: Solution) -> bool:
    """Components may change places as their weights shrink, so their order is ignored."""
    patterns = [sorted(row.tobytes() for row in stack(each) != 0) for each in (one, other)]
    return patterns[0] == patterns[1]
