"""Subjects' levels, freed of the change that they share.

A mean over visits holds part of a subject's change. Left there, it would give every pattern of
change a component of level too.
"""

from dataclasses import dataclass

import numpy as np

from engine.models.cohort.covariates import effects_on
from engine.solvers.cohort.em import FactorModel
from engine.solvers.cohort.moments import pairwise
from engine.solvers.cohort.scores import Scorer
from engine.solvers.visits.contrasts import Contrasts

_LEADING, _MOST_LEADING = 0.5, 30  # of the largest loading, for a measure to speak for a pattern
_DOUBT = 3  # times the variance that uncertain scores of change should leave in the levels
_SECOND_COURSE = 0.3  # of the variance of a pattern's first course; a random walk's has about 0.2


@dataclass(frozen=True, eq=False)
class Entry:
    levels: np.ndarray  # subjects × measures
    leftovers: np.ndarray  # measures × patterns: the root of the covariance that change leaves
    staggered: np.ndarray  # the patterns that subjects pass through at times of their own


def entry_of(
    contrasts: Contrasts,
    change: FactorModel,
    columns: np.ndarray,
    spreads: np.ndarray,
    orders: list[int],
) -> Entry:
    """`change` is a model of the trends of these `orders`, in these measures with these SDs."""
    levels, patterns = contrasts.means.copy(), np.zeros((contrasts.means.shape[1], change.rank))
    patterns[columns] = change.loadings * spreads[:, None]
    weighted = change.loadings.T / change.noise
    doubts = np.diag(np.linalg.inv(np.linalg.inv(change.among) + weighted @ change.loadings))
    scores, allowed = {}, np.zeros(change.rank)
    for order in orders:
        trends = contrasts.trends[order][:, columns] / spreads
        scores[order] = Scorer(trends)(change.loadings, change.noise, change.among)
        levels += contrasts.at_entry[order] * (scores[order] @ patterns.T)
        allowed += _DOUBT * doubts * np.mean(contrasts.at_entry[order][:, columns] ** 2)
    matrix = np.hstack([np.ones((len(levels), 1)), *scores.values()])
    levels -= matrix @ effects_on(levels, matrix)
    if 1 in scores:  # whoever passes through a change early is high on average, and levels off
        slopes = effects_on(contrasts.means, np.hstack([matrix[:, :1], scores[1]]))[1:]
        along = (slopes.T * patterns).sum(axis=0) / (patterns**2).sum(axis=0)
        allowed += along**2 * scores[1].var(axis=0)
    left = np.array([_variance_along(pattern, levels) for pattern in patterns.T])
    is_change = left < allowed
    has_two = [len(scores) > 1 and _has_two_courses(scores, doubts, r) for r in range(change.rank)]
    leftovers = patterns * np.sqrt(np.maximum(left, 0) * is_change)
    return Entry(levels, leftovers, patterns[:, is_change & np.array(has_two, bool)])


def _variance_along(pattern: np.ndarray, levels: np.ndarray) -> float:
    """From the median pair of its measures, as a few pairs also share a trait of level."""
    leading = np.argsort(-abs(pattern))[:_MOST_LEADING]
    leading = leading[abs(pattern[leading]) >= _LEADING * abs(pattern).max()]
    if len(leading) < 2:
        return 0.0
    spreads = np.sqrt(np.nanmean(levels[:, leading] ** 2, axis=0)).clip(1e-9)
    ratios = spreads / pattern[leading]
    variances = pairwise(levels[:, leading] / spreads)[0] * np.outer(ratios, ratios)
    return float(np.median(variances[np.triu_indices(len(leading), 1)]))


def _has_two_courses(scores: dict[int, np.ndarray], doubts: np.ndarray, r: int) -> bool:
    """Whether a subject's line says little of their parabola, and both vary well beyond noise."""
    covariance = np.cov([each[:, r] for each in scores.values()])
    least, most = np.linalg.eigvalsh(covariance) - doubts[r] * (1 - doubts[r])
    return bool(least >= _SECOND_COURSE * most)
