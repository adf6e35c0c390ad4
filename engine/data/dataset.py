"""A labelled tensor and the record of how it was made."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from engine.data.columns.entry import Entry
from engine.data.preparing.steps import Step
from engine.data.study import Study, Variable
from engine.tensors.nested import NestedTensor
from engine.tensors.sparse import SparseTensor as SparseTensor

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_LISTED = 100_000
_WELL_ATTENDED = 0.25  # of the fullest visit
_ORDINALS = (
    "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth",
    "eleventh", "twelfth",
)  # fmt: skip


@dataclass(frozen=True)
class Mode:
    """One axis of a tensor, with a label for each index."""

    name: str
    labels: Sequence[str]

    @classmethod
    def numbered(cls, name: str, length: int) -> "Mode":
        numbers = Numbering(length)
        return cls(name, numbers if length > _MOST_LISTED else list(numbers))


def spoken_mode(modes: Sequence[Mode | str], index: int) -> str:
    """What a sentence calls one of the modes, or of their names: "antigen", or "the first mode".

    Flags count modes from 0 and default names from 1, so "mode 1" could mean either of two.
    """
    mode = modes[index]
    name = mode if isinstance(mode, str) else mode.name
    if name != f"mode {index + 1}":
        return name
    return f"the {_ORDINALS[index]} mode" if index < len(_ORDINALS) else f"mode {index} (from 0)"


@dataclass(frozen=True)
class Numbering(Sequence[str]):
    """The labels "1", "2", … of a mode that is too long to list them."""

    length: int
    first: int = 1

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> Any:
        picked = range(self.first, self.first + self.length)[index]
        return list(map(str, picked)) if isinstance(picked, range) else str(picked)


@dataclass(frozen=True)
class Guess:
    """A choice that the reader made unasked, and the option that changes it."""

    option: str  # a field of ReadOptions
    value: Any
    text: str

    @property
    def shown(self) -> str:
        return ",".join(self.value) if isinstance(self.value, list) else str(self.value)


@dataclass(frozen=True)
class Coding:
    """How one feature's numbers come from a column of the table."""

    column: str
    levels: dict[str, float] = field(default_factory=dict)  # text → number; empty for numbers
    indicator: bool = False  # one level of a category: any other level is 0
    missing: list[float] = field(default_factory=list)  # codes that were read as missing


@dataclass(frozen=True, eq=False)
class Cohort:
    """Every usable subject of a table, and where each sits in the stage × subject × feature tensor.

    ``tensor[s, j] == scaled(values[rows[s, j]])``, or all NaN where ``rows`` is -1.
    """

    values: np.ndarray  # subjects × features in original units, NaN where missing
    subject_ids: list[str]
    stage_of: np.ndarray  # for each subject, an index into `stages`
    stages: list[str]  # the tensor's stages, in order of severity, after any merging
    stage_names: list[str]  # the same in plain words
    stage_column: str
    stage_counts: dict[str, int]  # label → subjects in the file, before any merging
    features: list[str]  # the columns' own names
    feature_labels: dict[str, str]  # name → description, where one is known
    dropped: dict[str, str]  # column → reason
    rows: np.ndarray  # stages × subjects drawn: indices into `values`, -1 for padding
    centre: np.ndarray
    scale: np.ndarray
    codings: dict[str, Coding] = field(default_factory=dict)  # by feature
    suspect_codes: dict[str, list[float]] = field(default_factory=dict)  # column → "don't know"s
    tensor_stage: dict[str, str] = field(default_factory=dict)  # file's label → one of `stages`
    matched_on: list[str] = field(default_factory=list)
    match_values: np.ndarray | None = None  # subjects × matched_on
    clip: float | None = None  # scaled values are held within ± this
    ordered: bool = True  # False for groups, such as sites, whose order means nothing

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """Values in original units, as the tensor holds them."""
        return standardise(np.array(values, float), self.centre, self.scale, self.clip)

    def __repr__(self) -> str:
        subjects, features = self.values.shape
        return f"Cohort({subjects:,} subjects, {features:,} features, {len(self.stages)} stages)"


