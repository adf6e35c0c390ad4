"""Subjects × features with a group for each subject: what the plain test reads."""

from collections import Counter
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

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
    repeats_left_out: int = 0

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.group_of, minlength=len(self.groups))

    @property
    def group_word(self) -> str:
        return "stage" if self.staged else "group"


def sample_groups(dataset: Dataset) -> tuple[list[str], np.ndarray]:
    """The samples' classes and each sample's index into them; no classes where none compare."""
    labels = dataset.sample_labels or []
    index = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    groups = list(index) if 1 < len(index) < len(labels) else []
    return groups, np.array([index[label] for label in labels], dtype=int)


def grouped_table(dataset: Dataset) -> GroupedTable | None:
    """The dataset as such a table, or None where it has no groups or no nameable features."""
    if dataset.cohort is not None:
        return _from_cohort(dataset.cohort)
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
    )


def _from_cohort(cohort: Cohort) -> GroupedTable:
    rows = _one_row_each(cohort.subject_ids)
    everyone = len(rows) == len(cohort.values)
    return GroupedTable(
        values=cohort.values if everyone else cohort.values[rows],
        group_of=cohort.stage_of[rows],
        groups=cohort.stage_names,
        features=cohort.features,
        labels=cohort.feature_labels,
        staged=cohort.ordered,
        subject_word="subjects",
        repeats_left_out=len(cohort.values) - len(rows),
    )


def _one_row_each(subject_ids: list[str]) -> np.ndarray:
    """Two visits of one subject are not two pieces of evidence, so one is drawn at random."""
    visits = Counter(subject_ids)
    if len(visits) == len(subject_ids):
        return np.arange(len(subject_ids))
    shuffled = np.random.default_rng(0).permutation(len(subject_ids))
    drawn = {subject_ids[row].strip() or int(row): row for row in shuffled}
    return np.sort(list(drawn.values()))
