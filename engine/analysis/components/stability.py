"""How much of a cohort's solution comes back when the subjects are drawn afresh."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from engine.analysis.features.model_links import group_model
from engine.errors import InputError
from engine.models import Model, components_of
from engine.path.result import Step
from engine.path.settings import whole_number
from engine.progress import Map, Progress, gather
from engine.solvers.matching import SAME_COMPONENT, match_components

REPEATS = 10
_STRIDE = 3  # steps; shorter strides find the same components in twice the time


@dataclass(frozen=True, eq=False)
class Stability:
    """One row for each refitted subsample."""

    in_top: np.ndarray  # × features: it was in that refit's top list
    matches: np.ndarray  # × components: the cosine with its partner there; 0 with none
    overlap: float  # the mean share of a subsample's subjects that the first one had too

    @property
    def repeats(self) -> int:
        return len(self.in_top)

    @property
    def comebacks(self) -> np.ndarray:
        """For each component, the number of refits that had it too."""
        return (self.matches >= SAME_COMPONENT).sum(axis=0)


def refit_subsamples(
    model: Model,
    steps: Sequence[Step],
    step: int,
    penalised: bool = False,
    repeats: int = REPEATS,
    progress: Progress | None = None,
    map: Map = map,
) -> dict[str, Any]:
    """The fields of a `Stability`, for the solution at one step of a cohort's path.

    Each subsample is fitted from its own start, along the path's λ up to that step. `map` may
    spread the refits over other processes.
    """
    if not model.dataset.is_subsample:
        raise InputError(
            "Fresh subsamples can be drawn only from a table of subjects, read as the paper's "
            "tensor. Any other tensor holds all of its samples."
        )
    repeats = whole_number("The number of subsamples", repeats, 1, 1000)
    visited = sorted({0, *range(step, 0, -_STRIDE)})
    up_to_step = model.with_settings(lambdas=tuple(steps[index].lam for index in visited))
    refit = partial(_refit, up_to_step, steps[step], penalised)
    seeds = np.random.default_rng([model.settings.random_state, 1]).integers(2**31, size=repeats)
    results = gather(map, refit, seeds.tolist(), progress, "subsamples")
    in_top, matches, overlaps = (np.array(column) for column in zip(*results, strict=True))
    return {"in_top": in_top, "matches": matches, "overlap": float(overlaps.mean())}


def _refit(
    model: Model, original: Step, penalised: bool, seed: int
) -> tuple[np.ndarray, np.ndarray, float]:
    from engine.data import redraw

    dataset, fresh = model.dataset, redraw(model.dataset, seed=seed)
    assert dataset.cohort is not None and fresh.cohort is not None
    *_, last = replace(model, dataset=fresh).with_settings(random_state=seed).walk()
    before, after = original.form(penalised), last.form(penalised)
    in_top = np.isin(np.arange(after.shape[2]), group_model(components_of(fresh, after)).top_list)
    # The subjects differ, so only the feature patterns can be compared.
    matches = match_components(before, after, modes=[2]).scores_of_first
    drawn = fresh.cohort.rows[fresh.cohort.rows >= 0]
    return in_top, matches, float(np.isin(drawn, dataset.cohort.rows).mean())
