"""Subjects' scores and the components' courses, given the loadings."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from engine.solvers.visits.spline import roughness

_SWEEPS, _SETTLED = 30, 2e-3  # of expectation–maximisation; a course's change, over its size
# Deviance for each unit of a course's roughness over its mean square. A parabola then costs 6, so
# a course is straight unless the data bend it.
_STRAIGHTNESS = 0.05
_APART = 0.02  # the scores' correlations are shrunk by this, so that two cannot become one
_FAINTEST = 1e-4  # variance of a score whose loadings have unit length


@dataclass(frozen=True, eq=False)
class Evidence:
    """What some subjects' values say of each component, for each term of a design."""

    information: np.ndarray  # subjects × rank × rank × terms × terms
    pulls: np.ndarray  # subjects × rank × terms

    @classmethod
    def of(cls, products: np.ndarray, loadings: np.ndarray, weights: np.ndarray) -> "Evidence":
        """From `weighted_products` of the residuals. `weights` count each feature."""
        (subjects, features, terms), rank = products[..., 0, :-1].shape, loadings.shape[1]
        weighted = loadings * weights[:, None]
        pairs = (weighted[:, :, None] * loadings[:, None]).reshape(features, -1)
        information = pairs.T @ products[..., :-1, :-1].reshape(subjects, features, -1)
        shape = subjects, rank, rank, terms, terms
        return cls(information.reshape(shape), weighted.T @ products[..., -1, :-1])

    @classmethod
    def joined(cls, parts: Iterable["Evidence"]) -> "Evidence":
        arrays = zip(*((part.information, part.pulls) for part in parts), strict=True)
        return cls(*map(np.concatenate, arrays))

    def scores(self, courses: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their expected values and covariances. `courses` are rank × terms."""
        pairs = courses[:, None, :, None] * courses[None, :, None, :]
        precision = np.einsum("irskl,rskl->irs", self.information, pairs)
        return _posterior(precision, np.einsum("irk,rk->ir", self.pulls, courses), among)


def expected_scores(
    products: np.ndarray,
    term_of: np.ndarray,
    loadings: np.ndarray,
    weights: np.ndarray,
    among: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """As `Evidence.scores`, where each component's course is itself a term of the design."""
    weighted, rank = loadings * weights[:, None], len(among)
    precision, pulls = np.empty((len(products), rank, rank)), np.empty((len(products), rank))
    for term in np.unique(term_of):
        these = np.flatnonzero(term_of == term)
        pulls[:, these] = products[:, :, -1, term] @ weighted[:, these]
        for other in np.unique(term_of):
            those = np.flatnonzero(term_of == other)
            pairs = weighted[:, these, None] * loadings[:, None, those]
            precision[:, these[:, None], those] = np.tensordot(products[..., term, other], pairs, 1)
    return _posterior(precision, pulls, among)


def learnt_courses(
    evidence: Evidence, changing: np.ndarray, knots: np.ndarray, twins: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Rank × the spline's terms, for scores of unit variance; and the scores' correlations.

    A course of level has only the first term, which is constant. One of change has only the rest,
    so a level is what a subject came with. The last components repeat the loadings of their
    `twins`, with a course that ends where it began, so that a twin's score is the change that
    lasts. Subjects enter such a change partway, so neither course need start at 0.
    """
    (subjects, rank, terms), courses = evidence.pulls.shape, _first_courses(evidence, changing)
    line, passing = (knots - knots[0]) / (knots[-1] - knots[0]), slice(rank - len(twins), rank)
    courses[twins], courses[passing] = line, 4 * line * (1 - line)
    is_free = (np.arange(terms) > 0) == changing[:, None]
    is_free[twins], is_free[passing], is_free[passing, -1] = True, True, False
    among, free, bends = np.eye(rank), is_free.ravel(), _STRAIGHTNESS * roughness(knots)
    for _ in range(_SWEEPS):
        scores, doubts = evidence.scores(courses, among)
        squares = doubts + scores[:, :, None] * scores[:, None]
        gram = np.einsum("irs,irskl->rksl", squares, evidence.information)
        for r in np.flatnonzero(changing):
            gram[r, :, r] += bends / np.mean(courses[r] ** 2)
        gram = gram.reshape(rank * terms, -1)[np.ix_(free, free)]
        gram += np.diag(1e-9 * np.diag(gram) + 1e-12)
        fitted = np.zeros(rank * terms)
        pulls = np.einsum("ir,irk->rk", scores, evidence.pulls).ravel()
        fitted[free] = np.linalg.solve(gram, pulls[free])
        # The scores' spread moves into the courses, which saves most sweeps.
        spreads = np.sqrt(np.diag(squares.mean(axis=0)))
        among = squares.mean(axis=0) / np.outer(spreads, spreads) / (1 + _APART)
        np.fill_diagonal(among, 1)
        before, courses = courses, fitted.reshape(rank, terms) * spreads[:, None]
        is_faint = np.linalg.norm(courses, axis=1) ** 2 < _FAINTEST
        courses[is_faint] = before[is_faint]
        moves = np.linalg.norm(courses - before, axis=1) / np.linalg.norm(courses, axis=1)
        if moves.max(initial=0) < _SETTLED or subjects < 2:
            break
    return courses, among


def _first_courses(evidence: Evidence, changing: np.ndarray) -> np.ndarray:
    """For each component of change alone, the course in which subjects differ most."""
    courses = np.eye(1, evidence.pulls.shape[2]).repeat(len(changing), axis=0)
    for r in np.flatnonzero(changing):
        pulls, gram = evidence.pulls[:, r, 1:], evidence.information[:, r, r, 1:, 1:].sum(axis=0)
        gram = gram + (0.01 * np.diag(gram).mean() + 1e-12) * np.eye(len(gram))
        whitening = np.linalg.inv(np.linalg.cholesky(gram))
        course = whitening.T @ np.linalg.eigh(whitening @ pulls.T @ pulls @ whitening.T)[1][:, -1]
        courses[r] = np.append(0, course / abs(course).max())
    return courses


def _posterior(
    precision: np.ndarray, pulls: np.ndarray, among: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    doubts = np.linalg.inv(precision + np.linalg.inv(among))
    return np.einsum("irs,is->ir", doubts, pulls), doubts
