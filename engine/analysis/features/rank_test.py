"""A test, on ranks, of whether one feature differs between groups.

Kruskal–Wallis squares each group's departure in mean rank, which assumes a bell-shaped tail. That
is far from true of a rare answer in a small group, and a screen of hundreds of features lives in
the tail. Here a departure is measured by the Cramér rate function I of the feature's own ranks:

    G = 2 Σ_g n_g · I(mean rank of group g),   referred to χ² with (groups − 1) degrees of freedom.

G is the likelihood ratio of an exponential tilt. It equals Kruskal–Wallis for large groups and the
G-test for a yes/no answer.
"""

from dataclasses import dataclass

import numpy as np

from engine.data.cohort.measures import midranks

RANK_LEVELS = 128  # ranks are pooled to this many levels, so the rate function costs nothing
CONTINUITY = 0.5  # of the widest step between ranks, taken off each group's departure
SMALL_GROUP = 0.5  # a group of n counts for n / (n + SMALL_GROUP), as in Bartlett's correction
_LEAST_P = 1e-300  # anything smaller would be rounded to a false 0
_LEAST_EXPONENT = -60  # lower ones add nothing, and denormal numbers are slow
_STEPS = np.geomspace(1e-4, 1e3, 300)
_TILTS = np.concatenate([-_STEPS, [0.0], _STEPS])


@dataclass(frozen=True, eq=False)
class RankTest:
    """One feature against the groups."""

    p_value: float
    effect: float  # η: the correlation ratio of the ranks, less what chance gives; 0 to 1
    mean_ranks: np.ndarray  # for each group, in standard deviations of the ranks
    counts: np.ndarray  # groups × rank levels, in rising order of value

    @property
    def sizes(self) -> np.ndarray:
        """Observed values in each group."""
        return self.counts.sum(axis=1)


def rank_test(column: np.ndarray, group_of: np.ndarray, n_groups: int) -> RankTest:
    """Test one feature. Missing values, and groups with none observed, are left out."""
    observed = ~np.isnan(column)
    levels, counts = rank_table(midranks(column[observed]), group_of[observed], n_groups)
    sizes = counts.sum(axis=1)
    present, total = sizes > 0, sizes.sum()
    freedom = int(present.sum()) - 1
    if len(levels) < 2 or freedom < 1 or total <= freedom + 1:
        return RankTest(1.0, 0.0, np.zeros(n_groups), counts)

    shares = counts.sum(axis=0) / total
    scores = levels - shares @ levels
    scores /= np.sqrt(shares @ scores**2)
    means = counts @ scores / np.maximum(sizes, 1)
    step = np.diff(scores).max()
    statistic = tilt_statistic(means[present], sizes[present], scores, shares[None], step)
    effect = beyond_chance(sizes @ means**2 / total, freedom, total - 1)
    return RankTest(chi_squared_tail(statistic, freedom), effect, means, counts)


def rank_table(
    ranks: np.ndarray, group_of: np.ndarray, n_groups: int
) -> tuple[np.ndarray, np.ndarray]:
    """The mean rank of each level, and how many of each group lie at it."""
    level_of = (ranks * RANK_LEVELS).astype(np.intp)
    cells = group_of.astype(np.intp) * RANK_LEVELS + level_of
    counts = np.bincount(cells, minlength=n_groups * RANK_LEVELS).reshape(n_groups, RANK_LEVELS)
    totals = counts.sum(axis=0)
    used = totals > 0
    return np.bincount(level_of, ranks, RANK_LEVELS)[used] / totals[used], counts[:, used]


def tilt_statistic(
    means: np.ndarray, sizes: np.ndarray, scores: np.ndarray, shares: np.ndarray, step: float
) -> float:
    """G, for groups whose means depart by `means` from what chance gives.

    By chance a subject takes the rising `scores` with `shares`: one row for all groups, or one
    each. I(m) is the maximum over t of t·m − log E exp(t·score); a grid of t errs low, by under
    0.1%.
    """
    departures = np.sign(means) * np.maximum(np.abs(means) - CONTINUITY * step / sizes, 0)
    peak = np.maximum(_TILTS * scores[0], _TILTS * scores[-1])
    exponents = np.maximum(np.outer(scores, _TILTS) - peak, _LEAST_EXPONENT)
    cumulants = peak + np.log(shares @ np.exp(exponents))
    rates = (np.outer(departures + shares @ scores, _TILTS) - cumulants).max(axis=1)
    return float(2 * (sizes * sizes / (sizes + SMALL_GROUP)) @ np.maximum(rates, 0))


def beyond_chance(explained: float, freedom: int, out_of: int) -> float:
    """η, from the share of variance that `freedom` of `out_of` degrees of freedom explain."""
    return float(np.sqrt(np.clip(1 - (1 - explained) * out_of / (out_of - freedom), 0, 1)))


def chi_squared_tail(statistic: float, freedom: int) -> float:
    from scipy.special import chdtrc

    return max(float(chdtrc(freedom, statistic)), _LEAST_P)