@dataclass(frozen=True, eq=False)
class Visits:
    """The subject × visit × feature table behind a tensor: ``tensor == scaled(values)``.

    Times are in `unit`, from each subject's first visit if `from_first`. Visits that are only
    names have none.
    """

    values: np.ndarray  # in original units, NaN where missing; several in one visit are averaged
    labels: list[str]  # of the visits, in order of time
    attended: np.ndarray  # subjects × visits: whether anything was measured
    time_column: str
    logged: np.ndarray  # for each feature, whether the tensor holds log(value + shift)
    shift: np.ndarray
    centre: np.ndarray  # after any log
    scale: np.ndarray
    clip: float | None = None
    unit: str = ""  # "days", "weeks" and so on, where it is known
    at: np.ndarray | None = None  # each visit's time; for a bin, the median of the times in it
    edges: np.ndarray | None = None  # of the bins, if any; each holds its lower edge
    times: np.ndarray | None = None  # subjects × visits: the latest time in it, NaN if missed
    from_first: bool = False
    # Where a visit holds several times of one subject, the rows behind it: subjects × occasions.
    occasion_values: np.ndarray | None = None  # and × features, in original units
    occasion_times: np.ndarray | None = None  # rising; NaN after a subject's last
    occasion_visits: np.ndarray | None = None  # the visit that each falls in, or -1

    @property
    def planned_times(self) -> np.ndarray:
        """Each visit's time. Visits that are only names count as evenly spaced."""
        if self.at is None or not (np.diff(self.at) > 0).all():
            return np.arange(len(self.labels), dtype=float)
        return self.at

    @property
    def is_timed(self) -> bool:
        return self.planned_times is self.at

    @property
    def has_occasions(self) -> bool:
        return self.occasion_values is not None and self.is_timed

    @property
    def measured_once(self) -> np.ndarray:
        """For each feature, whether nobody has it at two visits."""
        return (~np.isnan(self.values)).sum(axis=1).max(axis=0) < 2

    @property
    def counts(self) -> np.ndarray:
        """How many subjects attended each visit."""
        return self.attended.sum(axis=0)

    @staticmethod
    def are_well_attended(counts: np.ndarray) -> np.ndarray:
        """Whether each visit has enough of the subjects for a course to be read there."""
        return counts >= _WELL_ATTENDED * counts.max()

    def scaled(self, values: np.ndarray) -> np.ndarray:
        """Values in original units, features last, as the tensor holds them."""
        values = take_logs(values, self.logged, self.shift)
        return standardise(values, self.centre, self.scale, self.clip)

    def unscaled(self, scaled: np.ndarray) -> np.ndarray:
        """The tensor's values or a model's, features last, in original units."""
        values = scaled * self.scale + self.centre
        values[..., self.logged] = np.exp(values[..., self.logged]) - self.shift[self.logged]
        return values

    def of_features(self, kept: np.ndarray) -> "Visits":
        parts = ("values", "logged", "shift", "centre", "scale", "occasion_values")
        return self._indexed(parts, (..., kept))

    def of_subjects(self, kept: np.ndarray) -> "Visits":
        occasions = ("occasion_values", "occasion_times", "occasion_visits")
        return self._indexed(("values", "attended", "times", *occasions), kept)

    def by_visit(self) -> "Visits":
        """Without the rows behind the visits."""
        return replace(self, occasion_values=None, occasion_times=None, occasion_visits=None)

    def _indexed(self, parts: Sequence[str], index: Any) -> "Visits":
        arrays = {part: getattr(self, part) for part in parts}
        return replace(self, **{part: a[index] for part, a in arrays.items() if a is not None})

    def __repr__(self) -> str:
        return "Visits({:,} subjects, {:,} visits, {:,} features)".format(*self.values.shape)


def standardise(
    values: np.ndarray, centre: np.ndarray, scale: np.ndarray, clip: float | None
) -> np.ndarray:
    """In place, since a biobank's table leaves no room for copies."""
    values -= centre
    values /= scale
    return values if clip is None else np.clip(values, -clip, clip, out=values)


def take_logs(values: np.ndarray, logged: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """A copy in which the `logged` features are log(value + shift), or NaN if that has none."""
    values, positive = values.copy(), values[..., logged] + shift[logged]
    values[..., logged] = np.log(np.where(positive > 0, positive, np.nan))
    return values


@dataclass(frozen=True, eq=False)
class Dataset:
    """What a fit needs, and what is needed to read its result."""

    name: str
    kind: Literal["cohort", "visits", "images", "array"]
    tensor: Any  # an array of three or more modes, NaN in its holes, or a Sparse or NestedTensor
    modes: list[Mode]
    sample_mode: int  # the mode whose indices are subjects, images or samples
    sample_labels: list[str] | None = None  # a known class for each index of that mode
    cohort: Cohort | None = None
    notes: list[str] = field(default_factory=list)  # what was guessed or done, in plain sentences
    options: dict[str, Any] = field(default_factory=dict)  # the reader's settings, as JSON values
    credit: str = ""
    simulated: bool = False
    guesses: list[Guess] = field(default_factory=list)
    study: Study | None = field(default=None, kw_only=True)  # with the clinical preset
    visits: Visits | None = field(default=None, kw_only=True)
    preparation: list[Step] = field(default_factory=list, kw_only=True)  # done to the values
    column_table: list[Entry] = field(default_factory=list, kw_only=True)  # if it was a table

    @property
    def covariates(self) -> list[Variable]:
        return self.study.covariates if self.study else []

    @property
    def is_nested(self) -> bool:
        """Whether each subject has a row of their own, in their own stage."""
        return isinstance(self.tensor, NestedTensor)

    @property
    def is_subsample(self) -> bool:
        """Whether it is the paper's tensor, which holds only some of a cohort's subjects."""
        return self.kind == "cohort" and not self.is_nested

    @property
    def sample_noun(self) -> str:
        return "subject" if self.cohort else "image" if self.kind == "images" else "sample"

    @property
    def sample_names(self) -> Sequence[str]:
        """A sample is an index of the sample mode or, in a cohort, a real subject."""
        return self.cohort.subject_ids if self.cohort else self.modes[self.sample_mode].labels

    @property
    def known_labels(self) -> list[str] | None:
        """Each sample's class, or each subject's stage in plain words."""
        if self.cohort is None:
            return self.sample_labels
        names = self.cohort.stage_names
        return [names[stage] for stage in self.cohort.stage_of] if len(names) > 1 else None

    def plot(self) -> "Figure":
        """The dashboard's subjects by stage, or its view of the first sample, in Plotly."""
        from engine.figures.plots import plot_dataset

        return plot_dataset(self)

    def __repr__(self) -> str:
        sizes = " × ".join(f"{mode.name[:30]} ({len(mode.labels):,})" for mode in self.modes)
        kind = f"{self.kind}, simulated" if self.simulated else self.kind
        return f"Dataset({self.name[:60]!r}, {kind}: {sizes}; {len(self.notes)} notes)"
