"""A study with visits, grouped by something that describes its subjects in place of the stage."""

from dataclasses import replace

import numpy as np

from engine.analysis.disclosure import is_few
from engine.data.cohort.draw import own_rows
from engine.data.dataset import Dataset
from engine.data.study import Variable

THIRDS = ["Lowest third", "Middle third", "Highest third"]
MOST_GROUPS = 12  # more do not fit under a panel


def groupings(dataset: Dataset) -> list[Variable]:
    """The attributes and covariates that can group a study with visits."""
    if dataset.visits is None or dataset.study is None:
        return []
    variables = {each.name: each for each in dataset.study.attributes + dataset.study.covariates}
    return [each for each in variables.values() if 1 < len(_groups(each)[0]) <= MOST_GROUPS]


def regrouped(dataset: Dataset, variable: Variable) -> Dataset:
    """The same tensor with other groups, so every solution of it still applies.

    A subject whose value is unknown or rare is in no group. A covariate no longer adjusts when it
    groups.
    """
    assert dataset.cohort is not None and dataset.study is not None
    names, group_of = _groups(variable)
    cohort = replace(
        dataset.cohort,
        stage_of=group_of,
        stages=names,
        stage_names=names,
        stage_column=variable.name,
        rows=own_rows(group_of, len(names)),
        ordered=False,
    )
    covariates = [each for each in dataset.study.covariates if each.name != variable.name]
    return replace(dataset, cohort=cohort, study=replace(dataset.study, covariates=covariates))


def thirds_of(values: np.ndarray) -> np.ndarray:
    """0, 1 or 2 for each value, and −1 for NaN. Equal values stay together."""
    cuts = np.nanquantile(values, [1 / 3, 2 / 3])
    return np.where(np.isnan(values), -1, np.searchsorted(cuts, values))


def _groups(variable: Variable) -> tuple[list[str], np.ndarray]:
    """A category's levels, or the thirds of an amount; only those of five people or more."""
    known = ~np.isnan(variable.values)
    if variable.levels is not None:
        names = [
            f"{variable.name} {each}" if each.isdecimal() else each for each in variable.levels
        ]
        index = variable.values
    elif known.any():
        names = THIRDS
        index = thirds_of(variable.values)
    else:
        return [], np.full(len(known), -1)
    known &= ~np.isin(index, np.flatnonzero(is_few(np.bincount(index[known].astype(int)))))
    used, place = np.unique(index[known].astype(int), return_inverse=True)
    group_of = np.full(len(known), -1)
    group_of[known] = place
    return [names[each] for each in used], group_of
