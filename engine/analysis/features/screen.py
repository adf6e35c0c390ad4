"""The univariate test: every feature against the stage, on all subjects, with no model involved."""

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from engine.analysis.features.grouped import GroupedTable, grouped_table
from engine.analysis.features.profiles import NO_DIRECTION, Profile, direction, trend
from engine.analysis.features.rank_test import RankTest
from engine.analysis.features.restating import restating_features
from engine.analysis.inference import FALSE_DISCOVERY_RATE, q_values
from engine.data.cohort.measures import coded_one_two, same_measures
from engine.data.dataset import Dataset

NOTABLE_EFFECT = 0.1  # η; thousands of subjects flag links that explain under 1% of a feature


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the data alone say about one feature, adjusted where its table has covariates."""

    index: int  # its place in the feature mode
    name: str
    label: str  # empty where none is known
    flagged: bool
    p_value: float
    q_value: float  # Benjamini–Hochberg
    effect: float  # η, from 0 to 1
    sign: int  # 1 where it is higher in the later stages, −1 where lower
    direction: str
    table: GroupedTable
    restates: str = ""  # why it restates the stage; empty where it does not
    same_as: str = ""  # the title of an earlier feature that is this one in other units
    folded: bool = False  # a study sets it aside, for one of those two reasons
    unadjusted: "Evidence | None" = None  # the same without the covariates, if there are any

    @cached_property
    def profile(self) -> Profile:
        return self.table.feature_profile(self.index)

    @cached_property
    def coded_one_two(self) -> bool:
        return coded_one_two(self.table.values[:, self.index])

    @property
    def title(self) -> str:
        return feature_title(self.name, self.label)

    @property
    def mark(self) -> str:
        """Follows the title of a feature that restates the stage."""
        return " †" if self.restates else ""

    @property
    def later_code(self) -> int | None:
        """Of the codes 1 and 2, the one that grows commoner with the stage, if either does."""
        if not (self.coded_one_two and self.direction.startswith(("rises", "falls"))):
            return None
        return 2 if self.sign > 0 else 1


@dataclass(frozen=True, eq=False)
class Screen:
    """Every feature's evidence, in the order of the feature mode."""

    table: GroupedTable
    evidence: list[Evidence]
    is_study: bool = False  # read with the clinical preset, so it folds what restates

    @cached_property
    def ranked(self) -> list[Evidence]:
        """Flagged features by falling effect, then the rest by rising p-value.

        A folded feature yields its place to every finding of note.
        """
        return sorted(
            self.evidence,
            key=lambda e: (
                not e.flagged,
                e.flagged and (e.folded or e.effect < NOTABLE_EFFECT),
                -e.effect if e.flagged else e.p_value,
                -e.effect,
            ),
        )

    @property
    def flagged(self) -> list[Evidence]:
        return [evidence for evidence in self.ranked if evidence.flagged]

    @property
    def restating(self) -> list[Evidence]:
        return [evidence for evidence in self.ranked if evidence.restates]

    @property
    def discoveries(self) -> list[Evidence]:
        return [evidence for evidence in self.flagged if not evidence.folded]

    @property
    def explained(self) -> list[Evidence]:
        """Features that are flagged only until the covariates are allowed for, strongest first."""
        before = [e.unadjusted for e in self.evidence if e.unadjusted and not e.flagged]
        flagged = [e for e in before if e.flagged and not self.evidence[e.index].folded]
        return sorted(flagged, key=lambda e: -e.effect)


_SCREENS: WeakKeyDictionary[Dataset, Screen | None] = WeakKeyDictionary()


def feature_title(name: str, label: str) -> str:
    """A feature as people read it: its label where it has one, and always its own name."""
    if not label or label == name or label.startswith(f"{name} ("):
        return label or name
    return f"{label} ({name})"


def matches(title: str, query: str) -> bool:
    """Whether a title holds every word of a search."""
    return all(word in title.casefold() for word in query.casefold().split())


def screen_features(dataset: Dataset) -> Screen | None:
    """Test every feature; None where the dataset has no groups to test against."""
    screen = cached_screen(dataset)
    return screen if screen and len(screen.table.groups) > 1 else None


def cached_screen(dataset: Dataset) -> Screen | None:
    """Also of a cohort that is all one group, where nothing is flagged."""
    if dataset not in _SCREENS:
        table = grouped_table(dataset)
        _SCREENS[dataset] = None if table is None else _screen(table, dataset)
    return _SCREENS[dataset]


def _screen(table: GroupedTable, dataset: Dataset) -> Screen:
    plain = table.unadjusted
    tests = _tests(plain)
    evidence = _evidence(plain, tests)
    if dataset.cohort is None:
        return Screen(table, evidence)

    titles, flagged = [e.title for e in evidence], np.array([e.flagged for e in evidence])
    is_study = dataset.study is not None
    reasons = restating_features(dataset.cohort, titles, tests, flagged, thorough=is_study)
    if table.design is not None:
        adjusted = _evidence(table, _tests(table))
        evidence = [replace(e, unadjusted=u) for e, u in zip(adjusted, evidence, strict=True)]
    best_first = [e.index for e in Screen(table, evidence).ranked]
    first = same_measures(table.values, best_first) if is_study else {}
    marked = [
        replace(
            e,
            restates=reasons.get(e.index, ""),
            same_as=titles[first[e.index]] if e.index in first else "",
            folded=is_study and (e.index in reasons or e.index in first),
        )
        for e in evidence
    ]
    return Screen(table, marked, is_study)


def _tests(table: GroupedTable) -> list[RankTest]:
    return [table.test(np.ascontiguousarray(column)) for column in table.values.T]


def _evidence(table: GroupedTable, tests: list[RankTest]) -> list[Evidence]:
    q = q_values([test.p_value for test in tests])
    evidence = []
    for index, (name, test) in enumerate(zip(table.features, tests, strict=True)):
        flagged = bool(q[index] <= FALSE_DISCOVERY_RATE)
        way = direction(test, table.groups, table.staged) if flagged else NO_DIRECTION
        evidence.append(
            Evidence(
                index=index,
                name=name,
                label=table.labels.get(name, ""),
                flagged=flagged,
                p_value=test.p_value,
                q_value=float(q[index]),
                effect=test.effect,
                sign=-1 if table.staged and _falls(way, trend(test)) else 1,
                direction=way,
                table=table,
            )
        )
    return evidence


def _falls(way: str, slope: float) -> bool:
    return way == "falls" or (way != "rises" and slope < 0)
