"""What is known of the samples, as groups that can colour a map."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.data.dataset import Dataset
from engine.data.study import Variable

_BANDS = 5  # an amount with more values than this is shown by fifths
UNKNOWN = "Not known"


@dataclass(frozen=True, eq=False)
class Colouring:
    title: str
    codes: np.ndarray  # for each sample, an index into `groups`; -1 if unknown
    groups: list[str]
    ordered: bool = False

    def names(self, samples: np.ndarray) -> list[str]:
        return [self.groups[code] if code >= 0 else UNKNOWN for code in self.codes[samples]]


def cluster_colouring(clusters: np.ndarray) -> Colouring:
    return Colouring("Cluster", clusters, [f"Cluster {n + 1}" for n in range(clusters.max() + 1)])


def known_colourings(dataset: Dataset) -> list[Colouring]:
    """The samples' labels; or the subjects' stages, covariates and attributes."""
    found = []
    if cohort := dataset.cohort:
        if len(cohort.stages) > 1:
            found.append(Colouring("Stage", cohort.stage_of, cohort.stage_names, cohort.ordered))
    elif labels := dataset.sample_labels:
        code_of = {label: code for code, label in enumerate(dict.fromkeys(labels))}
        found.append(Colouring("Label", np.array([code_of[x] for x in labels]), list(code_of)))
    if study := dataset.study:
        variables = {each.name: each for each in (*study.covariates, *study.attributes)}
        found += map(_of_variable, variables.values())
    return found


def _of_variable(variable: Variable) -> Colouring:
    known, title = ~np.isnan(variable.values), variable.label or variable.name
    values, codes = variable.values[known], np.full(len(known), -1)
    if variable.levels is not None:
        codes[known] = values
        return Colouring(title, codes, variable.levels)
    distinct = np.unique(values)
    if len(distinct) <= _BANDS:
        codes[known] = distinct.searchsorted(values)
        return Colouring(title, codes, [f"{value:g}" for value in distinct], True)
    places = 1 - int(np.floor(np.log10(values.std())))  # two figures of the spread
    cuts = np.unique(np.quantile(values, np.arange(1, _BANDS) / _BANDS).round(places))
    codes[known] = cuts.searchsorted(values)
    between = [f"Over {low:g}, to {high:g}" for low, high in pairwise(cuts)]
    return Colouring(title, codes, [f"Up to {cuts[0]:g}", *between, f"Over {cuts[-1]:g}"], True)
