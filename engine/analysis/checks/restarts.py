"""The same fit from other random starts, and at other values of l1_ratio."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.models import Model
from engine.path.settings import PathSettings, whole_number
from engine.progress import Map, Progress, gather
from engine.solvers.matching import SAME_COMPONENT, factor_match_score, match_components
from engine.solvers.solution import Solution

RESTARTS = 4
MOST_RESTARTS = 100

Ratio = float | tuple[float, ...]  # an l1_ratio: one for all modes, or one each


@dataclass(frozen=True, eq=False)
class Restart:
    """One whole path, reduced to its recommended solution."""

    l1_ratio: Ratio
    seed: int
    best: Solution
    bic: float  # its description length: only differences on one tensor mean anything

    def settings(self, original: PathSettings) -> PathSettings:
        """The settings that give this path again."""
        return _varied(original, self.l1_ratio, self.seed)


def fit_restarts(
    model: Model,
    restarts: int = RESTARTS,
    l1_ratios: Sequence[Ratio] | None = None,
    *,
    map: Map = map,
    progress: Progress | None = None,
) -> list[Restart]:
    """Fit `restarts` paths at each of `l1_ratios` (by default, the model's own).

    Starts are random, with the seeds that follow the model's. The paths are independent
    and can be pickled, so `map` may be that of a pool or a cluster.
    """
    tasks = restart_settings(model.settings, restarts, l1_ratios)
    return gather(map, partial(_fit, model), tasks, progress, "paths")


def restart_settings(
    settings: PathSettings, restarts: int, l1_ratios: Sequence[Ratio] | None = None
) -> list[PathSettings]:
    count = whole_number("The number of restarts", restarts, 1, MOST_RESTARTS)
    ratios = dict.fromkeys([settings.l1_ratio] if l1_ratios is None else l1_ratios)
    if not ratios:
        raise InputError("l1_ratios is empty: give at least one value from 0 to 1.")
    seeds = range(settings.random_state + 1, settings.random_state + 1 + count)
    return [_varied(settings, ratio, seed) for ratio in ratios for seed in seeds]


def in_order(ratios: Iterable[Ratio]) -> list[Ratio]:
    return sorted(set(ratios), key=lambda ratio: np.atleast_1d(ratio).tolist())


def saved_ratio(value: float | list[float]) -> Ratio:
    """An l1_ratio as it was before JSON made a list of it."""
    return tuple(value) if isinstance(value, list) else value


def ratio_text(ratio: Ratio) -> str:
    return PathSettings(l1_ratio=ratio).l1_ratio_text


def match_matrix(solutions: Sequence[Solution]) -> np.ndarray:
    """The factor match score between every two solutions."""
    matrix = np.eye(len(solutions))
    for i, j in combinations(range(len(solutions)), 2):
        matrix[i, j] = matrix[j, i] = factor_match_score(solutions[i], solutions[j])
    return matrix


def found_again(solution: Solution, restarts: Sequence[Restart]) -> np.ndarray:
    """For each component, the share of the restarts that have the same one."""
    scores = [match_components(solution, each.best).scores_of_first for each in restarts]
    return np.mean(np.array(scores) >= SAME_COMPONENT, axis=0)


def restart_rows(solution: Solution, restarts: Sequence[Restart]) -> list[dict[str, Any]]:
    """A row for each restart, with its factor match to `solution`."""
    lowest = min(each.bic for each in restarts)
    return [
        {
            "l1_ratio": each.l1_ratio,
            "seed": each.seed,
            "rank": each.best.rank,
            "sparsity": each.best.sparsity,
            "relative_error": each.best.relative_error,
            "bic_above_lowest": each.bic - lowest,
            "factor_match": factor_match_score(solution, each.best),
        }
        for each in restarts
    ]


def summarise_ratios(restarts: Sequence[Restart]) -> list[dict[str, Any]]:
    """A row for each l1_ratio: its restarts' ranks, medians and mean factor match."""
    rows, lowest = [], min(each.bic for each in restarts)
    for ratio in in_order(each.l1_ratio for each in restarts):
        group = [each for each in restarts if each.l1_ratio == ratio]
        solutions = [each.best for each in group]
        matches = match_matrix(solutions)[np.triu_indices(len(solutions), 1)]
        rows.append(
            {
                "l1_ratio": ratio,
                "ranks": [each.rank for each in solutions],
                "sparsity": float(np.median([each.sparsity for each in solutions])),
                "relative_error": float(np.median([each.relative_error for each in solutions])),
                "bic_above_lowest": float(np.median([each.bic for each in group]) - lowest),
                "factor_match": float(matches.mean()) if len(matches) else None,
            }
        )
    return rows


def _varied(settings: PathSettings, l1_ratio: Ratio, seed: int) -> PathSettings:
    """The start from singular vectors is always the same, so a restart cannot use it."""
    return replace(settings, l1_ratio=l1_ratio, random_state=seed, init="random")


def _fit(model: Model, settings: PathSettings) -> Restart:
    model = replace(model, settings=settings)
    best = model.fit_path().best
    return Restart(settings.l1_ratio, settings.random_state, best, model.criterion(best))
