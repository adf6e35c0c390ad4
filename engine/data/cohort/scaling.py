"""Put a cohort's features on one scale."""

import numpy as np

from engine.data.dataset import Dataset
from engine.data.record import Record

_BLOCK = 4_000_000  # cells at a time, so that the working copies stay small


def feature_scaling(values: np.ndarray, method: str) -> tuple[np.ndarray, np.ndarray]:
    """Each column's centre and scale. A constant or empty column gets the scale 1."""
    if method == "none":
        return np.zeros(values.shape[1]), np.ones(values.shape[1])
    blocks = np.array_split(values, min(1 + values.size // _BLOCK, max(values.shape[1], 1)), axis=1)
    centres, scales = zip(*(_block_scaling(block, method) for block in blocks), strict=True)
    return np.concatenate(centres), np.concatenate(scales)


def chosen_scaling(record: Record) -> tuple[str, float | None]:
    """The method, and the limit at which scaled values are held."""
    options = record.options
    method = options.scaling or ("minmax" if options.preset == "paper" else "standard")
    if method != "standard" and options.clip:
        record.skip(["clip"], "the features are not standardised")
    clip = options.clip if method == "standard" and options.clip else None
    text = {
        "standard": "Features are standardised to mean 0 and SD 1",
        "minmax": "Features are scaled to run from 0 to 1",
        "none": "Features keep their original units",
    }[method]
    text += f", and held within ±{clip:g} SD in the tensor." if clip else "."
    record.guess("scaling", method, text)
    return method, clip


def _block_scaling(values: np.ndarray, method: str) -> tuple[np.ndarray, np.ndarray]:
    seen = ~np.isnan(values)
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
    """The centre and scale that the reader would have found, had it seen only `values`.

    Parameters
    ----------
    dataset : a table of subjects, from `read_dataset`.
    values : subjects × its features, in their original units.

    Returns
    -------
    ndarray, ndarray : each feature's centre, and its scale.

    Examples
    --------
    >>> from engine.data import cohort_scaling, load_sample
    >>> dataset = load_sample("cohort")  # simulated
    >>> centre, scale = cohort_scaling(dataset, dataset.cohort.values[:800])
    >>> len(centre) == len(scale) == len(dataset.cohort.features)
    True
    """
    return feature_scaling(values, dataset.options.get("scaling", "standard"))
