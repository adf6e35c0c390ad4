"""Each component as a card: what moves together, in whom, and how far to trust it."""

from dataclasses import dataclass, replace
from math import comb, prod

import numpy as np

from engine.analysis.components import card_text
from engine.analysis.components.stability import Stability
from engine.analysis.features.grouped import sample_groups
from engine.analysis.features.profiles import Profile, profile
from engine.analysis.features.rank_test import RankTest, rank_test
from engine.analysis.features.screen import FALSE_DISCOVERY_RATE, Screen, matches, screen_features
from engine.data.dataset import Coding, Dataset
from engine.solvers.solution import Solution

_LEADING = 8  # entries shown for a mode
_LEADING_SHARE = 0.3  # of the largest loading
_FEW_SUBJECTS = 10
_SMALLEST_EFFECT = 0.1
_FLAGGED_SHARE = 0.25  # of a pattern's squared loadings


@dataclass(frozen=True, eq=False)
class Pattern:
    """A component's largest loadings in one mode, largest first."""

    mode: str
    titles: list[str]
    loadings: np.ndarray
    confirmed: list[bool]  # false for a feature that a test does not show to move with the first


@dataclass(frozen=True, eq=False)
class Card:
    """One component, in words and numbers."""

    number: int  # from 1, by falling weight
    reading: str
    share: float  # of the fit: γ² over the sum of γ²
    patterns: list[Pattern]
    subjects: float  # how many subjects or samples it rests on, in effect
    groups: list[str]
    profile: Profile | None  # everyone's score on the pattern, by group, in standard deviations
    linked: bool  # to the groups, by a test
    staged: bool = False  # the groups have an order
    repeats: int | None = None  # the refitted subsamples in which it came back …
    tries: int | None = None  # … out of this many

    def mentions(self, query: str) -> bool:
        return any(matches(title, query) for pattern in self.patterns for title in pattern.titles)


def component_cards(
    dataset: Dataset, solution: Solution, stability: Stability | None = None
) -> list[Card]:
    """A card for every component, heaviest first."""
    screen = screen_features(dataset) if dataset.cohort else None
    if not solution.rank:
        return []
    cards = _cohort_cards(dataset, solution, screen) if screen else _array_cards(dataset, solution)
    if stability is None:
        return cards
    repeats = stability.comebacks.tolist()
    return [replace(c, repeats=repeats[c.number - 1], tries=stability.repeats) for c in cards]


def _cohort_cards(dataset: Dataset, solution: Solution, screen: Screen) -> list[Card]:
    """Each subject is scored on the feature pattern, with a missing value as average.

    The stage factor cannot stand in for this. Subjects of different stages are unrelated, so a
    pattern that all stages share is fitted in one stage at a time.
    """
    cohort, table = dataset.cohort, screen.table
    assert cohort is not None
    stages, places, features = solution.factors
    values = np.ma.masked_invalid(cohort.scaled(table.values))
    scores = _standardised((values - values.mean(axis=0)).filled(0) @ features)
    flagged = np.array([evidence.flagged for evidence in screen.evidence])
    columns = np.array([cohort.codings.get(name, Coding(name)).column for name in table.features])
    cards = []
    for r, share in enumerate(_shares(solution)):
        loadings, leading = features[:, r], _leading(features[:, r])
        confirmed = _move_with_first(table.values, leading, loadings)
        # Two levels of one category exclude each other, which is no finding.
        confirmed[1:] &= columns[leading[1:]] != columns[leading[0]]
        members = [(screen.evidence[f], float(loadings[f])) for f in leading]
        subjects = _reach(np.outer(stages[:, r], places[:, r])[cohort.rows >= 0])
        together = [member for member, holds in zip(members, confirmed, strict=True) if holds]
        # The pattern was learnt with the stages in view, so its own test alone would flatter it.
        credible = (loadings[flagged] ** 2).sum() >= _FLAGGED_SHARE
        link = _link(scores[:, r], table.group_of, table.groups, solution) if credible else None
        if subjects < min(_FEW_SUBJECTS, len(scores) / 10):
            link = None
            reading = card_text.few_subjects_reading(members[0][0], subjects)
        else:
            reading = card_text.cohort_reading(together, link, table)
        titles = [evidence.title for evidence, _ in members]
        patterns = [Pattern("Features", titles, loadings[leading], confirmed.tolist())]
        course = profile(scores[:, r], table.group_of, len(table.groups))
        card = Card(r + 1, reading, share, patterns, subjects, table.groups, course, bool(link))
        cards.append(replace(card, staged=table.staged))
    return cards


