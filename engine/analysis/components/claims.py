"""The tests that a card's sentence must pass: features that go together, and a link to groups."""

from math import comb

import numpy as np

from engine.analysis.features.rank_test import RankTest, rank_test
from engine.analysis.features.screen import NOTABLE_EFFECT
from engine.analysis.inference import FALSE_DISCOVERY_RATE


def move_with_first(values: np.ndarray, loadings: np.ndarray, features: int) -> np.ndarray:
    """Whether each column differs, as its loading says, between the subjects who are high and low
    in the first. The fit could have picked any pair of the `features`, so the test allows for all.
    """
    values = values[~np.isnan(values[:, 0])]
    first = values[:, 0]
    middle = np.median(first) if len(first) else 0
    high = max(first > middle, first >= middle, key=lambda side: min(side.sum(), (~side).sum()))
    confirmed = [True]
    for column, loading in zip(values.T[1:], loadings[1:], strict=True):
        test = rank_test(column, high, 2)
        agrees = test.mean_ranks[1] * loading * loadings[0] > 0
        passes = test.p_value * comb(features, 2) <= FALSE_DISCOVERY_RATE
        confirmed.append(bool(agrees and passes))
    return np.array(confirmed)


def is_link(test: RankTest, rank: int) -> bool:
    """Whether a score's test against the groups passes, with every component allowed for."""
    return test.p_value * rank <= FALSE_DISCOVERY_RATE and test.effect >= NOTABLE_EFFECT


def reach(loadings: np.ndarray) -> float:
    """The number of equal entries that would be as concentrated as these."""
    squares = loadings.astype(float) ** 2
    return float(squares.sum() ** 2 / (squares**2).sum()) if squares.any() else 0.0
