"""Each component as a card: what moves together, in whom, when, and how far to trust it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from engine.analysis.components import card_text
from engine.analysis.components.claims import is_link, move_with_first, reach
from engine.analysis.components.restating import MARK, restating_components
from engine.analysis.features.grouped import sample_groups
from engine.analysis.features.profiles import NO_DIRECTION, Profile, direction, profile
from engine.analysis.features.rank_test import rank_test
from engine.analysis.features.screen import Screen, cached_screen, matches
from engine.data.dataset import Coding, Dataset
from engine.models import Components
from engine.models.components import shares_of_squares, standardised
from engine.models.leading import leading_entries, leading_features
from engine.models.visits.course import LEVEL, course_reading, shape_reading
from engine.solvers.matching import SAME_COMPONENT

_FEW_SUBJECTS = 10  # a component that rests on fewer, and on under a tenth of all, claims nothing
_FLAGGED_SHARE = 0.25  # of a pattern's squared loadings


@dataclass(frozen=True, eq=False)
class Pattern:
    """Some of a component's loadings in one mode."""

    mode: int
    indices: np.ndarray  # their places in that mode
    titles: list[str]
    loadings: np.ndarray
    confirmed: list[bool]  # false for a feature that a test does not show to move with the first
    limits: np.ndarray | None = None  # the low and the high end of each one's 95% interval


@dataclass(frozen=True, eq=False)
class Card:
    """One component, in words and numbers."""

    number: int  # from 1
    name: str
    reading: str
    kind: str
    variance_share: float
    share: float  # γ² over the sum of γ²
    patterns: list[Pattern]  # the largest loadings, largest first
    subjects: float  # how many subjects or samples it rests on, in effect
    groups: list[str]  # empty where there are none to compare
    profile: Profile | None  # everyone's score on the pattern, by group, in standard deviations
    direction: str  # of the scores across the groups, where a test bears a link out
    effect: float  # η of that test. It and the profile are adjusted, if there are covariates
    unadjusted: Profile | None = None  # the profile without them
    unadjusted_effect: float | None = None
    staged: bool = False  # the groups have an order
    course: Pattern | None = None  # the loading at every visit
    agreement: float | None = None  # the cosine between its counterparts in two halves
    repeats: int | None = None  # the refitted subsamples in which it came back …
    tries: int | None = None  # … out of this many
    restates_stage: bool = False

    @property
    def marked_name(self) -> str:
        return self.name + MARK if self.restates_stage else self.name

    @property
    def linked(self) -> bool:
        return self.direction != NO_DIRECTION

    @property
    def in_both_halves(self) -> bool | None:
        return None if self.agreement is None else self.agreement >= SAME_COMPONENT

    def mentions(self, query: str) -> bool:
        titles = [title for pattern in self.patterns for title in pattern.titles]
        return any(matches(title, query) for title in [self.name, *titles])


def component_cards(components: Components) -> list[Card]:
    """A card for every component, from the data and this solution alone."""
    if not components.rank:
        return []
    screen = cached_screen(components.dataset) if components.dataset.cohort else None
    return list(_cohort_cards(components, screen) if screen else _array_cards(components))


