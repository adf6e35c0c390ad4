"""The recommended solution of a whole cohort, chosen from its features alone."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from engine.path.choice import ALREADY_SMALL, WEAK_EVIDENCE, with_near_ties
from engine.path.result import SolutionPath, Step
from engine.path.walk import EVERY_RANK_UP_TO
from engine.solvers.cohort.em import FactorModel
from engine.solvers.cohort.worth import (
    LEAST_RELEVANT,
    Appraiser,
    cost_of_correlations,
    loading_costs,
    picking_costs,
)
from engine.solvers.solution import Solution
from engine.tensors.nested import NestedTensor

_SMALL_STUDY = 200  # subjects; with fewer, a loading of 0.3 is often missed
_OLD_LEAST_RELEVANT = 0.005  # of a feature's variance: a loading's charge before format 5
_COMPACT_SHARE = 0.5  # of the variance that the recommended solution explains


def factor_criterion(solution: Solution) -> float:
    """An extended BIC of the factor model: its deviance, and a charge for each loading, for
    picking each component's measures from among all of them, and for each correlation."""
    assert solution.traits and solution.recipe
    model = FactorModel(**solution.traits)
    kept = model.with_doublets()[0] != 0
    recipe = solution.recipe
    costs = loading_costs(
        recipe["subjects"], recipe["reach"], recipe.get("relevant", LEAST_RELEVANT)
    )
    return _charged(solution, kept, costs) + cost_of_correlations(model.rank)


def cohort_criterion(solution: Solution, tensor: NestedTensor) -> float:
    if solution.traits and solution.recipe:
        return factor_criterion(solution)
    kept, subjects = solution.raw_factors[-1] != 0, tensor.effective_subjects  # before format 5
    cost = max(math.log(max(subjects, 2)), _OLD_LEAST_RELEVANT * subjects)
    return _charged(solution, kept, np.full(len(kept), cost))


def _charged(solution: Solution, kept: np.ndarray, costs: np.ndarray) -> float:
    assert solution.deviance is not None
    charges = costs @ kept + picking_costs(kept.sum(axis=0), len(kept))
    return float(solution.deviance + charges.sum())


def choose_step(
    steps: Sequence[Step], criterion: Callable[[Solution], float], subjects: int
) -> SolutionPath:
    refits = [step.refit for step in steps]
    is_rival = [_is_rival(refit, refits[-1]) for refit in refits]
    is_rival = is_rival if any(is_rival) else [True] * len(steps)
    scores = [
        criterion(refit) if rival else np.inf for refit, rival in zip(refits, is_rival, strict=True)
    ]
    in_order = sorted(range(len(steps)), key=scores.__getitem__)
    best = in_order[0]
    by_rank = {refits[index].rank: index for index in reversed(in_order)}
    ties = [i for i in sorted(by_rank.values()) if 0 < scores[i] - scores[best] < WEAK_EVIDENCE]
    enough = _COMPACT_SHARE * refits[best].explained
    compact = best
    if refits[best].rank > EVERY_RANK_UP_TO:
        compact = next(i for _, i in sorted(by_rank.items()) if refits[i].explained >= enough)
    return SolutionPath(
        list(steps),
        best,
        with_near_ties(_reason(refits[best]), steps, ties),
        _warnings(subjects),
        compact_index=compact,
        compact_reason=ALREADY_SMALL
        if compact == best
        else f"Rank {refits[compact].rank} is the lowest that explains half as much as the "
        "recommended solution does.",
        rule="bic",
        near_ties=ties,
    )


def _reason(best: Solution) -> str:
    return (
        f"This solution, of rank {best.rank}, keeps the loadings that are both beyond chance and "
        "large enough to matter (lowest extended BIC)."
        if best.rank
        else "No features move together more than by chance, so the empty model is recommended."
    )


def _warnings(subjects: int) -> list[str]:
    if subjects >= _SMALL_STUDY:
        return []
    error = 2 / math.sqrt(subjects)
    return [
        f"With {subjects} subjects, only strong traits can be found. A loading is uncertain by "
        f"about ±{error:.1f} on the scale of a correlation, so a feature that a component leaves "
        "out may still belong to it."
    ]


def _is_rival(refit: Solution, last: Solution) -> bool:
    """A step with a component of one or two measures is not recommended. Nor, in a resumed path, is
    one from before format 5, whose deviance is on another scale."""
    if not (refit.traits and refit.recipe):
        return not last.traits
    appraiser = Appraiser(refit.recipe["subjects"], refit.recipe["reach"])
    return not appraiser.are_narrow(FactorModel(**refit.traits)).any()
