"""A dataset with other samples, fewer stages or fewer cells, and its labels to match."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.data.cohort.draw import own_rows, stack
from engine.data.cohort.scaling import cohort_scaling
from engine.data.dataset import Cohort, Dataset, Mode
from engine.tensors.folds import Fold
from engine.tensors.nested import NestedTensor
from engine.tensors.subsets import take_slices


def take_samples(dataset: Dataset, rows: np.ndarray) -> Dataset:
    """These indices of the sample mode, rising and perhaps repeated."""
    mode, classes, cohort = dataset.sample_mode, dataset.sample_labels, dataset.cohort
    if cohort and dataset.is_subsample:
        dataset = replace(dataset, cohort=replace(cohort, rows=cohort.rows[:, rows]))
    elif cohort:
        places = own_rows(cohort.stage_of[rows], len(cohort.stages))
        dataset = _of_subjects(dataset, cohort, rows, places)
    return replace(
        dataset,
        tensor=take_slices(dataset.tensor, mode, rows),
        modes=_narrowed(dataset.modes, mode, rows),
        sample_labels=classes and _picked(classes, rows),
    )


def take_stages(dataset: Dataset, stages: np.ndarray) -> tuple[Dataset, dict[int, np.ndarray]]:
    """These stages, rising, with their subjects; and the indices kept of each mode that shrank."""
    assert dataset.cohort
    cohort, kept = dataset.cohort, {}
    subjects = np.flatnonzero(np.isin(cohort.stage_of, stages))
    if dataset.is_subsample:
        places = np.where(cohort.rows < 0, -1, subjects.searchsorted(cohort.rows))
        dataset = _of_subjects(dataset, cohort, subjects, places)
    else:
        dataset, kept = take_samples(dataset, subjects), {dataset.sample_mode: subjects}
    assert dataset.cohort
    cohort = replace(
        dataset.cohort,
        stage_of=stages.searchsorted(dataset.cohort.stage_of),
        stages=_picked(cohort.stages, stages),
        stage_names=_picked(cohort.stage_names, stages),
        rows=dataset.cohort.rows[stages],
    )
    if dataset.visits:
        return replace(dataset, cohort=cohort), kept
    if dataset.is_nested:
        tensor = NestedTensor(dataset.tensor.values, cohort.stage_of, len(stages))
    else:
        tensor = dataset.tensor[stages]
    modes = _narrowed(dataset.modes, 0, stages)
    return replace(dataset, cohort=cohort, tensor=tensor, modes=modes), kept | {0: stages}


def without_fold(dataset: Dataset, fold: Fold) -> Dataset:
    """With a fold's cells as holes. A cohort is scaled afresh, so that they leave no trace."""
    left, cohort = fold.hidden_from(dataset.tensor), dataset.cohort
    if cohort is None or dataset.visits:
        return replace(dataset, tensor=left)
    drawn, hidden = cohort.rows >= 0, np.zeros(cohort.values.shape, dtype=bool)
    if dataset.is_nested:
        hidden = np.isnan(left.values)
    else:
        hidden[cohort.rows[drawn]] = np.isnan(left[drawn])
    values = np.where(hidden, np.nan, cohort.values)
    centre, scale = cohort_scaling(dataset, values)
    cohort = replace(cohort, values=values, centre=centre, scale=scale)
    return replace(dataset, cohort=cohort, tensor=stack(cohort, dataset.is_nested)[0])


def _of_subjects(
    dataset: Dataset, cohort: Cohort, subjects: np.ndarray, places: np.ndarray
) -> Dataset:
    """All that is known of these subjects, who have these `places` in the tensor."""
    visits, matched = dataset.visits, cohort.match_values
    cohort = replace(
        cohort,
        values=cohort.values[subjects],
        subject_ids=_picked(cohort.subject_ids, subjects),
        stage_of=cohort.stage_of[subjects],
        rows=places,
        match_values=None if matched is None else matched[subjects],
    )
    visits = visits and visits.of_subjects(subjects)
    study = dataset.study and dataset.study.take(subjects)
    return replace(dataset, cohort=cohort, study=study, visits=visits)


def _narrowed(modes: list[Mode], mode: int, kept: np.ndarray) -> list[Mode]:
    narrow = Mode(modes[mode].name, _picked(modes[mode].labels, kept))
    return [*modes[:mode], narrow, *modes[mode + 1 :]]


def _picked(labels: Sequence[str], kept: np.ndarray) -> list[str]:
    return [labels[index] for index in kept.tolist()]
