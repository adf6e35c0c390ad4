"""Put a cohort's features on one scale."""

import numpy as np

from engine.data.dataset import Dataset


def feature_scaling(values: np.ndarray, method: str) -> tuple[np.ndarray, np.ndarray]:
    """Each column's centre and scale. A constant or empty column gets the scale 1."""
    seen = ~np.isnan(values)
    if method == "none":
        return np.zeros(values.shape[1]), np.ones(values.shape[1])
    low = values.min(axis=0, where=seen, initial=np.inf)
    high = values.max(axis=0, where=seen, initial=-np.inf)
    if method == "minmax":
        centre, scale = np.where(seen.any(axis=0), low, 0), high - low
    else:
        count = np.maximum(seen.sum(axis=0), 1)
        centre = values.sum(axis=0, where=seen) / count
        scale = np.sqrt(np.square(values - centre).sum(axis=0, where=seen) / count)
    return centre, np.where(high > low, scale, 1)


def cohort_scaling(dataset: Dataset, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre and scale that the reader would have found, had it seen only `values`."""
    return feature_scaling(values, dataset.options.get("scaling", "standard"))
