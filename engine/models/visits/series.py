"""A study's series about their mean courses: each feature's mixed model, with no components."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from engine.data.dataset import Dataset
from engine.data.visits.occasions import Occasions, occasions_of
from engine.models.cohort.covariates import Term, design, terms_of
from engine.solvers.visits.means import mean_effects, means_at
from engine.solvers.visits.own import own_variances, spread_out
from engine.solvers.visits.spline import knots_of

USUAL_OWN = (4.0, 0.0, 1.0, 1.0)  # level, drift, noise and rate: an intraclass correlation of 0.8
_FIRST_LOOK = 4000  # subjects, for the means about which the variances are found
_KNOWN: WeakKeyDictionary[Dataset, "Series"] = WeakKeyDictionary()  # the fit and the tests share it


@dataclass(frozen=True, eq=False)
class Series:
    occasions: Occasions
    knots: np.ndarray
    terms: list[Term]  # of the covariates
    matrix: np.ndarray  # their design
    mean_effects: np.ndarray
    own: np.ndarray  # features × (level, drift, noise, rate), of all that the means leave

    def means(self, times: np.ndarray) -> np.ndarray:
        """Subjects × times × features."""
        return means_at(times, self.knots, self.matrix, self.mean_effects)

    def residuals(self) -> np.ndarray:
        return self.occasions.values - self.means(self.occasions.times)


def series_of(dataset: Dataset) -> Series:
    if dataset not in _KNOWN:
        _KNOWN[dataset] = _fitted(dataset)
    return _KNOWN[dataset]


def _fitted(dataset: Dataset) -> Series:
    assert dataset.visits
    occasions = occasions_of(dataset.visits, dataset.tensor)
    subjects, _, features = occasions.values.shape
    covariates = dataset.covariates
    terms = terms_of(covariates)
    matrix = design(terms, covariates, subjects)
    knots = knots_of(occasions.times[~np.isnan(occasions.values).all(axis=2)])
    rows = spread_out(subjects, _FIRST_LOOK)
    some, usual = occasions.take(rows), np.tile(USUAL_OWN, (features, 1))
    level = np.zeros(len(terms), bool)
    effects = mean_effects(some.values, some.times, knots, matrix[rows], usual, level)
    residuals = some.values - means_at(some.times, knots, matrix[rows], effects)
    own = own_variances(residuals, some.times, knots[-1] - knots[0])
    effects = mean_effects(occasions.values, occasions.times, knots, matrix, own)
    return Series(occasions, knots, terms, matrix, effects, own)
