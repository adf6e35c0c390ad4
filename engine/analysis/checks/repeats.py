"""What other samples would have given: split-half agreement, and intervals on the loadings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analysis.checks.resampling import for_fewer_cells, strata, take_samples, two_halves
from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.path.result import Step
from engine.path.settings import PathSettings, whole_number
from engine.progress import Map, Progress, gather
from engine.solvers.matching import SAME_COMPONENT, match_components, unit_form
from engine.solvers.solution import Solution
from engine.tensors.nested import NestedTensor

if TYPE_CHECKING:
    from engine.path.cohort.fitter import CohortFitter

RESAMPLES = 40  # enough to know a standard error within about a tenth
MOST_RESAMPLES = 1000
COVERAGE = 0.95
FEWEST_SAMPLES = 8  # with fewer, a half or a draw holds under four different samples

Loadings = list[np.ndarray]  # a matrix (length × rank) for each of `loading_modes`


@dataclass(frozen=True, eq=False)
class Halves:
    """The loadings at every step of two paths, each fitted to half of the samples."""

    modes: list[int]
    refit: list[list[Loadings]]  # half → step → loadings
    penalised: list[list[Loadings]]

    def agreement(self, solution: Solution, penalised: bool = False) -> np.ndarray:
        """For each component, the cosine between its two counterparts; 0 if a half has none.

        Halves that agree on something else do not confirm it, so its own cosine with either
        counts instead where that is lower.
        """
        ours = [solution.factors[mode] for mode in self.modes]
        found = [_most_like(ours, path) for path in (self.penalised if penalised else self.refit)]
        ours, (one, other) = unit_form(ours)[1], (_aligned(ours, half) for half in found)
        pairs = (one, other), (ours, one), (ours, other)
        return np.min([_congruence(*pair) for pair in pairs], axis=0)

    def repeats(self, solution: Solution, penalised: bool = False) -> np.ndarray:
        """For each component, whether both halves have it."""
        return self.agreement(solution, penalised) >= SAME_COMPONENT


@dataclass(frozen=True, eq=False)
class Intervals:
    """95% limits for each entry of ``solution.factors[mode]``, for each of `modes`."""

    modes: list[int]  # rising, so the features' limits are `low[-1]` and `high[-1]`
    low: Loadings
    high: Loadings
    resamples: int

    @property
    def clear_of_zero(self) -> Loadings:
        return [(low > 0) | (high < 0) for low, high in zip(self.low, self.high, strict=True)]

    def summary(self, solution: Solution) -> str:
        kept = [solution.factors[mode] != 0 for mode in self.modes]
        return (
            f"{sum(map(np.count_nonzero, self.clear_of_zero)):,} of the "
            f"{sum(map(np.count_nonzero, kept)):,} non-zero loadings have a {COVERAGE:.0%} "
            f"interval that excludes zero ({self.resamples} bootstrap draws)."
        )


def loading_modes(dataset: Dataset) -> list[int]:
    """The modes that say what a component is, whoever was sampled. A cohort's stages do not."""
    others = [mode for mode in range(len(dataset.modes)) if mode != dataset.sample_mode]
    return others[-1:] if dataset.kind == "cohort" else others


def can_resample(dataset: Dataset) -> bool:
    return bool(dataset.tensor.shape[dataset.sample_mode] >= FEWEST_SAMPLES)


def fit_halves(
    dataset: Dataset, settings: PathSettings, *, map: Map = map, progress: Progress | None = None
) -> Halves:
    """Fit a path to each half of the samples, from a cold start with a seed of its own."""
    rows = two_halves(_strata(dataset), np.random.default_rng([settings.random_state, 2]))
    settings = for_fewer_cells(dataset, settings, 0.5)
    seeded = [replace(settings, random_state=settings.random_state + n) for n in (1, 2)]
    tasks = list(zip(rows, seeded, strict=True))
    paths = gather(map, partial(_fit_half, dataset), tasks, progress, "halves")
    return Halves(loading_modes(dataset), *([path[form] for path in paths] for form in range(2)))


def loading_intervals(
    dataset: Dataset,
    settings: PathSettings,
    step: Step,
    penalised: bool = False,
    resamples: int = RESAMPLES,
    *,
    map: Map = map,
    progress: Progress | None = None,
) -> Intervals:
    """The mean ± Student's t standard deviations, over bootstrap draws of the samples.

    A draw starts from the step, but its zeros are set free: held, they would claim a certainty
    that the data does not give. An interval is then stretched to reach the solution's own loading.
    A component that a draw loses has loadings of zero there.
    """
    from scipy.special import stdtrit

    count, samples = resample_count(resamples), len(_strata(dataset))
    modes, solution = loading_modes(dataset), step.form(penalised)
    ours = unit_form([solution.factors[mode] for mode in modes])[1]
    if not solution.rank:
        return Intervals(modes, ours, ours, count)
    seeds = [np.random.default_rng([settings.random_state, 3, draw]) for draw in range(count)]
    fit = _draw_fitter(dataset, settings, step, penalised)
    draws = [_aligned(ours, each) for each in gather(map, fit, seeds, progress, "draws")]
    # As in a regression, each component uses up one of the samples' degrees of freedom.
    freedom = max(samples - solution.rank, 1)
    reach = stdtrit(min(count - 1, freedom), (1 + COVERAGE) / 2) * np.sqrt(samples / freedom)
    reach = reach * _for_holes(dataset.tensor)
    low, high = [], []
    for own, drawn in zip(ours, zip(*draws, strict=True), strict=True):
        centre, margin = np.mean(drawn, axis=0), reach * np.std(drawn, axis=0, ddof=1)
        low.append(np.clip(centre - margin, -1, own))
        high.append(np.clip(centre + margin, own, 1))
    return Intervals(modes, low, high, count)


