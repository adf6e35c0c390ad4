"""The recommended solution, chosen from the data alone."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.path.result import SolutionPath, Step
from engine.path.settings import BASELINES, PathSettings
from engine.solvers.cells import open_cells
from engine.solvers.solution import Solution

_ELBOW = 8.0  # the fall in the slope of log error by rank that marks an elbow
# Smaller errors are rounding and early stopping, and tell no model from another.
_EXACT = {np.dtype(np.float32): 1e-4, np.dtype(np.float64): 1e-6}


def recommend(steps: Sequence[Step], tensor: Any, settings: PathSettings) -> SolutionPath:
    """Choose among the steps of a path, finished or not, that was fitted to `tensor`."""
    return choose(steps, open_cells(tensor).observed, settings.max_rank, settings.solver)


def choose(
    steps: Sequence[Step], observed: int, start_rank: int, solver: str = "auto"
) -> SolutionPath:
    """Take the refit with the lowest BIC, stepping back to a lower rank across a sharp elbow."""
    if solver in BASELINES:
        reason = f"{solver.upper()} is a baseline: it gives this one solution, and no path."
        return SolutionPath(
            list(steps), 0, reason, _warnings(steps, steps[0], start_rank + 1, observed)
        )
    refits = [step.refit for step in steps]
    scores = [information_criterion(refit, observed) for refit in refits]
    eligible = [index for index, refit in enumerate(refits) if _is_eligible(refit, observed)]
    eligible = eligible or [len(refits) - 1]
    best = min(eligible, key=scores.__getitem__)
    elbow = _elbow([refits[index] for index in eligible], refits[best].rank)
    if elbow is not None:
        at_elbow = (index for index in eligible if refits[index].rank == elbow)
        best = min(at_elbow, key=scores.__getitem__)
    return SolutionPath(
        list(steps),
        best,
        _reason(refits[best], at_elbow=elbow is not None),
        _warnings(steps, steps[best], start_rank, observed),
    )


def degrees_of_freedom(solution: Solution) -> int:
    """Non-zero entries, less the scalings that leave each component unchanged."""
    return solution.nonzeros - (len(solution.shape) - 1) * solution.rank


def information_criterion(solution: Solution, observed: int) -> float:
    """BIC, up to a constant, with two more parameters a component for finding where it lies.

    Without those, a component on the few largest cells of pure noise would pay its way.
    """
    parameters = degrees_of_freedom(solution) + 2 * solution.rank
    return 2 * observed * _log_error(solution) + parameters * math.log(max(observed, 2))


def _is_eligible(solution: Solution, observed: int) -> bool:
    """BIC misleads as the parameters approach the cells in number, and any tensor is fitted
    exactly once they reach it."""
    share = 0.8 if _is_exact(solution) else 0.5
    return solution.rank <= 1 or degrees_of_freedom(solution) <= share * observed


def _is_exact(solution: Solution) -> bool:
    return solution.relative_error <= _EXACT[solution.raw_factors[0].dtype]


def _log_error(solution: Solution) -> float:
    return math.log(max(solution.relative_error, _EXACT[solution.raw_factors[0].dtype]))


def _elbow(refits: Sequence[Solution], top_rank: int) -> int | None:
    """The rank below `top_rank` after which the error all but stops falling, if there is one
    and `top_rank` is not such a rank itself.

    Real data is never exactly trilinear, so BIC goes on buying components that model small
    distortions. Rank 1 is no elbow: on uncentred data that component is the mean.
    """
    lowest: dict[int, float] = {}
    for refit in refits:
        lowest[refit.rank] = min(lowest.get(refit.rank, math.inf), _log_error(refit))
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
    if best.refit.rank >= start_rank and not _is_exact(best.refit):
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
