"""The recommended solution of a whole cohort, chosen from its features alone."""

import math
from collections.abc import Sequence

import numpy as np

from engine.path.choice import ALREADY_SMALL, WEAK_EVIDENCE, with_near_ties
from engine.path.result import SolutionPath, Step
from engine.path.walk import EVERY_RANK_UP_TO
from engine.solvers.cohort.start import identifiable_rank
from engine.solvers.solution import Solution
from engine.tensors.nested import NestedTensor

# Among thousands of subjects almost no loading is exactly zero. One is worth reading when it
# explains about this share of its feature's variance: a correlation of 0.07.
_LEAST_RELEVANT = 0.005
_COMPACT_SHARE = 0.5  # of the variance that the recommended solution explains


def cohort_criterion(solution: Solution, tensor: NestedTensor) -> float:
    """The extended BIC of the factor model: its deviance, a charge for each loading, and one
    for picking each component's features from among all of them."""
    assert solution.deviance is not None
    subjects, features = tensor.effective_subjects, tensor.shape[2]
    counts = np.count_nonzero(solution.raw_factors[-1], axis=0).tolist()
    a_loading = max(math.log(max(subjects, 2)), _LEAST_RELEVANT * subjects)
    picking = sum(2 * math.log(math.comb(features, count)) for count in counts)
    return solution.deviance + a_loading * sum(counts) + picking


def choose_step(steps: Sequence[Step], tensor: NestedTensor, start_rank: int) -> SolutionPath:
    refits = [step.refit for step in steps]
    scores = [cohort_criterion(refit, tensor) for refit in refits]
    in_order = sorted(range(len(steps)), key=scores.__getitem__)
    best = in_order[0]
    by_rank = {refits[index].rank: index for index in reversed(in_order)}
    ties = [i for i in sorted(by_rank.values()) if 0 < scores[i] - scores[best] < WEAK_EVIDENCE]
    enough = _COMPACT_SHARE * _explained(refits[best])
    compact = best
    if refits[best].rank > EVERY_RANK_UP_TO:
        compact = next(i for _, i in sorted(by_rank.items()) if _explained(refits[i]) >= enough)
    return SolutionPath(
        list(steps),
        best,
        with_near_ties(_reason(refits[best]), steps, ties),
        _warnings(refits[best], tensor, start_rank),
        compact_index=compact,
        compact_reason=ALREADY_SMALL
        if compact == best
        else f"Rank {refits[compact].rank} is the lowest that explains half as much as the "
        "recommended solution does.",
        rule="bic",
        near_ties=ties,
    )


def _explained(solution: Solution) -> float:
    return 1 - solution.relative_error**2


def _reason(best: Solution) -> str:
    return (
        f"This solution, of rank {best.rank}, keeps the loadings that are both beyond chance and "
        "large enough to matter (lowest extended BIC)."
        if best.rank
        else "No features move together more than by chance, so the empty model is recommended."
    )


def _warnings(best: Solution, tensor: NestedTensor, start_rank: int) -> list[str]:
    if not start_rank <= best.rank < identifiable_rank(*tensor.values.shape):
        return []
    return [
        f"All {best.rank} starting components are kept, so the data may hold further, weaker "
        "ones. To see them, fit again from a higher rank."
    ]
