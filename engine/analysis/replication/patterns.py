"""Whether a component's features also move together in other people.

Regressing the features on their own scores would return the frozen loadings even from noise. So
each feature is set against the rest of its component, as an item is against the rest of a scale.
"""

from dataclasses import dataclass

import numpy as np

from engine.solvers.matching import SAME_COMPONENT

HOLDS, FAILS, UNCERTAIN, UNMEASURED = "holds", "does not hold", "too uncertain", "not measured"
LEAST_STRENGTH = 0.5  # of the first cohort's: with less, a pattern or an effect is another one
_LEADING = 0.25  # of the largest loading; smaller ones add more noise than they carry pattern
_LEAST_MEASURED = 0.5  # of the squared loadings; with less, the score is mostly filled in
_FEWEST_PAIRS = 10  # rows behind a correlation
_Z_95 = 1.96


@dataclass(frozen=True)
class Pattern:
    measured: float  # the share of its squared loadings on features that the second cohort has
    agreement: float  # the cosine between the two cohorts' feature–rest correlations
    strength: float  # how tightly its features move together, with 1 for as in the first cohort
    verdict: str


def compare_patterns(
    loadings: np.ndarray, first: np.ndarray, second: np.ndarray, people: int
) -> list[Pattern]:
    """The tables are rows × features with NaN in holes. The second's rows are of `people`."""
    counts = np.minimum(np.sum(~np.isnan(second), axis=0), people)
    return [_compare(column, first, second, counts) for column in loadings.T]


def _compare(
    loadings: np.ndarray, first: np.ndarray, second: np.ndarray, counts: np.ndarray
) -> Pattern:
    has = counts >= _FEWEST_PAIRS
    measured = float(np.sum(loadings[has] ** 2) / np.sum(loadings**2))
    if measured < _LEAST_MEASURED:
        return Pattern(measured, np.nan, np.nan, UNMEASURED)
    leading = has & (np.abs(loadings) >= _LEADING * np.abs(loadings).max())
    weights, counts = loadings[leading], counts[leading]
    before, after = (_correlations(table[:, leading]) for table in (first, second))
    compared = ~np.isnan(before + after) & ~np.eye(len(weights), dtype=bool)
    ours, theirs = (np.where(compared, each, 0) @ weights for each in (before, after))
    if weights @ ours <= 0:  # a single feature, with no others to move with
        return Pattern(measured, np.nan, np.nan, UNCERTAIN)
    agreement = float(ours @ theirs / (np.linalg.norm(ours) * np.linalg.norm(theirs) or 1))
    strength = float(weights @ theirs / (weights @ ours))
    # Were the features unrelated, each correlation would have a variance of 1 / n.
    variances = compared * np.outer(weights, weights) ** 2 / np.minimum.outer(counts, counts)
    margin = _Z_95 * np.sqrt(2 * variances.sum()) / (weights @ ours)
    if agreement >= SAME_COMPONENT and strength >= max(LEAST_STRENGTH, margin):
        return Pattern(measured, agreement, strength, HOLDS)
    is_clear = strength + margin < 1 or margin < 1 - SAME_COMPONENT
    return Pattern(measured, agreement, strength, FAILS if is_clear else UNCERTAIN)


def _correlations(table: np.ndarray) -> np.ndarray:
    import pandas as pd

    return pd.DataFrame(table).corr(min_periods=_FEWEST_PAIRS).to_numpy()
