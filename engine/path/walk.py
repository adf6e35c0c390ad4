"""The warm-started walk along rising λ: the paper's Algorithm 3."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.path.baselines import fit_baseline
from engine.path.choice import recommend
from engine.path.cohort.fitter import CohortFitter
from engine.path.cohort.walk import walk_cohort
from engine.path.criterion import deviance, free_values
from engine.path.fitter import Fitter
from engine.path.grid import (
    EVERY_RANK_UP_TO,
    SHORTEST_STRIDE,
    Grid,
    first_lambda,
    least_rank,
    removal_levels,
)
from engine.path.result import SolutionPath, Step
from engine.path.settings import BASELINES, HIGH_RANK, PathSettings
from engine.path.shrinkage import refitted, thin_mode
from engine.progress import Progress
from engine.solvers.losses import fits_as_well
from engine.solvers.objective import Fit, stack
from engine.solvers.solution import Solution
from engine.solvers.starts import random_start
from engine.tensors.nested import NestedTensor

# Rises of λ for a step put in between: one that shows in a table, and one that removes nothing.
_NUDGES = (1.02, 1.0001)
# Fresh components start small, so as not to upset the rest, and at a λ too low to remove them.
_FRESH_SIZE, _FRESH_LAMBDA = 0.3, 0.01
_HELPS = 0.8  # of the deviance: components that only fit noise gain far less


def fit_path(
    tensor: Any,
    settings: PathSettings,
    warm: Solution | None = None,
    progress: Progress | None = None,
) -> SolutionPath:
    """The whole path and its recommendation, from a cold start or from `warm`."""
    started = replace(settings, max_rank=max(warm.rank, 1)) if warm else settings
    if isinstance(tensor, NestedTensor):
        steps = list(walk_cohort(CohortFitter(tensor, settings, warm), progress=progress))
        return recommend(steps, tensor, started)
    fitter = Fitter(tensor, settings, warm)
    steps = list(_walk(fitter, [], progress))
    return recommend(steps, fitter.objective.cells, started)


def walk_path(
    tensor: Any,
    settings: PathSettings,
    done: Sequence[Step] = (),
    progress: Progress | None = None,
) -> Iterator[Step]:
    """Yield the steps that follow `done`.

    Each step depends only on the steps before it, so a walk resumed from saved steps ends with
    the same answer as one that was never interrupted.
    """
    if isinstance(tensor, NestedTensor):
        return walk_cohort(CohortFitter(tensor, settings), done, progress)
    return _walk(Fitter(tensor, settings), list(done), progress)


def _walk(fitter: Fitter, steps: list[Step], progress: Progress | None) -> Iterator[Step]:
    report = progress or (lambda fraction, message: None)
    lambdas = fitter.settings.lambdas
    if fitter.settings.solver in BASELINES:
        if not steps:
            report(0.0, "Fitting the baseline")
            solution = fit_baseline(fitter)
            yield Step(solution.lam, solution, solution)
        return
    if not steps:
        report(0.0, "Warming up")
        first = (
            fitter.penalised(fitter.start(lambdas[0]), lambdas[0]) if lambdas else _first(fitter)
        )
        steps.append(_with_refit(fitter, first, None))
        yield steps[0]
    following = _along_given(fitter, steps, lambdas) if lambdas else _to_rank_zero(fitter, steps)
    for fraction, penalised in following:
        steps.append(_with_refit(fitter, penalised, steps[-1]))
        report(min(fraction, 0.99), f"Step {len(steps)}: rank {penalised.rank}")
        yield steps[-1]
    report(1.0, "Done")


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


def _along_given(
    fitter: Fitter, steps: list[Step], lambdas: Sequence[float]
) -> Iterator[tuple[float, Solution]]:
    for index in range(len(steps), len(lambdas)):
        penalised = fitter.penalised(stack(steps[-1].penalised), lambdas[index])
        yield (index + 1) / len(lambdas), penalised


def _to_rank_zero(fitter: Fitter, steps: list[Step]) -> Iterator[tuple[float, Solution]]:
    first, n_steps = steps[0], fitter.settings.n_steps
    if not first.penalised.rank:
        return
    grid = Grid(fitter.objective, stack(first.penalised), first.lam, n_steps)
    while (last := steps[-1].penalised).rank:
        penalised = _next(fitter, grid, last, grid.likely_stride([s.penalised for s in steps]))
        yield grid.position(penalised.lam), penalised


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
    while stride > SHORTEST_STRIDE:
        lam = grid.after(last.lam, stride)
        if penalised := fitter.attempt(start, lam, max(least_rank(last.rank), next_rank)):
            return penalised
        stride /= 2
    if penalised := fitter.attempt(start, grid.after(last.lam, stride), next_rank):
        return penalised
    # Several components vanish at much the same λ, so the weakest goes first. What is left is
    # a local minimum like any other step, as a component of zeros never comes back.
    for nudge in _NUDGES:
        if penalised := fitter.attempt(kept, last.lam * nudge, next_rank):
            return penalised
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
