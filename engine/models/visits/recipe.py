"""All that a solution needs to score a subject and to draw their line."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.data.study import Variable
from engine.data.visits.occasions import Occasions
from engine.models.cohort.covariates import Term, design
from engine.solvers.visits.means import means_at
from engine.solvers.visits.own import DRIFT, LEVEL, NOISE, RATE, as_read, products_by_block
from engine.solvers.visits.scores import expected_scores
from engine.solvers.visits.spline import basis


@dataclass(frozen=True, eq=False)
class VisitsRecipe:
    """Saved runs hold these: a field may be added with a default, but never renamed."""

    knots: np.ndarray  # of every spline of time
    terms: list[Term]  # of the covariates
    mean_effects: np.ndarray  # their terms × the spline's × features
    own: np.ndarray  # features × (level, drift, noise, rate), of what the components leave
    weights: np.ndarray  # of the features in a score: repeated readings count once
    loadings: np.ndarray  # features × rank, on the tensor's scale
    courses: np.ndarray  # rank × the spline's terms, for scores of unit variance
    among: np.ndarray  # the scores' correlations
    is_change: np.ndarray  # for each component
    trait_of: np.ndarray  # its column of the factor model; two courses may share one
    # The rest have the meanings that they have in a cohort's recipe.
    effects: np.ndarray  # one row: the mean at each visit
    slopes: np.ndarray
    measure_of: np.ndarray  # for each row of S
    reach: np.ndarray
    alike: list[dict[str, Any]]
    subjects: float
    relevant: float  # the charge for a loading, for each subject of a large study
    covariate_share: float  # with the mean courses and the features' own levels and drifts

    def design(self, covariates: Sequence[Variable], subjects: int) -> np.ndarray:
        return design(self.terms, covariates, subjects)

    def in_order(self, order: np.ndarray) -> "VisitsRecipe":
        by_row = {name: getattr(self, name)[order] for name in ("courses", "is_change", "trait_of")}
        among = self.among[np.ix_(order, order)]
        return replace(self, loadings=self.loadings[:, order], among=among, **by_row)

    def courses_at(self, times: np.ndarray) -> np.ndarray:
        """`times` × rank."""
        return basis(self.knots, times) @ self.courses.T

    def means(self, times: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        return means_at(times, self.knots, matrix, self.mean_effects)

    def shared(self, times: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Subjects × times × features: the components' part."""
        return (self.courses_at(times) * scores[:, None]) @ self.loadings.T

    def scores(
        self, residuals: np.ndarray, times: np.ndarray, splines: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Subjects × rank, from their values less the means: expected scores, and their SDs."""
        scores, errors = np.zeros((2, len(times), len(self.among)))
        splines = basis(self.knots, times) if splines is None else splines
        for rows, expected, doubts in self._posteriors(residuals, times, splines):
            scores[rows], errors[rows] = expected, np.sqrt(np.einsum("irr->ir", doubts))
        return scores, errors

    def own_lines(
        self, residuals: np.ndarray, times: np.ndarray, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of what the means and the components leave: each feature's own level and drift at the
        `wanted` times, and each value less what the rest of its series predicts."""
        from engine.solvers.visits.kernels import smooth

        return smooth(*as_read(residuals, times, wanted, self.own))

    def line(
        self, one: Occasions, matrix: np.ndarray, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For one subject, `wanted` times × features: the expected value, and the SD about it of a
        new measurement. The doubt about their scores is included."""
        residuals, times = one.values - self.means(one.times, matrix), one.times[0]
        _, scores, doubts = next(
            self._posteriors(residuals, one.times, basis(self.knots, one.times))
        )
        line = (self.means(wanted[None], matrix) + self.shared(wanted[None], scores))[0]
        left, variances = (residuals - self.shared(one.times, scores))[0], np.empty(line.shape)
        there, here = self.courses_at(wanted), self.courses_at(times)
        for f, own in enumerate(self.own):
            seen = ~np.isnan(left[:, f])
            across = _covariance(own, wanted, times[seen])
            within = _covariance(own, times[seen], times[seen]) + own[NOISE] * np.eye(seen.sum())
            gains = np.linalg.solve(within, across.T).T
            line[:, f] += gains @ left[seen, f]
            unseen = (there - gains @ here[seen]) * self.loadings[f]
            variances[:, f] = own[:RATE].sum() - (gains * across).sum(axis=1)
            variances[:, f] += ((unseen @ doubts[0]) * unseen).sum(axis=1)
        return line, np.sqrt(np.maximum(variances, 0))

    def _posteriors(
        self, residuals: np.ndarray, times: np.ndarray, splines: np.ndarray
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        constant = np.eye(1, len(self.knots))
        terms = splines @ np.vstack([constant, self.courses[self.is_change]]).T
        term_of = np.cumsum(self.is_change) * self.is_change
        loadings = self.loadings * np.where(self.is_change, 1, self.courses[:, 0])
        used = np.union1d([0], np.flatnonzero(self.loadings.any(axis=1)))  # never none
        for rows, products in products_by_block(residuals[..., used], times, terms, self.own[used]):
            parts = loadings[used], self.weights[used], self.among
            yield rows, *expected_scores(products, term_of, *parts)


def _covariance(own: np.ndarray, times: np.ndarray, others: np.ndarray) -> np.ndarray:
    return own[LEVEL] + own[DRIFT] * np.exp(-own[RATE] * abs(times[:, None] - others))
