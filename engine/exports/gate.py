"""The gate in front of every export: a run's data and solution, less what would reveal a person.

Exports are computed from what comes out, so none can hold what was taken away here, nor let it be
worked out from a total.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from engine.analysis.disclosure import is_few
from engine.data.columns.entry import Entry
from engine.data.dataset import Cohort, Dataset, Mode, Numbering
from engine.data.record import FEWEST_PEOPLE, quoted_cell
from engine.data.subsets import take_stages
from engine.exports.far_edges import far_edges, without_far_edges
from engine.exports.private_text import PrivateText, private_text
from engine.packing import fields_of
from engine.solvers.solution import Solution
from engine.tensors.slabs import is_mapped
from engine.tensors.sparse import SparseTensor

RARE_CLASS = "(rare)"
_FEW = f"fewer than {FEWEST_PEOPLE} people"
_FEW_COUNTED = re.compile(rf"(?<![\w.,])[1-{FEWEST_PEOPLE - 1}] (subject|event)s?\b")
_EVENTS_TOLD = re.compile(r": [\d,]+ events? among [\d,]+ subjects?")
_WITHHOLDS: WeakKeyDictionary[Dataset, bool] = WeakKeyDictionary()  # every chart asks


@dataclass(frozen=True, eq=False)
class Shared:
    dataset: Dataset
    solution: Solution
    text: PrivateText  # for sentences that were made from the whole run
    withheld: list[str]  # what is missing from the export, in sentences


def everything(dataset: Dataset, solution: Solution) -> Shared:
    """For an export that was asked to hold single subjects."""
    return Shared(_reworded(dataset, PrivateText([])), solution, PrivateText([]), [])


def withholds_data(dataset: Dataset) -> bool:
    """Whether the gate takes a group, a visit or a time away, so that a chart of the whole data
    may show what an export would not."""
    if dataset not in _WITHHOLDS:
        cohort, visits = dataset.cohort, dataset.visits
        sizes = [*Counter(dataset.sample_labels or ()).values(), *(visits.counts if visits else ())]
        sizes += cohort.stage_counts.values() if cohort else ()
        is_named = any(
            n != dataset.sample_mode and not isinstance(mode.labels, Numbering)
            for n, mode in enumerate(dataset.modes)
        )
        _WITHHOLDS[dataset] = bool(
            is_few(np.array(sizes)).any()
            or far_edges(visits)
            or (is_named and _thin_slices(dataset))
        )
    return _WITHHOLDS[dataset]


def anonymous(dataset: Dataset, solution: Solution) -> Shared:
    """With no ID, no text that under five people have, and no group of under five."""
    text, withheld = private_text(dataset), []
    dataset = without_far_edges(dataset)
    if cohort := dataset.cohort:
        sizes = np.bincount(cohort.stage_of, minlength=len(cohort.stages))
        if (sizes < FEWEST_PEOPLE).all():
            dataset, solution = _nothing(dataset, solution)
            withheld.append(f"No finding is given, as every stage has {_FEW}.")
        elif (sizes < FEWEST_PEOPLE).any():
            dataset, kept = take_stages(dataset, np.flatnonzero(sizes >= FEWEST_PEOPLE))
            dataset = _told_without(dataset, cohort, sizes < FEWEST_PEOPLE)
            factors = [raw[kept.get(n, slice(None))] for n, raw in enumerate(solution.raw_factors)]
            solution = _with_factors(solution, factors)
            withheld.append(
                f"Stages of {_FEW} are left out, with their subjects, so figures can differ a "
                "little from the dashboard's."
            )
    if dataset.visits and (dataset.visits.counts < FEWEST_PEOPLE).any():
        dataset, solution = _without_thin_visits(dataset, solution)
        withheld.append(f"Visits that {_FEW} attended are left blank.")
    notes = [_FEW_COUNTED.sub(rf"under {FEWEST_PEOPLE} \1s", note) for note in dataset.notes]
    dataset = replace(dataset, notes=notes)
    return Shared(_reworded(_unnamed(dataset), text), solution, text, withheld)


def _told_without(dataset: Dataset, whole: Cohort, is_gone: np.ndarray) -> Dataset:
    """With an account of its reading that fits the stages that are left."""
    gone = PrivateText(compress(whole.stage_names, is_gone))
    # The events of everyone, less those of the others, would be those of the few.
    notes = [_EVENTS_TOLD.sub("", note) for note in dataset.notes if gone.label(note) == note]
    if study := dataset.study:
        counts = {f"in a stage of {_FEW}": int(is_gone[whole.stage_of].sum())}
        study = replace(study, left_out=study.left_out | counts)
    return replace(dataset, notes=notes, study=study)


def _nothing(dataset: Dataset, solution: Solution) -> tuple[Dataset, Solution]:
    modes = [Mode.numbered(mode.name, len(mode.labels)) for mode in dataset.modes]
    cells = np.broadcast_to(np.nan, solution.shape)
    bare = Dataset(dataset.name, "array", cells, modes, dataset.sample_mode)
    empty = [factor[:, :0] for factor in solution.raw_factors]
    return replace(bare, simulated=dataset.simulated), Solution(empty, 1.0)


def _without_thin_visits(dataset: Dataset, solution: Solution) -> tuple[Dataset, Solution]:
    visits = dataset.visits
    assert visits is not None
    kept = visits.counts >= FEWEST_PEOPLE
    blank = np.where(kept, 0, np.nan)
    labels = [label if kept[n] else f"visit {n + 1}" for n, label in enumerate(visits.labels)]
    visits = replace(
        visits,
        values=visits.values + blank[:, None],
        labels=labels,
        attended=visits.attended & kept,
        times=None if visits.times is None else visits.times + blank,
    )
    if visits.occasion_values is not None and visits.occasion_visits is not None:
        blanked = visits.occasion_values + blank[visits.occasion_visits, None]
        visits = replace(visits, occasion_values=blanked)
    subjects, course, features = solution.raw_factors
    modes = [dataset.modes[0], Mode(dataset.modes[1].name, labels), dataset.modes[2]]
    dataset = replace(dataset, tensor=dataset.tensor + blank[:, None], modes=modes, visits=visits)
    return dataset, _with_factors(solution, [subjects, course * kept[:, None], features])


def _with_factors(solution: Solution, factors: list[np.ndarray]) -> Solution:
    """A component that lay wholly in what was taken away is gone too."""
    alive = np.all([factor.any(axis=0) for factor in factors], axis=0)
    factors = [factor[:, alive] for factor in factors]
    return replace(solution, raw_factors=factors, labels=None, reader=None)


def _unnamed(dataset: Dataset) -> Dataset:
    modes, cohort, classes = list(dataset.modes), dataset.cohort, dataset.sample_labels
    samples = modes[dataset.sample_mode]
    modes[dataset.sample_mode] = Mode.numbered(samples.name, len(samples.labels))
    if cohort:
        cohort = replace(cohort, subject_ids=[str(n + 1) for n in range(len(cohort.values))])
    for n, few in _thin_slices(dataset).items():
        labels = [f"#{i + 1}" if few[i] else own for i, own in enumerate(modes[n].labels)]
        modes[n] = Mode(modes[n].name, labels)
    if classes:
        sizes = Counter(classes)
        classes = [name if sizes[name] >= FEWEST_PEOPLE else RARE_CLASS for name in classes]
    return replace(dataset, modes=modes, cohort=cohort, sample_labels=classes)


def _thin_slices(dataset: Dataset) -> dict[int, np.ndarray]:
    """By each mode of an array that has any, the slices in which few samples have a cell."""
    if dataset.kind != "array" or dataset.tensor.shape[dataset.sample_mode] < FEWEST_PEOPLE:
        return {}
    counts = _samples_in_slices(dataset.tensor, dataset.sample_mode)
    return {n: is_few(each) for n, each in counts.items() if is_few(each).any()}


def _samples_in_slices(tensor: Any, sample_mode: int) -> dict[int, np.ndarray]:
    """For each other mode, how many samples have a cell in each slice. A file too large for
    memory has no labels to hide."""
    others = [n for n in range(tensor.ndim) if n != sample_mode]
    if isinstance(tensor, SparseTensor):
        pairs = {n: np.unique(tensor.indices[:, [n, sample_mode]], axis=0) for n in others}
        return {n: np.bincount(pairs[n][:, 0], minlength=tensor.shape[n]) for n in others}
    if is_mapped(tensor):
        return {}
    seen = np.moveaxis(np.nan_to_num(tensor) != 0, sample_mode, 0)
    axes = range(1, tensor.ndim)
    return {
        n: seen.any(axis=tuple(other for other in axes if other != axis)).sum(axis=0)
        for n, axis in zip(others, axes, strict=True)
    }


def _reworded(dataset: Dataset, text: PrivateText) -> Dataset:
    cohort, study, modes = dataset.cohort, dataset.study, dataset.modes
    if cohort:
        names = {name: text.label(name, place) for place, name in enumerate(cohort.features)}
        cohort = replace(
            cohort,
            features=list(names.values()),
            feature_labels={
                names.get(name, name): text.label(label)
                for name, label in cohort.feature_labels.items()
            },
            codings={names.get(name, name): coding for name, coding in cohort.codings.items()},
            dropped={text.label(name): text(why) for name, why in cohort.dropped.items()},
            stages=[*map(text.label, cohort.stages)],
            stage_names=[*map(text.label, cohort.stage_names)],
        )
        modes = [*modes[:-1], Mode(modes[-1].name, cohort.features)]
        if dataset.kind == "cohort":
            modes[0] = Mode(modes[0].name, cohort.stages)
    if study:
        if outcome := study.outcome:
            event, competing = text.within(outcome.event), text.within(outcome.competing)
            outcome = replace(outcome, event=event, competing=competing)
        covariates = [replace(each, levels=text.within(each.levels)) for each in study.covariates]
        left_out = {text(why): count for why, count in study.left_out.items()}
        study = replace(study, covariates=covariates, outcome=outcome, left_out=left_out)
    notes, options = [*map(text, dataset.notes)], text.within(dataset.options)
    if "where" in options:  # the reader's note shows a value only where many rows have it
        options["where"] = [_condition(each, dataset.notes) for each in dataset.options["where"]]
    entries = [
        replace(Entry(**text.within(fields_of(each))), reason=text(each.reason))
        for each in dataset.column_table
    ]
    parts: dict[str, Any] = {"notes": notes, "options": options, "column_table": entries}
    return replace(dataset, modes=modes, cohort=cohort, study=study, **parts)


def _condition(text: str, notes: list[str]) -> str:
    name, sign, value = text.partition("=")
    is_rare = any(quoted_cell(value.strip("= ")) in note for note in notes)
    return f"{name}{sign}…" if is_rare else text
