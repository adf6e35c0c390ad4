"""The warm-started walk along rising λ: the paper's Algorithm 3."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from engine.path.baselines import fit_baseline
from engine.path.choice import recommend
from engine.path.cohort.fitter import CohortFitter
from engine.path.cohort.walk import walk_cohort
from engine.path.fitter import Fitter
from engine.path.grid import SHORTEST_STRIDE, Grid, first_lambda, least_rank
from engine.path.result import SolutionPath, Step
from engine.path.settings import BASELINES, PathSettings
from engine.progress import Progress
from engine.solvers.objective import stack
from engine.solvers.solution import Solution
from engine.tensors.nested import NestedTensor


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
        start = fitter.start(lambdas[0] if lambdas else None)
        lam = lambdas[0] if lambdas else first_lambda(fitter.objective, start)
        steps.append(_with_refit(fitter, fitter.penalised(start, lam), None))
        yield steps[0]
    following = _along_given(fitter, steps, lambdas) if lambdas else _to_rank_zero(fitter, steps)
    for fraction, penalised in following:
        steps.append(_with_refit(fitter, penalised, steps[-1]))
        report(min(fraction, 0.99), f"Step {len(steps)}: rank {penalised.rank}")
        yield steps[-1]
    report(1.0, "Done")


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
        stride, start = grid.likely_stride([step.penalised for step in steps]), stack(last)
        while stride > SHORTEST_STRIDE:
            lam = grid.after(last.lam, stride)
            if penalised := fitter.attempt(start, lam, least_rank(last.rank)):
                break
            stride /= 2
        else:
            penalised = fitter.penalised(start, grid.after(last.lam, stride))
        yield grid.position(penalised.lam), penalised


def _with_refit(fitter: Fitter, penalised: Solution, before: Step | None) -> Step:
    """Refit only when the zero pattern has changed, or the last refit was left unfinished."""
    if (
        before
        and before.refit.converged
        and before.refit.relative_error <= penalised.relative_error
        and _same_zeros(before.penalised, penalised)
    ):
        refit = replace(before.refit, lam=penalised.lam, iterations=0)
    else:
        refit = fitter.refit(penalised, before.refit if before else None)
    return Step(penalised.lam, penalised, refit)


def _same_zeros(one: Solution, other: Solution) -> bool:
    """Components may change places as their weights shrink, so their order is ignored."""
    patterns = [sorted(row.tobytes() for row in stack(each) != 0) for each in (one, other)]
    return patterns[0] == patterns[1]