def _cohort_cards(components: Components, screen: Screen) -> Iterator[Card]:
    dataset, table, rank = components.dataset, screen.table, components.rank
    cohort, visits, features = dataset.cohort, dataset.visits, components.loading_matrix
    assert cohort is not None
    scores = standardised(components.scores_to_test[table.rows])
    flagged = np.array([evidence.flagged for evidence in screen.evidence])
    columns = np.array([cohort.codings.get(name, Coding(name)).column for name in table.features])
    groups = table.groups if len(table.groups) > 1 else []
    plain = table.unadjusted if groups and table.design else None
    restating = restating_components(components)
    for r, heading in enumerate(_headings(components)):
        leading = leading_features(dataset, features[:, r])
        loadings, evidence = features[leading, r], [screen.evidence[f] for f in leading]
        values, course, when = table.values[:, leading], None, ""
        if visits:
            over_time = components.patterns[1][:, r]
            values = _along(dataset, over_time, leading, components.shapes[r] not in ("", LEVEL))
            course = _course(over_time, visits.labels)
            shape = components.shapes[r]
            when = (
                shape_reading(shape, over_time, visits)
                if shape
                else course_reading(over_time, visits)
            )
        confirmed = move_with_first(values, loadings, len(features))
        # Two levels of one category exclude each other, which is no finding.
        confirmed[1:] &= columns[leading[1:]] != columns[leading[0]]
        subjects, test = reach(components.fitted[1][:, r]), table.test(scores[:, r])
        # A pattern that was learnt with the stages in view would be flattered by its own test.
        credible = visits is not None or (features[flagged, r] ** 2).sum() >= _FLAGGED_SHARE
        linked = bool(credible and is_link(test, rank))
        before = plain.test(scores[:, r]) if plain else None
        explained = bool(before and is_link(before, rank) and not is_link(test, rank))
        if subjects < min(_FEW_SUBJECTS, len(scores) / 10):
            linked, reading = False, card_text.few_subjects_reading(evidence[0], subjects)
        else:
            together = [(evidence[k], float(loadings[k])) for k in np.flatnonzero(confirmed)]
            link = test if linked else None
            reading = card_text.cohort_reading(together, link, table, explained, when)
        yield Card(
            **heading,
            reading=reading,
            patterns=[
                Pattern(2, leading, [e.title for e in evidence], loadings, confirmed.tolist())
            ],
            subjects=subjects,
            groups=groups,
            profile=table.profile(scores[:, r]) if groups else None,
            direction=direction(test, groups, table.staged) if linked else NO_DIRECTION,
            effect=test.effect,
            unadjusted=plain.profile(scores[:, r]) if plain else None,
            unadjusted_effect=before.effect if before else None,
            staged=table.staged,
            course=course,
            restates_stage=bool(restating[r]),
        )


def _course(loadings: np.ndarray, visits: list[str]) -> Pattern:
    return Pattern(1, np.arange(len(visits)), visits, loadings, [True] * len(visits))


def _along(dataset: Dataset, course: np.ndarray, features: np.ndarray, within: bool) -> np.ndarray:
    """Subjects × features: how far each one's measured visits follow a course over time; if
    `within`, about their own mean."""
    cells = np.ma.masked_invalid(dataset.tensor[:, :, features])
    cells = cells - cells.mean(axis=0)
    courses = np.ma.array(
        np.broadcast_to(course[:, None], cells.shape), mask=np.ma.getmaskarray(cells)
    )
    if within:
        courses = courses - courses.mean(axis=1, keepdims=True)
    return ((cells * courses).sum(axis=1) / (courses**2).sum(axis=1)).filled(np.nan)


def _array_cards(components: Components) -> Iterator[Card]:
    dataset, samples = components.dataset, components.score_matrix
    groups, group_of = sample_groups(dataset)
    scores = standardised(samples)
    for r, heading in enumerate(_headings(components)):
        patterns = []
        for mode, pattern in components.patterns.items():
            leading = leading_entries(pattern[:, r])
            titles = [dataset.modes[mode].labels[index] for index in leading]
            patterns.append(
                Pattern(mode, leading, titles, pattern[leading, r], [True] * len(titles))
            )
        test = rank_test(scores[:, r], group_of, len(groups)) if groups else None
        link = test if test and is_link(test, components.rank) else None
        peaks = [f"{dataset.modes[each.mode].name} = {each.titles[0]}" for each in patterns]
        sign = prod(np.sign(pattern.loadings[0]) for pattern in patterns)
        yield Card(
            **heading,
            reading=card_text.array_reading(peaks, sign, link, groups),
            patterns=patterns,
            subjects=reach(samples[:, r]),
            groups=groups,
            profile=profile(scores[:, r], group_of, len(groups)) if groups else None,
            direction=direction(link, groups, staged=False) if link else NO_DIRECTION,
            effect=test.effect if test else 0.0,
        )


def _headings(components: Components) -> Iterator[dict[str, Any]]:
    """The fields of each card that need no test."""
    shares = shares_of_squares(components.solution.weights)
    for r, name in enumerate(components.names):
        sizes = {"variance_share": float(components.variance_shares[r]), "share": float(shares[r])}
        yield {"number": r + 1, "name": name, "kind": components.kinds[r], **sizes}
