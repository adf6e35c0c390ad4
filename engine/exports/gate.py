"""The gate in front of every export: a run's data and solution, less what would reveal a person.

Exports are computed from what comes out, so none can hold what was taken away here, nor let it be
worked out from a total.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.data.dataset import Cohort, Dataset, Mode
from engine.data.record import FEWEST_PEOPLE
from engine.exports.private_text import PrivateText, private_text
from engine.solvers.solution import Solution
from engine.tensors.nested import NestedTensor
from engine.tensors.slabs import is_mapped
from engine.tensors.sparse import SparseTensor

RARE_CLASS = "(rare)"
_FEW = f"fewer than {FEWEST_PEOPLE} people"


@dataclass(frozen=True, eq=False)
class Shared:
    dataset: Dataset
    solution: Solution
    text: PrivateText  # for sentences that were made from the whole run
    withheld: list[str]  # what is missing from the export, in sentences


def everything(dataset: Dataset, solution: Solution) -> Shared:
    """For an export that was asked to hold single subjects."""
    return Shared(_reworded(dataset, PrivateText([])), solution, PrivateText([]), [])


def anonymous(dataset: Dataset, solution: Solution) -> Shared:
    """With no ID, no text that under five people have, and no group of under five."""
    text, withheld = private_text(dataset), []
    if cohort := dataset.cohort:
        sizes = np.bincount(cohort.stage_of, minlength=len(cohort.stages))
        if (sizes < FEWEST_PEOPLE).all():
            dataset, solution = _nothing(dataset, solution)
            withheld.append(f"No finding is given, as every stage has {_FEW}.")
        elif (sizes < FEWEST_PEOPLE).any():
            dataset, solution = _only_stages(dataset, cohort, solution, sizes >= FEWEST_PEOPLE)
            withheld.append(
                f"Stages of {_FEW} are left out, with their subjects, so figures can differ a "
                "little from the dashboard's."
            )
    if dataset.visits and (dataset.visits.counts < FEWEST_PEOPLE).any():
        dataset, solution = _without_thin_visits(dataset, solution)
        withheld.append(f"Visits that {_FEW} attended are left blank.")
    return Shared(_reworded(_unnamed(dataset), text), solution, text, withheld)


def _nothing(dataset: Dataset, solution: Solution) -> tuple[Dataset, Solution]:
    modes = [Mode.numbered(mode.name, len(mode.labels)) for mode in dataset.modes]
    cells = np.broadcast_to(np.nan, solution.shape)
    bare = Dataset(dataset.name, "array", cells, modes, dataset.sample_mode)
    empty = [factor[:, :0] for factor in solution.raw_factors]
    return replace(bare, simulated=dataset.simulated), Solution(empty, 1.0)


def _only_stages(
    dataset: Dataset, cohort: Cohort, solution: Solution, stages: np.ndarray
) -> tuple[Dataset, Solution]:
    people = stages[cohort.stage_of]
    place = np.append(np.cumsum(people) - 1, -1)  # the last entry keeps padding at -1
    stage_of, rows = (np.cumsum(stages) - 1)[cohort.stage_of[people]], place[cohort.rows[stages]]
    tensor, visits, labels = dataset.tensor, dataset.visits, dataset.sample_labels
    kept: dict[int, np.ndarray]
    if visits:
        kept, tensor = {0: people}, tensor[people]
        times = None if visits.times is None else visits.times[people]
        visits = replace(
            visits, values=visits.values[people], attended=visits.attended[people], times=times
        )
        labels = labels and _picked(labels, people)
    elif isinstance(tensor, NestedTensor):
        kept, rows = {0: stages, 1: people}, rows[:, people]
        tensor = NestedTensor(tensor.values[people], stage_of, int(stages.sum()))
    else:
        kept, tensor = {0: stages}, tensor[stages]
    cohort = replace(
        cohort,
        values=cohort.values[people],
        subject_ids=_picked(cohort.subject_ids, people),
        stage_of=stage_of,
        stages=_picked(cohort.stages, stages),
        stage_names=_picked(cohort.stage_names, stages),
        rows=rows,
        match_values=None if cohort.match_values is None else cohort.match_values[people],
    )
    modes = [
        Mode(mode.name, _picked(mode.labels, kept[n])) if n in kept else mode
        for n, mode in enumerate(dataset.modes)
    ]
    factors = [factor[kept.get(n, slice(None))] for n, factor in enumerate(solution.raw_factors)]
    study = dataset.study and dataset.study.take(people)
    changes: dict[str, Any] = {"tensor": tensor, "modes": modes, "sample_labels": labels}
    dataset = replace(dataset, cohort=cohort, study=study, visits=visits, **changes)
    return dataset, _with_factors(solution, factors)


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
    subjects, course, features = solution.raw_factors
    modes = [dataset.modes[0], Mode(dataset.modes[1].name, labels), dataset.modes[2]]
    dataset = replace(dataset, tensor=dataset.tensor + blank[:, None], modes=modes, visits=visits)
    return dataset, _with_factors(solution, [subjects, course * kept[:, None], features])


def _with_factors(solution: Solution, factors: list[np.ndarray]) -> Solution:
    """A component that lay wholly in what was taken away is gone too."""
    alive = np.all([factor.any(axis=0) for factor in factors], axis=0)
    return replace(solution, raw_factors=[factor[:, alive] for factor in factors], labels=None)


def _unnamed(dataset: Dataset) -> Dataset:
    modes, cohort, classes = list(dataset.modes), dataset.cohort, dataset.sample_labels
    samples = modes[dataset.sample_mode]
    modes[dataset.sample_mode] = Mode.numbered(samples.name, len(samples.labels))
    if cohort:
        cohort = replace(cohort, subject_ids=[str(n + 1) for n in range(len(cohort.values))])
    elif dataset.kind == "array" and len(samples.labels) >= FEWEST_PEOPLE:
        for n, counts in _samples_in_slices(dataset.tensor, dataset.sample_mode).items():
            if (few := (counts > 0) & (counts < FEWEST_PEOPLE)).any():
                labels = [f"#{i + 1}" if few[i] else own for i, own in enumerate(modes[n].labels)]
                modes[n] = Mode(modes[n].name, labels)
    if classes:
        sizes = Counter(classes)
        classes = [name if sizes[name] >= FEWEST_PEOPLE else RARE_CLASS for name in classes]
    return replace(dataset, modes=modes, cohort=cohort, sample_labels=classes)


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
        outcome = study.outcome and replace(study.outcome, event=text.within(study.outcome.event))
        covariates = [replace(each, levels=text.within(each.levels)) for each in study.covariates]
        left_out = {text(why): count for why, count in study.left_out.items()}
        study = replace(study, covariates=covariates, outcome=outcome, left_out=left_out)
    notes, options = [*map(text, dataset.notes)], text.within(dataset.options)
    return replace(dataset, modes=modes, cohort=cohort, study=study, notes=notes, options=options)


def _picked(labels: Any, kept: np.ndarray) -> list[str]:
    return [labels[index] for index in np.flatnonzero(kept).tolist()]
