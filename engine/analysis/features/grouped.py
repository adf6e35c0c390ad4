"""Subjects × features with a group for each subject: what the univariate test reads."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod

import numpy as np

from engine.analysis.adjustment import Design, adjusted_for, covariates_of, design_matrix
from engine.analysis.disclosure import withheld_levels
from engine.analysis.features.adjusted import adjusted_profile, adjusted_test
from engine.analysis.features.profiles import Profile, profile
from engine.analysis.features.rank_test import RankTest, rank_test
from engine.data.dataset import Cohort, Dataset

MOST_CELLS_TESTED = 5000  # per sample of a labelled array; beyond this, cells are not features
_MOST_CELLS = 50_000_000  # in all, as the test holds a few copies in memory


@dataclass(frozen=True, eq=False)
class GroupedTable:
    """A cohort by stage, or a labelled array with one feature for each cell of a sample."""

    values: np.ndarray  # subjects × features, NaN where missing
    group_of: np.ndarray  # for each subject, an index into `groups`
    groups: list[str]
    features: list[str]
    labels: dict[str, str]
    staged: bool  # the groups are stages, so their order means something
    subject_word: str  # what its rows are, in the plural
    rows: np.ndarray  # for each subject, their place among the dataset's samples
    repeats_left_out: int = 0
    ungrouped: int = 0  # subjects left out, as their group is unknown
    first_values: bool = False  # of a study with visits
    design: Design | None = None  # the covariates, where there are any …
    adjusted_for: str = ""  # … and their labels
    categories: list[list[int]] = field(default_factory=list)  # features that are one's levels

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.group_of, minlength=len(self.groups))

    @property
    def group_word(self) -> str:
        return "stage" if self.staged else "group"

    @property
    def unadjusted(self) -> "GroupedTable":
        return replace(self, design=None, adjusted_for="")

    @property
    def tested(self) -> int:
        """The subjects that a test can use: those whose covariates are all known."""
        return len(self.values) if self.design is None else int(self.design.complete.sum())

    def test(self, column: np.ndarray) -> RankTest:
        """Whether a value of each subject differs between the groups, beyond the covariates."""
        if self.design is None:
            return rank_test(column, self.group_of, len(self.groups))
        return adjusted_test(column, self.group_of, len(self.groups), self.design)

    def profile(self, column: np.ndarray) -> Profile:
        if self.design is None:
            return profile(column, self.group_of, len(self.groups))
        return adjusted_profile(column, self.group_of, len(self.groups), self.design)

    def feature_profile(self, index: int) -> Profile:
        return self.profile(self.values[:, index]).without(self.gives_away(index))

    def gives_away(self, index: int) -> np.ndarray:
        """The groups in which this level's share would let a rare level's follow by subtraction."""
        hidden = np.zeros(len(self.groups), bool)
        for levels in (each for each in self.categories if index in each):
            answers = self.values[:, levels]
            for group in range(len(self.groups)):
                own = answers[(self.group_of == group) & ~np.isnan(answers).any(axis=1)]
                hidden[group] = withheld_levels(own.sum(axis=0), len(own))[levels.index(index)]
        return hidden


def sample_groups(dataset: Dataset) -> tuple[list[str], np.ndarray]:
    """The samples' classes and each sample's index into them; no classes where none compare."""
    labels = dataset.sample_labels or []
    index = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    groups = list(index) if 1 < len(index) < len(labels) else []
    return groups, np.array([index[label] for label in labels], dtype=int)


def grouped_table(dataset: Dataset) -> GroupedTable | None:
    """The dataset as such a table, or None for an array with no groups or no nameable features."""
    if dataset.cohort is not None:
        return _from_cohort(dataset)
    groups, group_of = sample_groups(dataset)
    if not groups or dataset.kind == "images" or not isinstance(dataset.tensor, np.ndarray):
        return None
    names = [mode.labels for n, mode in enumerate(dataset.modes) if n != dataset.sample_mode]
    if prod(map(len, names)) > MOST_CELLS_TESTED or dataset.tensor.size > _MOST_CELLS:
        return None
    samples = np.moveaxis(dataset.tensor, dataset.sample_mode, 0)
    return GroupedTable(
        values=samples.reshape(len(samples), -1),
        group_of=group_of,
        groups=groups,
        features=[" × ".join(cell) for cell in product(*names)],
        labels={},
        staged=False,
        subject_word="samples",
        rows=np.arange(len(samples)),
    )


def _from_cohort(dataset: Dataset) -> GroupedTable:
    cohort, covariates = dataset.cohort, covariates_of(dataset)
    assert cohort is not None
    people = _one_row_each(cohort.subject_ids)
    rows = people[cohort.stage_of[people] >= 0]
    everyone = len(rows) == len(cohort.values)
    return GroupedTable(
        values=cohort.values if everyone else cohort.values[rows],
        group_of=cohort.stage_of[rows],
        groups=cohort.stage_names,
        features=cohort.features,
        labels=cohort.feature_labels,
        staged=cohort.ordered,
        subject_word="subjects",
        rows=rows,
        repeats_left_out=len(cohort.values) - len(people),
        ungrouped=len(people) - len(rows),
        first_values=dataset.visits is not None,
        design=design_matrix(covariates, rows) if covariates else None,
        adjusted_for=adjusted_for(dataset),
        categories=_categories(cohort),
    )


def _categories(cohort: Cohort) -> list[list[int]]:
    levels = defaultdict(list)
    for index, name in enumerate(cohort.features):
        if (coding := cohort.codings.get(name)) and coding.indicator:
            levels[coding.column].append(index)
    return list(levels.values())


def _one_row_each(subject_ids: list[str]) -> np.ndarray:
    """Two visits of one subject are not two pieces of evidence, so one is drawn at random."""
    visits = Counter(subject_ids)
    if len(visits) == len(subject_ids):
        return np.arange(len(subject_ids))
    shuffled = np.random.default_rng(0).permutation(len(subject_ids))
    drawn = {subject_ids[row].strip() or int(row): row for row in shuffled}
    return np.sort(list(drawn.values()))
