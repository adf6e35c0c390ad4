"""The entries that lead a component, with one measure in two units counted once."""

from weakref import WeakKeyDictionary

import numpy as np

from engine.data.cohort.measures import same_measures
from engine.data.dataset import Dataset

MOST_LEADING = 8  # entries shown for a mode
LEADING_SHARE = 0.3  # of the largest loading
# Names, cards and heatmaps ask about the same features, on every page.
_COPIES: WeakKeyDictionary[Dataset, dict[tuple[int, ...], dict[int, int]]] = WeakKeyDictionary()


def leading_entries(
    loadings: np.ndarray, share: float = LEADING_SHARE, most: int = MOST_LEADING
) -> np.ndarray:
    """The indices of the largest loadings, largest first."""
    sizes = np.abs(loadings)
    order = np.argsort(-sizes, kind="stable")[:most]
    return order[sizes[order] >= share * sizes.max()]


def leading_features(
    dataset: Dataset, loadings: np.ndarray, share: float = LEADING_SHARE, most: int = MOST_LEADING
) -> np.ndarray:
    """The same, less a study's features that repeat an earlier one."""
    if dataset.study is None or dataset.cohort is None:
        return leading_entries(loadings, share, most)
    compared = leading_entries(loadings, min(share, LEADING_SHARE), 2 * max(most, MOST_LEADING))
    known, key = _COPIES.setdefault(dataset, {}), tuple(compared.tolist())
    if key not in known:
        known[key] = same_measures(dataset.cohort.values, list(key))
    order = leading_entries(loadings, share, 2 * most).tolist()
    return np.array([feature for feature in order if feature not in known[key]][:most])
