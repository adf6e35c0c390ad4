"""Read new subjects, images or samples exactly as a dataset's own were read."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from engine.data import limits
from engine.data.arrays.images import stack_images
from engine.data.cohort.encoding import encode
from engine.data.cohort.roles import find_subject_ids, subject_ids
from engine.data.dataset import Coding, Cohort, Dataset
from engine.data.options import ReadOptions
from engine.data.read import data_file, image_files, is_frame, read_recorded
from engine.data.record import Record, counted, listed
from engine.data.sources import list_files
from engine.data.tables.formats import frame_table, note_remarks, read_table
from engine.data.words import fold
from engine.errors import InputError
from engine.tensors.sparse import SparseTensor

# These say what the values mean. How a file is laid out is guessed afresh for each.
_CARRIED_OVER = (
    "missing_values", "censored", "channel", "transparent", "unlisted", "duplicates",
    "mode_columns", "value_column", "image_shape", "pixel_order", "sample_mode",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class NewSamples:
    names: list[str]
    values: np.ndarray  # subjects × features in original units, or a tensor like the dataset's
    notes: list[str]


def read_like(dataset: Dataset, source: Any) -> NewSamples:
    """A table needs no stage; its absent columns are missing, and its other columns ignored."""
    carried = {name: dataset.options[name] for name in _CARRIED_OVER if name in dataset.options}
    if dataset.cohort:
        return _subjects(dataset.cohort, source, Record(ReadOptions(**carried)))
    if dataset.kind == "images" and not hasattr(source, "shape"):
        record = Record(ReadOptions(**carried, image_size="{}x{}".format(*dataset.tensor.shape)))
        if images := image_files(list_files(source)[1], record):
            tensor, names, _ = stack_images(images, record)
            if "image_shape" in carried:
                record.note("Image files run from 0 to 1, and the fitted matrix may not.")
            return NewSamples(names, tensor, record.notes)
    carried |= {"sample_mode": dataset.sample_mode, "label_variable": "none"}
    return _samples(dataset, read_recorded(source, Record(ReadOptions(**carried))))


def _subjects(cohort: Cohort, source: Any, record: Record) -> NewSamples:
    if is_frame(source):
        table = frame_table(source, record)
    else:
        table = read_table(data_file(*list_files(source), record), record)
    columns = {fold(name): column for name, column in table.columns.items()} | table.columns
    values = np.full((table.rows, len(cohort.features)), np.nan)
    absent, used = {}, {}
    for index, feature in enumerate(cohort.features):
        coding = cohort.codings.get(feature, Coding(feature))
        if column := columns.get(coding.column) or columns.get(fold(coding.column)):
            values[:, index], used[column] = encode(column, coding), index
        else:
            absent[coding.column] = index
    if not used:
        raise InputError(f"The table has none of the fitted columns, such as {listed(absent, 4)}.")
    if absent:
        record.note(
            f"Absent, so read as missing: {counted(len(absent), 'column')}, {listed(absent)}."
        )
    if unread := [c.name for c, index in used.items() if np.isnan(values[c.present, index]).any()]:
        record.note(f"Codes, or text that the fit never saw, are missing in {listed(unread)}.")
    note_remarks(used, record)
    ids = find_subject_ids(table, cohort.stage_column, record)
    return NewSamples(subject_ids(ids, np.arange(table.rows), record), values, record.notes)


def _samples(dataset: Dataset, new: Dataset) -> NewSamples:
    if new.cohort or len(new.modes) != len(dataset.modes):
        raise InputError(f"The new data must be a tensor of {len(dataset.modes)} modes, too.")
    shape, tensor = list(dataset.tensor.shape), new.tensor
    count = shape[dataset.sample_mode] = tensor.shape[dataset.sample_mode]
    # A long table may list a mode's labels in part, so they are matched by name.
    places = []
    for mode, (fitted, given) in enumerate(zip(dataset.modes, new.modes, strict=True)):
        index = {label: place for place, label in enumerate(fitted.labels)}
        by_name = given.name == fitted.name and set(given.labels) <= set(index)
        if mode == dataset.sample_mode:
            places.append(list(range(count)))
        elif by_name and ("mode_columns" in new.options or len(given.labels) == len(index)):
            places.append([index[label] for label in given.labels])
        elif len(given.labels) == shape[mode] and "mode_columns" not in new.options:
            places.append(list(range(shape[mode])))
        else:
            raise InputError(
                f"The new data do not fit along {fitted.name}: they have {len(given.labels):,} "
                f"entries ({listed(given.labels[:3])} …), the fit {shape[mode]:,} "
                f"({listed(fitted.labels[:3])} …)."
            )
    limits.require(prod(shape), limits.TENSOR_CELLS, "Cells in the new samples")
    values = np.full(shape, 0 if new.options.get("unlisted") == "zero" else np.nan)
    values[np.ix_(*places)] = tensor.to_dense() if isinstance(tensor, SparseTensor) else tensor
    return NewSamples(list(new.modes[dataset.sample_mode].labels), values, new.notes)
