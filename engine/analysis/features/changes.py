"""How each feature of a study changes over its visits, and whether the groups change alike."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from engine.analysis.features.course_tests import MixedModel, crossed
from engine.analysis.features.screen import cached_screen
from engine.analysis.inference import FALSE_DISCOVERY_RATE, q_values
from engine.data.columns import vocabulary
from engine.data.dataset import Dataset
from engine.data.record import FEWEST_PEOPLE
from engine.data.visits.units import spoken_visit
from engine.models.visits.series import series_of
from engine.solvers.visits.own import as_read
from engine.solvers.visits.spline import basis

NO_CHANGE = "no clear drift"
_PASSING = 0.5  # of its peak: a difference with less left at the end has passed


class Estimate(NamedTuple):
    size: float  # in the feature's own units, or as a ratio
    low: float  # of its 95% interval, which allows for any picking of the two groups
    high: float


@dataclass(frozen=True)
class Difference:
    """How much more a feature changed from the first visit in one group than in another."""

    group: str
    reference: str
    is_ratio: bool  # for a feature that is fitted as a logarithm
    mean: Estimate  # over the later visits that were well attended
    at_end: Estimate  # at the last of those
    last_visit: str
    peak_visit: str | None  # where it was largest, if most of it has passed by the end


@dataclass(frozen=True)
class Change:
    """One feature's drift within subjects."""

    index: int  # its place in the feature mode
    title: str
    subjects: int  # those measured at two visits or more
    size: float  # over the median follow-up, in standard deviations
    q_value: float
    group_q_value: float  # of a difference in course between the groups; NaN with one group
    difference: Difference | None = None
    name: str = ""

    @property
    def direction(self) -> str:
        if self.q_value > FALSE_DISCOVERY_RATE:
            return NO_CHANGE
        return "rises" if self.size > 0 else "falls"

    @property
    def differs(self) -> bool:
        return self.group_q_value <= FALSE_DISCOVERY_RATE

    @property
    def clear(self) -> bool:
        return self.differs or self.direction != NO_CHANGE


def find_changes(dataset: Dataset) -> list[Change]:
    """Every feature's course. Those that differ between the groups come first, the surest leading;
    then those that drift, by size."""
    screen, study = cached_screen(dataset), _Study(dataset)
    assert screen is not None
    found = [study.feature(f) for f in range(len(screen.evidence))]
    drifts = q_values([each.drift_p for each in found])
    between = np.array([each.group_p for each in found])
    between = between if np.isnan(between).all() else q_values(between)
    changes = []
    for f, (each, evidence) in enumerate(zip(found, screen.evidence, strict=True)):
        q = float(drifts[f]), float(between[f])
        parts = each.subjects, each.size, *q, each.difference, evidence.name
        changes.append(Change(f, evidence.title, *parts))
    return sorted(
        changes,
        key=lambda c: (
            c.group_q_value if c.differs else 1,
            not c.clear,
            -abs(np.nan_to_num(c.size)),
        ),
    )


@dataclass(frozen=True)
class _Tested:
    subjects: int
    size: float = np.nan
    drift_p: float = 1.0
    group_p: float = np.nan
    difference: Difference | None = None


