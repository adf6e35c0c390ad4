"""How one feature runs across the groups: its means with intervals, and its shape in a word."""

from dataclasses import dataclass, replace

import numpy as np

from engine.analysis.disclosure import held_within, rests_on_few
from engine.analysis.features.rank_test import RankTest
from engine.analysis.inference import wilson_interval

CONFIDENCE = 0.95
MODERATE_EFFECT, STRONG_EFFECT = 0.2, 0.4  # η; near Cohen's medium and large effects
NO_DIRECTION = "no clear link"
_NOTABLE_Z = 2.5  # a step between two groups counts when it is this many standard errors …
_NOTABLE_SHARE = 1 / 3  # … and this share of the largest such step
_FULL_WEIGHT = 100  # subjects; a huge first stage must not decide a trend alone
_STRAIGHT, _SLOPED = 0.75, 0.5  # trends: too straight to be called a U; enough for "rises unevenly"


@dataclass(frozen=True, eq=False)
class Profile:
    """One entry a group, in the feature's own units; NaN where it would rest on few people."""

    sizes: np.ndarray
    means: np.ndarray
    lows: np.ndarray
    highs: np.ndarray
    medians: np.ndarray

    def without(self, groups: np.ndarray) -> "Profile":
        """With the figures of these groups, given as a mask, withheld."""
        parts = ("means", "lows", "highs", "medians")
        return replace(self, **{n: np.where(groups, np.nan, getattr(self, n)) for n in parts})


def few_in_groups(values: np.ndarray, group_of: np.ndarray, n_groups: int) -> np.ndarray:
    """For each group, whether its figures would describe fewer than five people."""
    return np.array([rests_on_few(values[group_of == group]) for group in range(n_groups)], bool)


def profile(column: np.ndarray, group_of: np.ndarray, n_groups: int) -> Profile:
    """Each group's mean, with its interval, and its median."""
    observed = ~np.isnan(column)
    values, group_of = column[observed].astype(float), group_of[observed]
    sizes = np.bincount(group_of, minlength=n_groups)
    means, errors, medians = np.full((3, n_groups), np.nan)
    for group in np.flatnonzero(~few_in_groups(values, group_of, n_groups)):
        part = values[group_of == group]
        means[group], medians[group] = part.mean(), np.median(part)
        errors[group] = part.std(ddof=1) / np.sqrt(len(part))
    return Profile(sizes, *intervals(values, means, errors, sizes, sizes), medians)


def intervals(
    values: np.ndarray, means: np.ndarray, errors: np.ndarray, sizes: np.ndarray, worth: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The means with Student's intervals, or Wilson's for a feature of two `values`.

    `worth` is the size of a plain sample whose mean would be as precise.
    """
    from scipy.special import stdtrit

    tail, distinct = (1 + CONFIDENCE) / 2, np.unique(values)
    means = held_within(means, values)
    if len(distinct) != 2:
        half = stdtrit(sizes - 1, tail) * errors
        return means, means - half, means + half
    span = distinct[1] - distinct[0]
    low, high = wilson_interval((means - distinct[0]) / span, worth)
    return means, distinct[0] + span * low, distinct[0] + span * high


def trend(test: RankTest) -> float:
    """The correlation of the groups' mean ranks with their order, from −1 to 1."""
    if test.effect == 0 and not test.mean_ranks.any():
        return 0.0
    weights = np.minimum(test.sizes, _FULL_WEIGHT)
    pair = np.array([np.arange(len(weights)), test.mean_ranks])
    pair -= (pair @ weights / weights.sum())[:, None]
    covariance = pair * weights @ pair.T  # np.cov's checks would cost a tenth of a whole screen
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
    if valley != peak and abs(slope) < _STRAIGHT:
        return "U-shaped" if valley else "peaks mid-way"
    return f"{word} unevenly" if abs(slope) >= _SLOPED else "uneven"


def direction(test: RankTest, groups: list[str], staged: bool) -> str:
    """A link in a word or two. Groups without an order have no shape."""
    return shape(test) if staged else f"highest in {groups[extremes(test)[1]]}"


def extremes(test: RankTest) -> tuple[int, int]:
    """The lowest and the highest group, each judged by the cautious end of its mean rank."""
    present = np.flatnonzero(test.sizes)
    means, errors = test.mean_ranks[present], 1 / np.sqrt(test.sizes[present])
    highest = np.argmax(np.where(means >= 0, means - errors, -np.inf))
    lowest = np.argmin(np.where(means <= 0, means + errors, np.inf))
    return int(present[lowest]), int(present[highest])


def strength(effect: float) -> str:
    """An effect size η in a word."""
    if effect >= STRONG_EFFECT:
        return "strong"
    return "moderate" if effect >= MODERATE_EFFECT else "weak"
