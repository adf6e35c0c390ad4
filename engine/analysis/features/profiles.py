"""How one feature runs across the groups: its means with intervals, and its shape in a word."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.features.rank_test import RankTest

CONFIDENCE = 0.95
FEWEST = 3  # values; a mean of fewer says little, and all but reveals them
NO_DIRECTION = "no clear link"
_NOTABLE_Z = 2.5  # a step between two groups counts when it is this many standard errors …
_NOTABLE_SHARE = 1 / 3  # … and this share of the largest such step


@dataclass(frozen=True, eq=False)
class Profile:
    """One entry a group, in the feature's own units; NaN where too little is observed."""

    sizes: np.ndarray
    means: np.ndarray
    lows: np.ndarray
    highs: np.ndarray
    medians: np.ndarray


def profile(column: np.ndarray, group_of: np.ndarray, n_groups: int) -> Profile:
    """Means with Student's intervals, or Wilson's for a feature of two values."""
    from scipy.special import ndtri, stdtrit

    observed = ~np.isnan(column)
    values, group_of = column[observed].astype(float), group_of[observed]
    parts = [values[group_of == group] for group in range(n_groups)]
    sizes = np.array([len(part) for part in parts])
    means = np.array([part.mean() if len(part) >= FEWEST else np.nan for part in parts])
    medians = np.array([np.median(part) if len(part) >= FEWEST else np.nan for part in parts])
    n = np.where(sizes >= FEWEST, sizes, np.nan)
    tail = (1 + CONFIDENCE) / 2

    distinct = np.unique(values)
    if len(distinct) == 2:
        z, span = ndtri(tail), distinct[1] - distinct[0]
        share = np.clip((means - distinct[0]) / span, 0, 1)
        middle = distinct[0] + span * (n * share + z * z / 2) / (n + z * z)
        half = span * z * np.sqrt(n * share * (1 - share) + z * z / 4) / (n + z * z)
    else:
        spread = np.array([part.std(ddof=1) if len(part) > 1 else np.nan for part in parts])
        middle, half = means, stdtrit(n - 1, tail) * spread / np.sqrt(n)
    return Profile(sizes, means, middle - half, middle + half, medians)


def trend(test: RankTest) -> float:
    """The correlation of the groups' mean ranks with their order, from −1 to 1."""
    if test.effect == 0 and not test.mean_ranks.any():
        return 0.0
    # Capped, so that a huge first stage does not decide alone and a tiny one barely counts.
    weights = np.minimum(test.sizes, 100)
    covariance = np.cov(np.arange(len(weights)), test.mean_ranks, aweights=weights, ddof=0)
    return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))


def shape(test: RankTest) -> str:
    """The course of a feature over ordered stages, from the steps that stand clear of noise."""
    present = test.sizes > 0
    means, variances = test.mean_ranks[present], 1 / test.sizes[present]
    steps = np.triu(means[None, :] - means[:, None])  # from the row's stage to a later one
    steps *= np.abs(steps) >= _NOTABLE_Z * np.sqrt(variances[None, :] + variances[:, None])
    steps *= np.abs(steps) >= _NOTABLE_SHARE * np.abs(steps).max()
    up, down = steps > 0, steps < 0
    slope = trend(test)
    word = "rises" if slope > 0 else "falls"
    if not (up.any() and down.any()):
        return "rises" if up.any() else "falls" if down.any() else word
    valley = (down.any(axis=0) & up.any(axis=1)).any()
    peak = (up.any(axis=0) & down.any(axis=1)).any()
    if valley != peak and abs(slope) < 0.75:
        return "U-shaped" if valley else "peaks mid-way"
    return f"{word} unevenly" if abs(slope) >= 0.5 else "uneven"


def extremes(test: RankTest) -> tuple[int, int]:
    """The lowest and the highest group, each judged by the cautious end of its mean rank."""
    present = np.flatnonzero(test.sizes)
    means, errors = test.mean_ranks[present], 1 / np.sqrt(test.sizes[present])
    highest = np.argmax(np.where(means >= 0, means - errors, -np.inf))
    lowest = np.argmin(np.where(means <= 0, means + errors, np.inf))
    return int(present[lowest]), int(present[highest])


def strength(effect: float) -> str:
    """An effect size η in a word."""
    return "strong" if effect >= 0.4 else "moderate" if effect >= 0.2 else "weak"