class _Study:
    """The functions of time are the mean course's spline, and then the shapes that are tested."""

    def __init__(self, dataset: Dataset) -> None:
        assert dataset.visits and dataset.cohort
        self._visits, self._cohort, self._series = (
            dataset.visits,
            dataset.cohort,
            series_of(dataset),
        )
        knots, times = self._series.knots, self._series.occasions.times
        line = (knots - knots[0]) / (knots[-1] - knots[0])
        # A difference that grows, one that comes at once and stays, and one that passes.
        shapes = [line, np.sign(line), line * (1 - line)] if len(knots) > 2 else [line]
        splines = basis(knots, times)
        self._functions = np.concatenate([splines, splines @ np.transpose(shapes)], axis=2)
        self._spline, self._shapes = range(len(knots)), range(len(knots), len(knots) + len(shapes))

    def feature(self, f: int) -> _Tested:
        from engine.solvers.visits.kernels import weighted_products

        series, line = self._series, self._shapes[0]
        values, times = series.occasions.values[..., f], series.occasions.times
        when = np.where(np.isnan(values), np.nan, times)
        spans = np.nan_to_num(np.fmax.reduce(when, axis=1) - np.fmin.reduce(when, axis=1))
        followed = spans > 0
        if followed.sum() < FEWEST_PEOPLE or not np.nanstd(values):
            return _Tested(int(followed.sum()))
        products = weighted_products(
            *as_read(values[..., None], times, self._functions, series.own[[f]])
        )[0][:, 0]
        model, levels = (
            MixedModel(products, series.matrix),
            crossed([0], range(series.matrix.shape[1])),
        )
        pace = model.estimate([*levels, (line, 0)])[0][-1] / np.ptp(series.knots)
        size = pace * np.median(spans[followed]) / np.nanstd(values)
        found = _Tested(int(followed.sum()), float(size), model.p_value(levels, [(line, 0)]))
        stage_of = self._cohort.stage_of
        groups = np.flatnonzero(np.bincount(stage_of[followed] + 1)[1:] >= FEWEST_PEOPLE)
        return self._by_group(found, products, f, groups) if len(groups) > 1 else found

    def _by_group(
        self, found: _Tested, products: np.ndarray, f: int, groups: np.ndarray
    ) -> _Tested:
        """Each group has a level of its own, and each covariate a course."""
        rows = np.isin(self._cohort.stage_of, groups)
        indicators = self._cohort.stage_of[rows, None] == groups[1:]
        matrix = np.hstack([self._series.matrix[rows], indicators])
        model, first = MixedModel(products[rows], matrix), self._series.matrix.shape[1]
        covariates, members = range(1, first), range(first, matrix.shape[1])
        shared = crossed(self._spline, [0]) + crossed([0], range(1, matrix.shape[1]))
        p_values = [
            model.p_value(shared + crossed([shape], covariates), crossed([shape], members))
            for shape in self._shapes
        ]
        simes = min(np.sort(p_values) * len(p_values) / np.arange(1, len(p_values) + 1))
        courses = crossed(self._spline[1:], members)
        coefficients, covariance = model.estimate(
            shared + crossed(self._shapes[:1], covariates) + courses
        )
        own = slice(-len(courses), None)
        difference = self._difference(f, groups, coefficients[own], covariance[own, own])
        return replace(found, group_p=float(simes), difference=difference)

    def _difference(
        self, f: int, groups: np.ndarray, coefficients: np.ndarray, covariance: np.ndarray
    ) -> Difference | None:
        """Of the pair of groups that move furthest apart."""
        from scipy.special import stdtrit

        visits, names = self._visits, [self._cohort.stage_names[g] for g in groups]
        measured = ~np.isnan(visits.values[..., f])
        counts = np.array([measured[self._cohort.stage_of == g].sum(axis=0) for g in groups])
        is_shown = visits.are_well_attended(counts.sum(axis=0)) & (
            counts.min(axis=0) >= FEWEST_PEOPLE
        )
        if len(shown := np.flatnonzero(is_shown)) < 2:
            return None
        splines = basis(self._series.knots, visits.planned_times[shown])[:, 1:]
        rises = splines[1:] - splines[0]
        pairs, unit = self._pairs(names), np.eye(len(groups))[:, 1:]
        sides = np.array([unit[group] - unit[reference] for reference, group in pairs])
        contrasts = np.einsum("vk,pg->pvkg", np.vstack([rises.mean(axis=0), rises]), sides)
        contrasts = contrasts.reshape(len(pairs), len(shown), -1)  # the mean, and then each visit
        sizes = contrasts @ coefficients
        errors = np.sqrt(np.maximum(((contrasts @ covariance) * contrasts).sum(axis=2), 1e-24))
        pair = int(abs(sizes / errors)[:, [0, -1]].max(axis=1).argmax())
        (reference, group), sizes, errors = pairs[pair], sizes[pair], errors[pair]
        freedom = counts[[reference, group], shown[-1]].min() - 1
        reach = np.array([0, -1, 1]) * stdtrit(freedom, 1 - 0.025 / len(pairs))
        figures = (sizes[[0, -1], None] + reach * errors[[0, -1], None]) * visits.scale[f]
        mean, at_end = (np.exp(figures) if visits.logged[f] else figures).tolist()
        peak = 1 + abs(sizes[1:]).argmax()
        has_passed = abs(sizes[-1]) < _PASSING * abs(sizes[peak])
        return Difference(
            names[group], names[reference], bool(visits.logged[f]), Estimate(*mean),
            Estimate(*at_end), spoken_visit(visits, shown[-1]),
            spoken_visit(visits, shown[peak]) if has_passed else None,
        )  # fmt: skip

    def _pairs(self, names: list[str]) -> list[tuple[int, int]]:
        """A reference and a group: the first stage and the last, or each arm and the control."""
        if self._cohort.ordered:
            return [(0, len(names) - 1)]
        control = next((g for g, name in enumerate(names) if vocabulary.CONTROL.fits(name)), None)
        if control is None:
            return list(combinations(range(len(names)), 2))
        return [(control, g) for g in range(len(names)) if g != control]
