"""Each component as a card: what moves together, in whom, when, and how far to trust it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from engine.analysis.components import card_text
from engine.analysis.components.claims import is_link, move_with_first, reach
from engine.analysis.components.course import course_reading
from engine.analysis.components.leading import leading_entries, leading_features
from engine.analysis.components.names import component_names
from engine.analysis.components.stability import Stability, is_subsample
from engine.analysis.features.grouped import sample_groups
from engine.analysis.features.profiles import NO_DIRECTION, Profile, direction, profile
from engine.analysis.features.rank_test import rank_test
from engine.analysis.features.screen import Screen, cached_screen, matches
from engine.analysis.projection import sample_scores
from engine.data.dataset import Coding, Dataset
from engine.solvers.matching import SAME_COMPONENT
from engine.solvers.solution import Solution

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

    number: int  # from 1, by falling weight
    name: str
    reading: str
    share: float  # of the fit: γ² over the sum of γ²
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

    @property
    def linked(self) -> bool:
        return self.direction != NO_DIRECTION

    @property
    def in_both_halves(self) -> bool | None:
        return None if self.agreement is None else self.agreement >= SAME_COMPONENT

    def mentions(self, query: str) -> bool:
        titles = [title for pattern in self.patterns for title in pattern.titles]
        return any(matches(title, query) for title in [self.name, *titles])


def component_cards(
    dataset: Dataset, solution: Solution, stability: Stability | None = None
) -> list[Card]:
    """A card for every component, heaviest first."""
    if not solution.rank:
        return []
    screen = cached_screen(dataset) if dataset.cohort else None
    made = _cohort_cards(dataset, solution, screen) if screen else _array_cards(dataset, solution)
    return with_comebacks(list(made), stability)


def with_comebacks(cards: list[Card], stability: Stability | None) -> list[Card]:
    if stability is None:
        return cards
    repeats = stability.comebacks.tolist()
    return [replace(c, repeats=repeats[c.number - 1], tries=stability.repeats) for c in cards]


def _cohort_cards(dataset: Dataset, solution: Solution, screen: Screen) -> Iterator[Card]:
    cohort, table, visits = dataset.cohort, screen.table, dataset.visits
    assert cohort is not None
    (first, second, features), rank = solution.factors, solution.rank
    scores = _standardised(_subject_scores(dataset, solution, screen))
    flagged = np.array([evidence.flagged for evidence in screen.evidence])
    columns = np.array([cohort.codings.get(name, Coding(name)).column for name in table.features])
    groups = table.groups if len(table.groups) > 1 else []
    plain = table.unadjusted if groups and table.design else None
    for r, (name, share) in enumerate(_names_and_shares(dataset, solution)):
        leading = leading_features(dataset, features[:, r])
        loadings, evidence = features[leading, r], [screen.evidence[f] for f in leading]
        values = _along(dataset, second[:, r], leading) if visits else table.values[:, leading]
        confirmed = move_with_first(values, loadings, len(features))
        # Two levels of one category exclude each other, which is no finding.
        confirmed[1:] &= columns[leading[1:]] != columns[leading[0]]
        rows = first[:, r] if visits else np.outer(first[:, r], second[:, r])[cohort.rows >= 0]
        subjects, test = reach(rows), table.test(scores[:, r])
        # A pattern that was learnt with the stages in view would be flattered by its own test.
        credible = visits is not None or (features[flagged, r] ** 2).sum() >= _FLAGGED_SHARE
        linked = bool(credible and is_link(test, rank))
        before = plain.test(scores[:, r]) if plain else None
        explained = bool(before and is_link(before, rank) and not is_link(test, rank))
        if subjects < min(_FEW_SUBJECTS, len(scores) / 10):
            linked, reading = False, card_text.few_subjects_reading(evidence[0], subjects)
        else:
            together = [(evidence[k], float(loadings[k])) for k in np.flatnonzero(confirmed)]
            when = course_reading(second[:, r], visits) if visits else ""
            link = test if linked else None
            reading = card_text.cohort_reading(together, link, table, explained, when)
        yield Card(
            number=r + 1,
            name=name,
            reading=reading,
            share=share,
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
            course=_course(second[:, r], visits.labels) if visits else None,
        )


def _subject_scores(dataset: Dataset, solution: Solution, screen: Screen) -> np.ndarray:
    """In the paper's tensor a row is several people, so each subject is scored on the feature
    pattern, with a missing value as average. The stage factor cannot stand in for this: a pattern
    that all stages share is fitted in one stage at a time.
    """
    if dataset.cohort is None or not is_subsample(dataset):
        return sample_scores(dataset, solution)[screen.table.rows]
    values = np.ma.masked_invalid(dataset.cohort.scaled(screen.table.values))
    return (values - values.mean(axis=0)).filled(0) @ solution.factors[2]


def _course(loadings: np.ndarray, visits: list[str]) -> Pattern:
    return Pattern(1, np.arange(len(visits)), visits, loadings, [True] * len(visits))


def _along(dataset: Dataset, course: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Subjects × features: how far each one's measured visits follow a course over time."""
    cells = dataset.tensor[:, :, features]
    weight = np.einsum("ivf,v->if", ~np.isnan(cells), course**2)
    return np.einsum("ivf,v->if", np.nan_to_num(cells), course) / np.where(weight, weight, np.nan)


def _array_cards(dataset: Dataset, solution: Solution) -> Iterator[Card]:
    groups, group_of = sample_groups(dataset)
    samples = solution.factors[dataset.sample_mode]
    scores = _standardised(samples)
    for r, (name, share) in enumerate(_names_and_shares(dataset, solution)):
        patterns = []
        for n, mode in enumerate(dataset.modes):
            if n != dataset.sample_mode:
                leading = leading_entries(loadings := solution.factors[n][:, r])
                titles = [mode.labels[index] for index in leading]
                patterns.append(
                    Pattern(n, leading, titles, loadings[leading], [True] * len(titles))
                )
        test = rank_test(scores[:, r], group_of, len(groups)) if groups else None
        link = test if test and is_link(test, solution.rank) else None
        peaks = [f"{dataset.modes[each.mode].name} = {each.titles[0]}" for each in patterns]
        sign = prod(np.sign(pattern.loadings[0]) for pattern in patterns)
        yield Card(
            number=r + 1,
            name=name,
            reading=card_text.array_reading(peaks, sign, link, groups),
            share=share,
            patterns=patterns,
            subjects=reach(samples[:, r]),
            groups=groups,
            profile=profile(scores[:, r], group_of, len(groups)) if groups else None,
            direction=direction(link, groups, staged=False) if link else NO_DIRECTION,
            effect=test.effect if test else 0.0,
        )


def _names_and_shares(dataset: Dataset, solution: Solution) -> Iterator[tuple[str, float]]:
    energy = (solution.weights / solution.weights[0]) ** 2
    return zip(component_names(dataset, solution), (energy / energy.sum()).tolist(), strict=True)


def _standardised(scores: np.ndarray) -> np.ndarray:
    """A subject with nothing measured has no score, and keeps none."""
    centred = scores - np.nanmean(scores, axis=0, dtype=float)
    spread = np.nanstd(centred, axis=0)
    return centred / np.where(spread > 0, spread, 1)
