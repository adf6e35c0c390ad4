"""How much of a cohort's solution comes back when the subjects are drawn afresh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analysis.model_links import group_model
from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.path.result import Step
from engine.path.settings import PathSettings, whole_number
from engine.solvers.solution import Solution

REPEATS = 20
SAME_PATTERN = 0.85  # the cosine above which two feature patterns count as one


@dataclass(frozen=True, eq=False)
class Stability:
    """One row for each refitted subsample."""

    in_top: np.ndarray  # × features: it was in that refit's top list
    matches: np.ndarray  # × components: the cosine with its partner there; 0 with none
    overlap: float  # the mean share of a subsample's subjects that the first one had too

    @property
    def repeats(self) -> int:
        return len(self.in_top)


def refit_subsamples(
    dataset: Dataset,
    settings: PathSettings,
    steps: Sequence[Step],
    step: int,
    penalised: bool = False,
    repeats: int = REPEATS,
    progress: Callable[[float, str], None] | None = None,
) -> dict[str, Any]:
    """The fields of a `Stability`, for the solution at one step of a cohort's path.

    Each subsample is fitted from its own start, along the same λ up to that step.
    """
    from engine.data import redraw
    from engine.path.walk import walk_path

    if dataset.cohort is None:
        raise InputError("Fresh subsamples can be drawn only from a table of subjects.")
    repeats = whole_number("The number of subsamples", repeats, 1, 1000)
    original = _solution(steps[step], penalised)
    lambdas = tuple(each.lam for each in steps[: step + 1])
    seeds = np.random.default_rng([settings.random_state, 1]).integers(2**31, size=repeats)

    in_top = np.zeros((repeats, len(dataset.cohort.features)), dtype=bool)
    matches = np.zeros((repeats, original.rank))
    overlaps = []
    for repeat, seed in enumerate(seeds.tolist()):
        fresh = redraw(dataset, seed=seed)
        assert fresh.cohort is not None
        again = replace(settings, lambdas=lambdas, random_state=seed)
        for done, last in enumerate(walk_path(fresh.tensor, again), start=1):
            solution = _solution(last, penalised)
            if progress:
                fraction = (repeat + done / len(lambdas)) / repeats
                progress(fraction, f"Subsample {repeat + 1} of {repeats}")
        in_top[repeat, group_model(fresh, solution).top_list] = True
        matches[repeat] = _pattern_matches(original, solution)
        drawn = fresh.cohort.rows[fresh.cohort.rows >= 0]
        overlaps.append(np.isin(drawn, dataset.cohort.rows).mean())
    return {"in_top": in_top, "matches": matches, "overlap": float(np.mean(overlaps))}


def _solution(step: Step, penalised: bool) -> Solution:
    return step.penalised if penalised else step.refit


def _pattern_matches(original: Solution, other: Solution) -> np.ndarray:
    """Components pair one to one on the feature mode alone, since the subjects differ."""
    from scipy.optimize import linear_sum_assignment

    cosines = np.abs(original.factors[-1].T @ other.factors[-1])
    rows, columns = linear_sum_assignment(cosines, maximize=True)
    matches = np.zeros(original.rank)
    matches[rows] = np.minimum(cosines[rows, columns], 1)
    return matches
