"""Read new subjects, images or samples exactly as a dataset's own were read."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from engine.data import limits
from engine.data.arrays.images import stack_images
from engine.data.cohort.repeats import one_row_each
from engine.data.columns.identity import find_people
from engine.data.dataset import Cohort, Dataset, Numbering, Visits, spoken_mode
from engine.data.given import image_files
from engine.data.options import ReadOptions
from engine.data.preparing.steps import prepare_like
from engine.data.read import read_source
from engine.data.record import Record, counted, listed
from engine.data.second_cohort import feature_values, read_cohort_like, table_like, variables_like
from engine.data.sources import list_files
from engine.data.study import Variable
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
    covariates: Sequence[Variable] = ()  # those of a study's that the table has
    visits: Visits | None = None  # when they came, in a study with visits


def read_like(dataset: Dataset, source: Any) -> NewSamples:
    """Read new samples as a dataset's own were read.

    Parameters
    ----------
    dataset : the data that was fitted.
    source : in any form that `read_dataset` takes. A table needs no stage; its absent columns are
        missing, and its other columns ignored.

    Returns
    -------
    NewSamples : their `names`, their `values` and the reader's `notes`.

    Examples
    --------
    >>> from engine.data import load_sample, read_like
    >>> dataset = load_sample("serology")
    >>> read_like(dataset, dataset.tensor[:3]).values.shape
    (3, 6, 11)
    """
    carried = {name: dataset.options[name] for name in _CARRIED_OVER if name in dataset.options}
    if dataset.visits:
        new = read_cohort_like(dataset, source)
        assert new.cohort and new.study
        names = new.cohort.subject_ids
        return NewSamples(names, new.tensor, new.notes, new.study.covariates, new.visits)
    if dataset.cohort:
        carried |= {"preset": "clinical"} if dataset.study else {}
        return _subjects(dataset, dataset.cohort, source, Record(ReadOptions(**carried)))
    if dataset.kind == "images" and not hasattr(source, "shape"):
        record = Record(ReadOptions(**carried, image_size="{}x{}".format(*dataset.tensor.shape)))
        if images := image_files(list_files(source)[1], record):
            tensor, names, _ = stack_images(images, record)
            if "image_shape" in carried:
                record.note("Image files run from 0 to 1, and the fitted matrix may not.")
            return NewSamples(names, prepare_like(dataset.preparation, tensor, 2), record.notes)
    carried |= {"sample_mode": dataset.sample_mode, "label_variable": "none"}
    return _samples(dataset, read_source(source, Record(ReadOptions(**carried)), fewest=1))


def _subjects(dataset: Dataset, cohort: Cohort, source: Any, record: Record) -> NewSamples:
    table = table_like(dataset, source, record)
    people = find_people(table, record, table.columns.get(cohort.stage_column))
    names = [people.ids[person] for person in people.person_of]
    if people.repeat and record.edits.among("name", table):
        table, names = one_row_each(table, people, None, record), people.ids
    elif people.repeat:
        record.note(f"Some values of {people.id_name} repeat. Each row is scored on its own.")
    values, wanted = (
        feature_values(cohort, table, record),
        dataset.covariates,
    )
    covariates = variables_like(wanted, table, record)
    return NewSamples(names, values, record.notes, covariates)


def _samples(dataset: Dataset, new: Dataset) -> NewSamples:
    if new.cohort or len(new.modes) != len(dataset.modes):
        raise InputError(f"The new data must be a tensor of {len(dataset.modes)} modes, too.")
    shape, tensor = list(dataset.tensor.shape), new.tensor
    count = shape[dataset.sample_mode] = tensor.shape[dataset.sample_mode]
    # A long table may list a mode's labels in part, so they are matched by name.
    places = []
    for mode, (fitted, given) in enumerate(zip(dataset.modes, new.modes, strict=True)):
        index = {label: place for place, label in enumerate(fitted.labels)}
        name = spoken_mode(dataset.modes, mode)
        by_name = given.name == fitted.name and set(given.labels) <= set(index)
        if mode == dataset.sample_mode:
            places.append(list(range(count)))
        elif by_name and ("mode_columns" in new.options or len(given.labels) == len(index)):
            places.append([index[label] for label in given.labels])
        elif len(given.labels) == shape[mode] and "mode_columns" not in new.options:
            places.append(list(range(shape[mode])))
            if _are_at_odds(fitted.labels, given.labels):
                new.notes.append(
                    f"Along {name} the labels differ from the fit's: "
                    f"{listed(given.labels, 3)}, against {listed(fitted.labels, 3)}. They were "
                    "matched by position, so the scores hold only if they mean the same."
                )
        else:
            raise InputError(
                f"The new data do not fit along {name}: they have {len(given.labels):,} "
                f"entries ({listed(given.labels[:3])} …), the fit {shape[mode]:,} "
                f"({listed(fitted.labels[:3])} …)."
            )
    limits.require(prod(shape), limits.TENSOR_CELLS, "Cells in the new samples")
    values = np.full(shape, 0 if new.options.get("unlisted") == "zero" else np.nan)
    values[np.ix_(*places)] = tensor.to_dense() if isinstance(tensor, SparseTensor) else tensor
    given = ~np.isnan(values)
    values = prepare_like(dataset.preparation, values, dataset.sample_mode)
    if lost := int((given & np.isnan(values)).sum()):
        new.notes.append(
            f"Prepared as the fitted samples were, {counted(lost, 'cell')} became missing."
        )
    return NewSamples(list(new.modes[dataset.sample_mode].labels), values, new.notes)


def _are_at_odds(one: Sequence[str], other: Sequence[str]) -> bool:
    """Whether both are labels of their own, not a mere count, and differ."""
    count = list(Numbering(len(one)))
    return list(one) != list(other) and count not in (list(one), list(other))
