"""From a study's visits to the correlations that its path is fitted to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from engine.data.dataset import Dataset
from engine.models.cohort.preparation import prepared
from engine.models.cohort.recipe import Recipe
from engine.models.visits.series import USUAL_OWN, Series, series_of
from engine.models.visits.tables import Table, Tables, tables_of
from engine.solvers.cohort.normal_scores import TERMS
from engine.solvers.cohort.worth import Appraiser
from engine.solvers.visits.contrasts import Contrasts, contrasts_of
from engine.solvers.visits.means import mean_effects, means_at, sloped_terms
from engine.tensors.nested import NestedTensor

# A large study keeps loadings of about 0.15, half of a cohort's least: most of a trend is noise, so
# even a marked change has small ones.
_LEAST_RELEVANT = 0.02


@dataclass(frozen=True, eq=False)
class Preparation:
    """S has a row for each measure's level, and then one for each measure's change."""

    series: Series
    measures: Recipe  # how the features became measures
    spread: csr_array  # features × measures
    hermite: np.ndarray
    contrasts: Contrasts
    tables: Tables

    @property
    def blocks(self) -> tuple[Table, Table]:
        return self.tables.levels, self.tables.changes

    @cached_property
    def columns(self) -> np.ndarray:
        """The measure of each row of S."""
        return np.concatenate([block.measures for block in self.blocks])

    @cached_property
    def is_change(self) -> np.ndarray:
        return np.arange(len(self.columns)) >= len(self.tables.levels.measures)

    @cached_property
    def appraiser(self) -> Appraiser:
        present = np.concatenate([block.present for block in self.blocks])
        return Appraiser(
            self.tables.levels.subjects, present * self.hermite[self.columns, 0], _LEAST_RELEVANT
        )

    @property
    def root(self) -> np.ndarray:
        return block_diag(*(block.root for block in self.blocks))

    def root_of_draw(self, counts: np.ndarray) -> np.ndarray:
        """With each subject counted so many times."""
        drawn = self.contrasts.take(np.repeat(np.arange(len(counts)), counts))
        tables = tables_of(drawn, self.hermite, self.appraiser.subjects, self.tables)
        return replace(self, tables=tables).root


def prepared_visits(dataset: Dataset) -> Preparation:
    series = series_of(dataset)
    times, came = series.occasions.times, ~np.isnan(series.occasions.values).all(axis=2)
    cohort = prepared(_stacked(dataset, series, came))
    count = cohort.table.shape[1]
    values = np.full((*came.shape, count), np.nan)
    values[came] = cohort.table
    if count:
        usual, sloped = np.tile(USUAL_OWN, (count, 1)), sloped_terms(series.mean_effects)
        effects = mean_effects(values, times, series.knots, series.matrix, usual, sloped)
        values -= means_at(times, series.knots, series.matrix, effects)
    contrasts = contrasts_of(values, times)
    hermite = np.eye(1, TERMS).repeat(count, axis=0) if cohort.hermite is None else cohort.hermite
    subjects = max(came.any(axis=1).sum() - np.linalg.matrix_rank(series.matrix), 1)
    tables = tables_of(contrasts, hermite, float(subjects))
    return Preparation(series, cohort.recipe, cohort.spread, hermite, contrasts, tables)


def _stacked(dataset: Dataset, series: Series, came: np.ndarray) -> Dataset:
    """A cohort with a row for each occasion, so that its features are read as a cohort's are."""
    rows, study = series.occasions.values[came], dataset.study
    tensor = NestedTensor(rows, np.zeros(len(rows), np.intp), 1)
    if study:
        study = replace(study, attributes=[], outcome=None).take(np.nonzero(came)[0])
    return replace(dataset, tensor=tensor, study=study)
