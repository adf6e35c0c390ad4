"""What sets each cluster apart: features in their own units or, without a table, components.

The clusters were made from these same values, so a p-value would mean nothing, and none is given.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analysis.adjustment import adjusted_for
from engine.analysis.clusters.groups import METHODS, Clusters, find_clusters
from engine.analysis.clusters.soundness import Soundness
from engine.analysis.disclosure import rests_on_few
from engine.data.dataset import Coding, Dataset
from engine.data.record import FEWEST_PEOPLE, with_and
from engine.models import Components
from engine.tensors.nested import column_blocks

_MOST_FEATURES, _MOST_COMPONENTS = 5, 2  # named for each cluster
_MOST_NAMED = 3  # components in which groups were found; more are only counted
_SMALL = 0.2  # standard deviations: Cohen's smallest difference worth naming
_SAME_MEASURE = 0.98  # the correlation from which two features are one, in other units


@dataclass(frozen=True)
class Trait:
    """One thing in which a cluster differs from all the other samples."""

    label: str
    inside: float  # the cluster's mean or, with a `level`, the share that has it
    outside: float
    difference: float  # in standard deviations of all the samples
    level: str | None = None  # for a feature with two values
    few: tuple[bool, bool] = (False, False)  # whether each figure would tell of a few people

    @property
    def text(self) -> str:
        label = self.label if self.level is None else f"{self.label} = {self.level}"
        inside, outside = map(self._told, (self.inside, self.outside), self.few)
        return f"{label}: {inside} against {outside}"

    def _told(self, value: float, is_few: bool) -> str:
        if self.level is None:
            return "a withheld mean" if is_few else _figure(value)
        return ("a few" if value < 0.5 else "all but a few") if is_few else f"{value:.0%}"


@dataclass(frozen=True, eq=False)
class Description:
    """All that is said of some clusters. It gives no figure of fewer than five people."""

    found: Clusters
    soundness: Soundness
    traits: list[list[Trait]]  # for each cluster, the largest difference first
    verdict: str
    method: str  # how they were found, as a sentence
    private: bool  # whether the samples are people

    @property
    def rows(self) -> list[dict[str, str]]:
        """A table with a row for each cluster. Its traits hold users' text."""
        sizes, sound = self.found.sizes, self.soundness
        return [
            {
                "Cluster": str(number + 1),
                "Size": f"under {FEWEST_PEOPLE}"
                if self.private and size < FEWEST_PEOPLE
                else f"{size:,} ({size / sizes.sum():.0%})",
                "On resampling": f"{sound.readings[number]} (match {sound.jaccard[number]:.2f})",
                "What sets it apart": "; ".join(each.text for each in self.traits[number]),
            }
            for number, size in enumerate(sizes)
        ]


def describe_clusters(
    components: Components,
    found: Clusters | None = None,
    names: Sequence[str] | None = None,
) -> Description:
    """Judge and describe `found`: by default, clusters of the scores. `names` are components'."""
    dataset, found = components.dataset, found or find_clusters(components, "scores")
    if cohort := dataset.cohort:
        table, scaled = _subject_tables(dataset)
        labels = [cohort.feature_labels.get(name) or name for name in cohort.features]
        codings = [cohort.codings.get(name) for name in cohort.features]
        most, fewest = _MOST_FEATURES, FEWEST_PEOPLE
    else:
        table = scaled = components.score_matrix
        labels = [f"Score on {name}" for name in names or components.names]
        codings, most, fewest = [None] * len(labels), _MOST_COMPONENTS, 1
    rows, memberships = found.samples, found.clusters == np.arange(len(found.sizes))[:, None]
    blocks = (scaled[rows, some].astype(float) for some in column_blocks(scaled))
    differences = np.hstack([_differences(block, memberships, fewest) for block in blocks])
    traits = [
        [
            _trait(labels[column], table[rows, column], members, apart[column], codings[column])
            for column in _leading(scaled, rows, apart, most)
        ]
        for members, apart in zip(memberships, differences, strict=True)
    ]
    soundness = found.soundness()
    verdict = soundness.verdict(f"{dataset.sample_noun}s")
    method = _method_text(components, found, names or components.names)
    return Description(found, soundness, traits, verdict, method, bool(cohort))


