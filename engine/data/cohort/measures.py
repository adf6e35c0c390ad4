"""What a table's values say of its features: one measure in two units, and 1/2 codes."""

import numpy as np

SAME_MEASURE = 0.998  # rank correlation; rounding in each unit keeps it short of 1
_SAME_SUBJECTS = 0.9  # of those who have the copy, the share who have the original too
_MOST_COMPARED = 500  # features, as every pair is tried; copies further down trouble no reader
_ENOUGH = 1500  # subjects; a correlation so near 1 needs no more
_FEWEST = 10  # subjects, for a correlation to count
_MOSTLY_ONE_TWO = 0.9  # of the answers; the rest may be codes such as 9 for "don't know"


def coded_one_two(column: np.ndarray) -> bool:
    """Whether the values are the codes 1 and 2, which often stand for yes and no."""
    seen = column[~np.isnan(column)]
    mostly = len(seen) and (seen <= 2).mean() >= _MOSTLY_ONE_TWO
    return bool(mostly and np.isin(seen, range(1, 10)).all())


def same_measures(values: np.ndarray, best_first: list[int]) -> dict[int, int]:
    """For each feature that is another in other units, the index of the one that is shown."""
    compared, values = best_first[:_MOST_COMPARED], thinned(values, _ENOUGH)
    seen = ~np.isnan(values[:, compared])
    alike = np.triu(rank_correlations(values, compared, compared) >= SAME_MEASURE, 1)
    first: dict[int, int] = {}
    for one, other in np.argwhere(alike):
        if compared[one] not in first and seen[seen[:, other], one].mean() >= _SAME_SUBJECTS:
            first.setdefault(compared[other], compared[one])
    return first


def thinned(values: np.ndarray, enough: int) -> np.ndarray:
    return values[:: max(len(values) // enough, 1)]


def rank_correlations(values: np.ndarray, rows: list[int], columns: list[int]) -> np.ndarray:
    """|Spearman's ρ| between two sets of features, over the subjects who have both."""
    used, place = np.unique(rows + columns, return_inverse=True)
    seen = ~np.isnan(values[:, used])
    ranks = np.zeros(seen.shape, order="F")
    for k, feature in enumerate(used):
        ranks[seen[:, k], k] = midranks(values[seen[:, k], feature]) - 0.5
    x, y = np.split(ranks[:, place], [len(rows)], axis=1)
    has_x, has_y = np.split(seen[:, place].astype(float), [len(rows)], axis=1)
    n = np.maximum(has_x.T @ has_y, 1)
    sum_x, sum_y = x.T @ has_y, has_x.T @ y
    spread = ((x * x).T @ has_y - sum_x**2 / n) * (has_x.T @ (y * y) - sum_y**2 / n)
    usable = (n >= _FEWEST) & (spread > 1e-9)
    covariance = np.abs(x.T @ y - sum_x * sum_y / n)
    return np.where(usable, covariance / np.sqrt(np.where(usable, spread, 1)), 0)


def midranks(values: np.ndarray) -> np.ndarray:
    """Each value's rank, from 0 to 1. Equal values share theirs."""
    _, value_of, ties = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(ties) - ties / 2) / max(len(values), 1))[value_of]
