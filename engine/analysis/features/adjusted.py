"""The rank test and the profile of a feature, among subjects with the same covariates.

The test is the score test of the groups in a regression of the ranks on the covariates. Least
squares would refer it to one normal error for everyone, which fails for a rare answer in a small
stage, and wherever the old vary more than the young. So each group's mean residual is judged, as
without covariates, by the tail of real residuals: those of subjects whose covariates are like its
own. That errs on the side of caution where the covariates all but decide the group. Subjects with
an unknown covariate are left out.
"""

import numpy as np

from engine.analysis.adjustment import Design
from engine.analysis.disclosure import held_within
from engine.analysis.features.profiles import Profile, few_in_groups, intervals
from engine.analysis.features.rank_test import (
    RANK_LEVELS,
    RankTest,
    beyond_chance,
    chi_squared_tail,
    rank_table,
    tilt_statistic,
)
from engine.data.cohort.measures import midranks
from engine.data.record import FEWEST_PEOPLE

# With less of its variance left, a feature is a covariate in other words (year of birth), and its
# residuals are the spline's own error.
LEAST_LEFT = 0.01
_LEAST_CHANCE = 0.02  # of a group's share: a linear model of membership can fall below zero
_ALIASED = 1e-9  # relative eigenvalue below which a direction is rounding error


def adjusted_test(
    column: np.ndarray, group_of: np.ndarray, n_groups: int, design: Design
) -> RankTest:
    """The effect is the partial η, and the mean ranks are adjusted."""
    rows = np.flatnonzero(~np.isnan(column) & design.complete)
    ranks = midranks(column[rows])
    levels, counts = rank_table(ranks, group_of[rows], n_groups)
    present = np.flatnonzero(counts.sum(axis=1))
    nothing = RankTest(1.0, 0.0, np.zeros(n_groups), counts)
    if len(levels) < 2 or len(present) < 2:
        return nothing

    members = (group_of[rows] == present[:, None]).astype(float)
    sizes = members.sum(axis=1)
    fitted, parameters = _fitted(np.vstack([ranks, members]), design.matrix[rows])
    residuals, chances = ranks - fitted[0], fitted[1:]
    spread, left = residuals.std(), len(rows) - parameters
    contrasts = members - chances
    inverse, freedom = _inverse(contrasts @ contrasts.T, len(rows))
    if spread**2 < LEAST_LEFT * ranks.var() or not 0 < freedom < left:
        return nothing

    residuals /= spread
    sums = members @ residuals
    effects = inverse @ sums
    means = np.zeros(n_groups)
    means[present] = effects - sizes @ effects / len(rows)

    chances = np.maximum(chances, _LEAST_CHANCE * sizes[:, None] / len(rows))
    chances /= chances.sum(axis=0)
    scores, shares = _residual_table(residuals, chances)
    statistic = tilt_statistic(sums / sizes, sizes, scores, shares, np.diff(levels).max() / spread)
    # G takes the groups' sums as independent, but the regression ties them together. The score
    # statistic with and without those ties gives the factor between the two.
    weighted = chances * residuals**2
    apart = weighted.sum(axis=1)
    tied = (np.diag(apart) - weighted @ chances.T) * len(rows) / left
    if statistic:
        statistic *= sums @ _inverse(tied, len(rows))[0] @ sums / (sums**2 / apart).sum()
    effect = beyond_chance(sums @ effects / len(rows), freedom, left)
    return RankTest(chi_squared_tail(statistic, freedom), effect, means, counts)


def adjusted_profile(
    column: np.ndarray, group_of: np.ndarray, n_groups: int, design: Design
) -> Profile:
    """Each group's mean, had it the covariates of all these subjects, with robust (HC3) errors.

    There are no means where the covariates single out a group, as a site with one stage would.
    """
    known = np.where(design.complete, column, np.nan)
    sizes = np.bincount(group_of[~np.isnan(known)], minlength=n_groups)
    shown = np.flatnonzero(sizes >= FEWEST_PEOPLE)
    rows = np.flatnonzero(~np.isnan(known) & np.isin(group_of, shown))
    means, errors, worth, medians = np.full((4, n_groups), np.nan)
    if len(rows) <= len(shown) + design.matrix.shape[1]:
        return Profile(sizes, means, means, means, means)

    groups = group_of[rows] == shown[:, None]
    columns = np.empty((len(shown) + design.matrix.shape[1], len(rows)))
    columns[: len(shown)], covariates = groups, columns[len(shown) :]
    covariates[:] = design.matrix[rows].T
    covariates -= covariates.mean(axis=1, keepdims=True)
    weights = _inverse(columns @ columns.T, len(rows))[0] @ columns
    own = weights[: len(shown)]  # each mean as a weighted sum of the subjects' values
    centre = column[rows].mean()
    coefficients = weights @ (column[rows] - centre)
    residuals = column[rows] - centre - coefficients @ columns
    leverage = np.einsum("ki,ki->i", columns, weights)
    estimable = np.isclose(np.einsum("gi,gi->g", own, columns[: len(shown)]), 1)
    means[shown] = np.where(estimable, centre + coefficients[: len(shown)], np.nan)
    # A subject who is alone at a site has a leverage of 1.
    errors[shown] = np.sqrt(own**2 @ (residuals / np.maximum(1 - leverage, _ALIASED**0.5)) ** 2)
    worth[shown] = 1 / (own**2).sum(axis=1)
    levelled = column[rows] - coefficients[len(shown) :] @ covariates
    medians[shown] = [np.median(levelled[members]) for members in groups]
    figures = intervals(column[rows], means, errors, sizes, worth)
    found = Profile(sizes, *figures, held_within(medians, column[rows]))
    return found.without(few_in_groups(column[rows], group_of[rows], n_groups))


def _fitted(targets: np.ndarray, covariates: np.ndarray) -> tuple[np.ndarray, int]:
    """Least squares for every row of `targets`, and the degrees of freedom that it uses.

    By the normal equations, as a screen makes hundreds of these fits while a page waits.
    """
    columns = np.vstack([np.ones(len(covariates)), covariates.T])
    inverse, rank = _inverse(columns @ columns.T, len(covariates))
    return targets @ columns.T @ inverse @ columns, rank


def _inverse(gram: np.ndarray, subjects: int) -> tuple[np.ndarray, int]:
    """The pseudo-inverse and the rank of a sum over subjects of products of order one."""
    values, vectors = np.linalg.eigh(gram)
    kept = values > _ALIASED * subjects
    return vectors[:, kept] / values[kept] @ vectors[:, kept].T, int(kept.sum())


def _residual_table(residuals: np.ndarray, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Levels of the residuals, and for each group the share of subjects like its own at each."""
    level_of = ((residuals - residuals.min()) / np.ptp(residuals) * RANK_LEVELS).astype(np.intp)
    counts = np.bincount(level_of)
    used = counts > 0
    shares = np.array([np.bincount(level_of, chance)[used] for chance in chances])
    scores = np.bincount(level_of, residuals)[used] / counts[used]
    return scores, shares / shares.sum(axis=1, keepdims=True)
