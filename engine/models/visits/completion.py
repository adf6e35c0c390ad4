"""From loadings to the rest of a solution: the courses, the scores and the features' own parts.

These come from the visits themselves, at their real times.
"""

import numpy as np

from engine.data.dataset import Visits
from engine.models.visits.preparation import Preparation
from engine.models.visits.recipe import VisitsRecipe
from engine.solvers.visits.own import DRIFT, LEVEL, NOISE, products_by_block, spread_out
from engine.solvers.visits.scores import Evidence, learnt_courses
from engine.solvers.visits.spline import basis
from engine.tensors.nested import row_blocks

_LEARNING_SUBJECTS = 2000  # for a course's few numbers; more would only take longer
_LEARNING_NUMBERS = 2_000_000  # of their evidence, which grows with the square of the rank
_FEWEST_LEARNING = 200  # subjects, whatever the rank
_LEAST_OWN = 0.05  # of a feature's level or drift stays its own, so that none decides a score


class Completion:
    """Holds what every solution of a path needs of the data."""

    def __init__(self, prepared: Preparation, tensor: np.ndarray, visits: Visits) -> None:
        planned = visits.planned_times
        self._followed = planned[visits.are_well_attended(visits.counts)]
        self._prepared, self._series, self.planned = prepared, prepared.series, planned
        series, occasions = prepared.series, prepared.series.occasions
        self._residuals = series.residuals()
        self._splines = basis(series.knots, occasions.times)
        self._visit_times = occasions.visit_times(planned)
        self._visit_splines = basis(series.knots, self._visit_times)
        self._gaps = self._residuals  # the tensor's cells less their means
        if occasions.values is not tensor:
            self._gaps = tensor - series.means(self._visit_times)
        measure_of = prepared.measures.measure_of
        self.weights = (measure_of >= 0) / np.bincount(measure_of + 1)[measure_of + 1]

    def own(self, common: np.ndarray) -> np.ndarray:
        """The features' own variances, if components take a `common` share of each row of S."""
        prepared, changes = self._prepared, self._prepared.tables.changes
        by_measure = np.zeros((prepared.spread.shape[1], 3))
        by_measure[prepared.columns, prepared.is_change.astype(int)] = common
        by_measure[changes.measures, 2] = changes.spreads**2
        of_level, of_change, trend = (prepared.spread.power(2) @ by_measure).T
        own, trend = self._series.own.copy(), trend * prepared.measures.variances
        of_drift = of_change * trend / np.maximum(trend - own[:, NOISE], 1e-12)
        stable = (own[:, LEVEL] + own[:, DRIFT]) * np.maximum(1 - of_level, _LEAST_OWN)
        own[:, DRIFT] *= np.maximum(1 - of_drift, _LEAST_OWN)
        own[:, LEVEL] = np.maximum(stable - own[:, DRIFT], np.minimum(own[:, LEVEL], stable / 2))
        return own

    def courses(
        self, loadings: np.ndarray, is_change: np.ndarray, twins: np.ndarray, own: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `learnt_courses`. A level is positive, and a change rises at its furthest."""
        knots, rank, used = self._series.knots, len(is_change), loadings.any(axis=1)
        if not used.any():
            return np.eye(1, len(knots)).repeat(rank, axis=0), np.eye(rank)
        most = _LEARNING_NUMBERS // (rank * len(knots)) ** 2
        rows = spread_out(len(self._splines), np.clip(most, _FEWEST_LEARNING, _LEARNING_SUBJECTS))
        values, times = self._residuals[rows][..., used], self._series.occasions.times[rows]
        lengths = np.maximum(np.linalg.norm(loadings, axis=0), 1e-12)
        evidence = Evidence.joined(
            Evidence.of(products, loadings[used] / lengths, self.weights[used])
            for _, products in products_by_block(values, times, self._splines[rows], own[used])
        )
        courses, among = learnt_courses(evidence, is_change, knots, twins)
        heights = basis(knots, self._followed) @ courses.T
        heights -= heights[0] * is_change
        signs = np.where(heights.max(axis=0) < -heights.min(axis=0), -1, 1)
        return courses * (signs / lengths)[:, None], among * np.outer(signs, signs)

    def scores(self, recipe: VisitsRecipe) -> np.ndarray:
        return recipe.scores(self._residuals, self._series.occasions.times, self._splines)[0]

    def sums_of_squares(
        self, recipe: VisitsRecipe, scores: np.ndarray
    ) -> tuple[np.ndarray, float, float]:
        """Of the observed cells: each component's, theirs together, and the error's."""
        squares, explained, error = np.zeros(scores.shape[1]), 0.0, 0.0
        times = self._series.occasions.times
        for rows in row_blocks(self._residuals.reshape(len(scores), -1)):
            gaps, holes = self._gaps[rows], np.isnan(self._gaps[rows])
            sizes = self._visit_splines[rows] @ recipe.courses.T * scores[rows, None]
            squares += ((~holes @ recipe.loadings**2) * sizes**2).sum(axis=(0, 1))
            shared = sizes @ recipe.loadings.T
            left = rest = gaps - shared
            if self._gaps is not self._residuals:
                sizes = self._splines[rows] @ recipe.courses.T * scores[rows, None]
                left = self._residuals[rows] - sizes @ recipe.loadings.T
            lines = recipe.own_lines(left, times[rows], self._visit_times[rows])[0]
            explained += _squares(shared, holes)
            error += _squares(rest - lines, holes)
        return squares, explained, error


def _squares(cells: np.ndarray, holes: np.ndarray) -> float:
    known = np.where(holes, 0, cells)
    return float(np.vdot(known, known))