def _array_cards(dataset: Dataset, solution: Solution) -> list[Card]:
    groups, group_of = sample_groups(dataset)
    samples = solution.factors[dataset.sample_mode]
    scores = _standardised(samples)
    cards = []
    for r, share in enumerate(_shares(solution)):
        patterns = []
        for n, mode in enumerate(dataset.modes):
            if n != dataset.sample_mode:
                leading = _leading(loadings := solution.factors[n][:, r])
                titles = [mode.labels[index] for index in leading]
                patterns.append(Pattern(mode.name, titles, loadings[leading], [True] * len(titles)))
        link = _link(scores[:, r], group_of, groups, solution) if groups else None
        peaks = [f"{pattern.mode} = {pattern.titles[0]}" for pattern in patterns]
        sign = prod(np.sign(pattern.loadings[0]) for pattern in patterns)
        reading = card_text.array_reading(peaks, sign, link, groups)
        course = profile(scores[:, r], group_of, len(groups)) if groups else None
        subjects = _reach(samples[:, r])
        cards.append(Card(r + 1, reading, share, patterns, subjects, groups, course, bool(link)))
    return cards


def _move_with_first(values: np.ndarray, leading: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Whether each leading feature differs, as its loading says, between the subjects who are
    high and low in the first. The fit could have picked any pair, so the test allows for all."""
    known = ~np.isnan(values[:, leading[0]])
    first = values[known, leading[0]]
    middle = np.median(first) if len(first) else 0
    high = max(first > middle, first >= middle, key=lambda side: min(side.sum(), (~side).sum()))
    confirmed = [True]
    for feature in leading[1:]:
        test = rank_test(values[known, feature], high, 2)
        agrees = test.mean_ranks[1] * loadings[feature] * loadings[leading[0]] > 0
        passes = test.p_value * comb(len(loadings), 2) <= FALSE_DISCOVERY_RATE
        confirmed.append(bool(agrees and passes))
    return np.array(confirmed)


def _link(
    scores: np.ndarray, group_of: np.ndarray, groups: list[str], solution: Solution
) -> RankTest | None:
    """The scores' test against the groups, if it passes with every component allowed for."""
    test = rank_test(scores, group_of, len(groups))
    passes = test.p_value * solution.rank <= FALSE_DISCOVERY_RATE
    return test if passes and test.effect >= _SMALLEST_EFFECT else None


def _shares(solution: Solution) -> list[float]:
    energy = (solution.weights / solution.weights[0]) ** 2
    return (energy / energy.sum()).tolist()


def _standardised(scores: np.ndarray) -> np.ndarray:
    centred = scores - scores.mean(axis=0, dtype=float)
    spread = centred.std(axis=0)
    return centred / np.where(spread > 0, spread, 1)


def _leading(loadings: np.ndarray) -> np.ndarray:
    sizes = np.abs(loadings)
    order = np.argsort(-sizes, kind="stable")[:_LEADING]
    return order[sizes[order] >= _LEADING_SHARE * sizes.max()]


def _reach(loadings: np.ndarray) -> float:
    """The number of equal entries that would be as concentrated as these."""
    squares = loadings.astype(float) ** 2
    return float(squares.sum() ** 2 / (squares**2).sum()) if squares.any() else 0.0
