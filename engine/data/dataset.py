"""A labelled tensor and the record of how it was made."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class Mode:
    """One axis of a tensor, with a label for each index."""

    name: str
    labels: list[str]


@dataclass(frozen=True, eq=False)
class Cohort:
    """Every usable subject of a table, and where each sits in the stage × subject × feature tensor.

    ``tensor[s, j] == (values[rows[s, j]] - centre) / scale``, or all NaN where ``rows`` is -1.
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


@dataclass(frozen=True, eq=False)
class Dataset:
    """What a fit needs, and what is needed to read its result."""

    name: str
    kind: Literal["cohort", "images", "array"]
    tensor: Any  # an array of three or more modes, NaN where unobserved
    modes: list[Mode]
    sample_mode: int  # the mode whose indices are subjects, images or samples
    sample_labels: list[str] | None = None  # a known class for each index of that mode
    cohort: Cohort | None = None
    notes: list[str] = field(default_factory=list)  # what was guessed or done, in plain sentences
    options: dict[str, Any] = field(default_factory=dict)  # the reader's settings, as JSON values
    credit: str = ""
    simulated: bool = False
