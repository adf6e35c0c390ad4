"""The plain test: every feature against the stage, on all subjects, with no model involved."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from engine.analysis.features.grouped import GroupedTable, grouped_table
from engine.analysis.features.profiles import NO_DIRECTION, Profile, extremes, profile, shape, trend
from engine.analysis.features.rank_test import rank_test
from engine.analysis.features.restating import restating_features
from engine.data.dataset import Dataset

FALSE_DISCOVERY_RATE = 0.05


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the data alone say about one feature."""

    index: int  # its place in the feature mode
    name: str
    label: str  # empty where none is known
    flagged: bool
    p_value: float
    q_value: float  # Benjamini–Hochberg
    effect: float  # η, from 0 to 1
    sign: int  # 1 where it is higher in the later stages, −1 where lower
    direction: str
    profile: Profile
    restates: str  # why it restates the stage; empty where it does not
    coded_one_two: bool  # its values are the codes 1 and 2, often for yes and no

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

    @property
    def ranked(self) -> list[Evidence]:
        """Flagged features by falling effect, then the rest by rising p-value."""
        return sorted(
            self.evidence,
            key=lambda e: (not e.flagged, -e.effect if e.flagged else e.p_value, -e.effect),
        )

    @property
    def flagged(self) -> list[Evidence]:
        return [evidence for evidence in self.ranked if evidence.flagged]

    @property
    def restating(self) -> list[Evidence]:
        return [evidence for evidence in self.ranked if evidence.restates]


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
    if dataset not in _SCREENS:
        table = grouped_table(dataset)
        _SCREENS[dataset] = None if table is None else _screen(table, dataset)
    return _SCREENS[dataset]


def _screen(table: GroupedTable, dataset: Dataset) -> Screen:
    from scipy.stats import false_discovery_control

    columns = np.ascontiguousarray(table.values.T)
    tests = [rank_test(column, table.group_of, len(table.groups)) for column in columns]
    q_values = np.atleast_1d(false_discovery_control([test.p_value for test in tests]))
    flagged = q_values <= FALSE_DISCOVERY_RATE
    titles = [feature_title(name, table.labels.get(name, "")) for name in table.features]
    reasons = restating_features(dataset.cohort, titles, tests, flagged) if dataset.cohort else {}

    evidence = []
    for index, (name, test) in enumerate(zip(table.features, tests, strict=True)):
        if not flagged[index]:
            direction = NO_DIRECTION
        elif table.staged:
            direction = shape(test)
        else:
            direction = f"highest in {table.groups[extremes(test)[1]]}"
        evidence.append(
            Evidence(
                index=index,
                name=name,
                label=table.labels.get(name, ""),
                flagged=bool(flagged[index]),
                p_value=test.p_value,
                q_value=float(q_values[index]),
                effect=test.effect,
                sign=-1 if table.staged and _falls(direction, trend(test)) else 1,
                direction=direction,
                profile=profile(columns[index], table.group_of, len(table.groups)),
                restates=reasons.get(index, ""),
                coded_one_two=coded_one_two(columns[index]),
            )
        )
    return Screen(table, evidence)


def coded_one_two(column: np.ndarray) -> bool:
    """A few answers may have another one-digit code, such as 9 for "don't know"."""
    seen = column[~np.isnan(column)]
    return bool(len(seen) and np.isin(seen, range(1, 10)).all() and (seen <= 2).mean() >= 0.9)


def _falls(direction: str, slope: float) -> bool:
    return direction == "falls" or (direction != "rises" and slope < 0)