def _method_text(components: Components, found: Clusters, names: Sequence[str]) -> str:
    dataset, how = components.dataset, METHODS[found.method]
    if found.groups:
        where = [f"{number + 1} ({names[number]})" for number in found.groups.components]
        if len(where) > _MOST_NAMED:
            how = f"a mixture of normals on {len(where)} components together"
        else:
            how = f"a mixture of normals on component{'s' * (len(where) > 1)} {with_and(where)}"
    text = f"{len(found.samples):,} {dataset.sample_noun}s were grouped by {how}"
    text += f" ({found.graph.neighbours} neighbours)" if found.graph else ""
    text += f", adjusted for {covariates}." if (covariates := adjusted_for(dataset)) else "."
    if found.groups and len(found.samples) < found.total:
        text += " The rest are in no cluster, as too few of those features were measured in them."
    if found.search and (unsearched := components.rank - found.search.components):
        text += (
            f" No gap was sought in {unsearched} of the {components.rank} components, for lack of "
            "continuous features: yes/no answers and floors make gaps of their own."
        )
    if found.search and found.search.groups and not found.groups:
        text += (
            f" Gaps do show between {found.search.groups.count} groups, which are found in the "
            "scores when the number of clusters is left automatic."
        )
    if dataset.visits:
        text += " Features are described by each subject's mean over visits."
    return text


def _subject_tables(dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Subjects × features in their own units, and as fitted; with visits, a subject's means."""
    if visits := dataset.visits:
        return _mean(visits.values, axis=1), _mean(visits.scaled(visits.values), axis=1)
    cohort, tensor = dataset.cohort, dataset.tensor
    assert cohort
    scaled = tensor.values if dataset.is_nested else cohort.scaled(cohort.values)
    return cohort.values, scaled


def _differences(table: np.ndarray, memberships: np.ndarray, fewest: int) -> np.ndarray:
    """Clusters × columns: by how many SDs the members differ from the rest, or else 0."""
    seen, centred = ~np.isnan(table), np.nan_to_num(table - _mean(table))
    inside, outside = memberships.astype(float), (~memberships).astype(float)
    counts = inside @ seen, outside @ seen
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = np.sqrt((centred**2).sum(axis=0) / seen.sum(axis=0))
        apart = (inside @ centred / counts[0] - outside @ centred / counts[1]) / spread
    return np.where((np.minimum(*counts) >= fewest) & (spread > 0), apart, 0)


def _leading(table: np.ndarray, rows: np.ndarray, apart: np.ndarray, most: int) -> list[int]:
    """The columns with the largest differences, each measure once."""
    kept: list[int] = []
    for column in np.argsort(-np.abs(apart), kind="stable")[: np.sum(np.abs(apart) >= _SMALL)]:
        if len(kept) == most:
            break
        if not any(_same_measure(table[rows, column], table[rows, other]) for other in kept):
            kept.append(int(column))
    return kept


def _same_measure(one: np.ndarray, other: np.ndarray) -> bool:
    both = ~np.isnan(one + other)
    one, other = (each[both] - _mean(each[both]) for each in (one, other))
    return bool(abs(one @ other) > _SAME_MEASURE * np.linalg.norm(one) * np.linalg.norm(other))


def _trait(
    label: str, values: np.ndarray, members: np.ndarray, difference: float, coding: Coding | None
) -> Trait:
    level, distinct = None, np.unique(values[~np.isnan(values)])
    if coding and len(distinct) == 2:  # name the value that the cluster has more of
        value = distinct[int(difference > 0)]
        words = {} if coding.indicator else {code: text for text, code in coding.levels.items()}
        level = ("no", "yes")[int(value)] if coding.indicator else words.get(value, f"{value:g}")
        values = np.where(np.isnan(values), np.nan, values == value)
    inside, outside = (float(_mean(values[side])) for side in (members, ~members))
    few_in, few_out = (
        coding is not None and rests_on_few(values[side & ~np.isnan(values)])
        for side in (members, ~members)
    )
    return Trait(label, inside, outside, float(difference), level, (few_in, few_out))


def _mean(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """As `np.nanmean`, without its warning where nothing is known."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis) / np.sum(~np.isnan(values), axis))


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
