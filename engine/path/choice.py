"""The recommended solution, chosen from the data alone."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.path.cohort.choice import recommend_for_cohort
from engine.path.criterion import (
    can_be_judged,
    information_criterion,
    is_exact,
    log_error,
    relative_noise,
)
from engine.path.degeneracy import find_degeneracy
from engine.path.result import SolutionPath, Step
from engine.path.settings import BASELINES, PathSettings
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells, open_cells
from engine.tensors.nested import NestedTensor

_ELBOW = 8.0  # the fall in the slope of log error by rank that marks an elbow
_NOISE_ROUNDS = 2
_SOUNDER_ERROR = 1.03


def recommend(steps: Sequence[Step], tensor: Any, settings: PathSettings) -> SolutionPath:
    """Choose among the steps of a path, finished or not, that was fitted to `tensor`."""
    if isinstance(tensor, NestedTensor):
        return recommend_for_cohort(steps, tensor, settings)
    cells = open_cells(tensor)
    return choose(steps, cells.observed, settings.max_rank, settings.solver, cells)


def choose(
    steps: Sequence[Step],
    observed: int,
    start_rank: int,
    solver: str = "auto",
    cells: Cells | None = None,
) -> SolutionPath:
    """Take the refit with the lowest BIC, stepping back to a lower rank across a sharp elbow.

    Without the tensor's `cells`, its noise is taken to be of one size throughout.
    """
    if solver in BASELINES:
        reason = f"{solver.upper()} is a baseline: it gives this one solution, and no path."
        return SolutionPath(
            list(steps), 0, reason, _warnings(steps, steps[0], start_rank + 1, observed)
        )
    refits = [step.refit for step in steps]
    best, at_elbow = _select(refits, observed, ())
    # A choice that fits the noisiest slices hides some of their noise, so it is measured again.
    measured = None
    for _ in range(_NOISE_ROUNDS):
        if cells and best != measured and (noise := relative_noise(cells, refits[best])):
            measured, (best, at_elbow) = best, _select(refits, observed, noise)
    reason = _reason(refits[best], at_elbow)
    if (sounder := _without_cancelling(refits, best)) != best:
        best = sounder
        reason = (
            f"This solution, of rank {refits[best].rank}, fits almost as well as the one with the "
            "lowest BIC, and unlike that one has no components that cancel each other."
        )
    warnings = _warnings(steps, steps[best], start_rank, observed)
    return SolutionPath(list(steps), best, reason, warnings)


def _select(
    refits: Sequence[Solution], observed: int, noise: Sequence[np.ndarray]
) -> tuple[int, bool]:
    """The index chosen, and whether an elbow decided it."""
    eligible = [index for index, refit in enumerate(refits) if can_be_judged(refit, observed)]
    scores = {
        index: information_criterion(refits[index], observed, noise)
        for index in eligible or [len(refits) - 1]
    }
    best = min(scores, key=scores.__getitem__)
    elbow = _elbow([refits[index] for index in scores], refits[best].rank)
    if elbow is None:
        return best, False
    at_elbow = (index for index in scores if refits[index].rank == elbow)
    return min(at_elbow, key=scores.__getitem__), True


def _without_cancelling(refits: Sequence[Solution], best: int) -> int:
    """The first step from `best` on whose components mean something one at a time, if its rank
    is the same and its error hardly higher."""
    rank, most_error = refits[best].rank, _SOUNDER_ERROR * refits[best].relative_error
    for index, refit in enumerate(refits[best:], start=best):
        is_close = refit.rank == rank and refit.relative_error <= most_error
        if is_close and not find_degeneracy(refit).degenerate:
            return index
    return best


def _elbow(refits: Sequence[Solution], top_rank: int) -> int | None:
    """The rank below `top_rank` after which the error all but stops falling, if there is one
    and `top_rank` is not such a rank itself.

    Real data is never exactly trilinear, so BIC goes on buying components that model small
    distortions. Rank 1 is no elbow: on uncentred data that component is the mean.
    """
    lowest: dict[int, float] = {}
    for refit in refits:
        lowest[refit.rank] = min(lowest.get(refit.rank, math.inf), log_error(refit))
    ranks = sorted(lowest)
    falls = {}
    for position, rank in enumerate(ranks[1:-1], start=1):
        below = ranks[position - 1]
        before = (lowest[below] - lowest[rank]) / (rank - below)
        after = max((lowest[rank] - lowest[up]) / (up - rank) for up in ranks[position + 1 :])
        if rank > 1 and before > 0:
            falls[rank] = before / max(after, 1e-12)
    sharp = max(
        (rank for rank in falls if falls[rank] >= _ELBOW and rank <= top_rank), default=None
    )
    return None if sharp == top_rank else sharp


def _reason(best: Solution, at_elbow: bool) -> str:
    if not best.rank:
        return "No component explains more than noise would, so the empty model is recommended."
    if at_elbow:
        return (
            f"The error falls steeply up to rank {best.rank} and hardly at all beyond it, and "
            "this solution best balances fit against size (BIC) at that rank."
        )
    return (
        f"This solution, of rank {best.rank}, best balances fit against the number of non-zero "
        "values (lowest BIC)."
    )


def _warnings(steps: Sequence[Step], best: Step, start_rank: int, observed: int) -> list[str]:
    warnings = []
    if best.refit.rank >= start_rank and not is_exact(best.refit):
        warnings.append(
            f"The starting rank may be too low: the recommended solution keeps all {start_rank} "
            "of its components. Fit again from a higher rank."
        )
    rank = best.refit.rank
    has_no_room = 2 * (rank + 1) * best.refit.nonzeros > rank * observed
    if 0 < rank == steps[0].penalised.rank < start_rank and has_no_room and best is not steps[-1]:
        warnings.append(
            f"Too few cells are observed to determine a rank above {rank}, so the data may hold "
            "more components than were found."
        )
    unfinished = [step for step in steps if not (step.penalised.converged and step.refit.converged)]
    if best in unfinished:
        warnings.append(
            "The recommended solution did not converge within the sweep limit, so its factors "
            "may still move. Raise the limit (max_iter)."
        )
    elif unfinished:
        warnings.append(
            f"{len(unfinished)} of {len(steps)} steps did not converge within the sweep limit; "
            "the recommended one did."
        )
    return warnings