def resample_count(resamples: int) -> int:
    return whole_number("The number of resamples", resamples, 2, MOST_RESAMPLES)


def _strata(dataset: Dataset) -> np.ndarray:
    if not can_resample(dataset):
        raise InputError(f"Halving or resampling needs at least {FEWEST_SAMPLES} samples.")
    return strata(dataset)


def _fit_half(dataset: Dataset, task: tuple[np.ndarray, PathSettings]) -> list[list[Loadings]]:
    from engine.path.walk import walk_path

    rows, settings = task
    steps = walk_path(take_samples(dataset.tensor, dataset.sample_mode, rows), settings)
    forms = [(_loadings(dataset, each.refit), _loadings(dataset, each.penalised)) for each in steps]
    return [list(form) for form in zip(*forms, strict=True)]


def _draw_fitter(
    dataset: Dataset, settings: PathSettings, step: Step, penalised: bool
) -> Callable[[np.random.Generator], Loadings]:
    if not isinstance(dataset.tensor, NestedTensor):
        return partial(_fit_draw, dataset, settings, step, penalised)
    from engine.path.cohort.fitter import CohortFitter

    fitter = CohortFitter(dataset.tensor, settings, step.penalised)
    return partial(_fit_cohort_draw, fitter, step.lam)


def _fit_cohort_draw(fitter: "CohortFitter", lam: float, rng: np.random.Generator) -> Loadings:
    """The penalty first settles the rotation, which nothing else in a table fixes."""
    drawn = fitter.resampled(rng)
    return [drawn.minimise(drawn.minimise(fitter.start(), lam), 0.0).loadings]


def _for_holes(tensor: Any) -> np.ndarray | float:
    """A cohort's draws share one filling of the holes, and so treat all features as equally well
    known. This puts back each one's own number of subjects, and the chance in its filling."""
    if not isinstance(tensor, NestedTensor):
        return 1.0
    seen = np.maximum(np.sum(~np.isnan(tensor.values), axis=0), 1)[:, None]
    subjects = len(tensor.values)
    return np.sqrt(tensor.effective_subjects * (1 / seen + (1 - seen / subjects) / subjects))


def _fit_draw(
    dataset: Dataset, settings: PathSettings, step: Step, penalised: bool, rng: np.random.Generator
) -> Loadings:
    from engine.path.walk import fit_path

    mode, samples = dataset.sample_mode, dataset.tensor.shape[dataset.sample_mode]
    rows = np.sort(rng.choice(samples, samples))
    factors = [f[rows] if n == mode else f for n, f in enumerate(step.penalised.raw_factors)]
    warm = replace(step.penalised, raw_factors=factors)
    ridge = step.lam * (1 - float(np.mean(settings.l1_ratio)))
    at_step = replace(settings, l1_ratio=0.0, lambdas=(ridge,))
    path = fit_path(take_samples(dataset.tensor, mode, rows), at_step, warm)
    return _loadings(dataset, path.steps[0].form(penalised))


def _loadings(dataset: Dataset, solution: Solution) -> Loadings:
    return [solution.factors[mode] for mode in loading_modes(dataset)]


def _most_like(ours: Loadings, path: Sequence[Loadings]) -> Loadings:
    """The step of the nearest rank, and then of the nearest number of non-zeros. Never the one
    that agrees best, which would flatter the solution."""
    rank, nonzeros = ours[0].shape[1], sum(map(np.count_nonzero, ours))

    def distance(theirs: Loadings) -> tuple[bool, int, int]:
        surplus = theirs[0].shape[1] - rank
        return surplus < 0, abs(surplus), abs(sum(map(np.count_nonzero, theirs)) - nonzeros)

    return min(path, key=distance)


def _aligned(ours: Loadings, theirs: Loadings) -> Loadings:
    """`theirs` in our order and with our signs; zeros for a component with no partner."""
    pairs, aligned = match_components(ours, theirs), []
    for own, other in zip(ours, unit_form(theirs)[1], strict=True):
        placed = np.zeros(own.shape)
        placed[:, pairs.first] = other[:, pairs.second]
        aligned.append(placed * np.where(np.sum(own * placed, axis=0) < 0, -1, 1))
    return aligned


def _congruence(one: Loadings, other: Loadings) -> np.ndarray:
    cosines = [np.sum(a * b, axis=0) for a, b in zip(one, other, strict=True)]
    return np.minimum(np.abs(np.prod(cosines, axis=0)), 1)
