"""Each feature's own variances, as in a mixed model of that feature alone."""

from collections.abc import Iterator

import numpy as np

from engine.tensors.nested import BLOCK_CELLS

LEVEL, DRIFT, NOISE, RATE = range(4)  # the columns of `own`

_ENOUGH_VALUES = 4000  # of a feature, for its four numbers; more would only take longer
_RATES = 0.5, 2.0, 8.0  # tried first: times in the study that a drift forgets itself
_SLOWEST, _FASTEST = 0.2, 30.0  # the same; beyond them it is a level, or noise
_WIDEST = 6.0  # logarithm of a variance's largest ratio to the noise
_STRIDES = 1.2, 1.2, 0.6, 0.6, 0.3, 0.3, 0.15  # of the search, in logarithms
_LEAST_VARIANCE = 1e-12


def products_by_block(
    values: np.ndarray, times: np.ndarray, design: np.ndarray, own: np.ndarray
) -> Iterator[tuple[slice, np.ndarray]]:
    """Some subjects at a time, with their `weighted_products`."""
    from engine.solvers.visits.kernels import weighted_products

    height = max(4 * BLOCK_CELLS // (values.shape[2] * (design.shape[2] + 1) ** 2), 1)
    for top in range(0, len(values), height):
        rows = slice(top, top + height)
        yield rows, weighted_products(*as_read(values[rows], times[rows], design[rows], own))[0]


def as_read(*arrays: np.ndarray) -> list[np.ndarray]:
    """In the one form that the kernels are compiled for."""
    return [np.require(each, np.float64, ["C", "W"]) for each in arrays]


def spread_out(subjects: int, most: int) -> np.ndarray:
    """At most so many subjects, evenly through the study."""
    return np.linspace(0, subjects - 1, min(subjects, max(most, 1))).astype(int)


def own_variances(residuals: np.ndarray, times: np.ndarray, span: float) -> np.ndarray:
    """Features × (level, drift, noise, rate), by maximum likelihood."""
    from engine.solvers.visits.kernels import weighted_products

    usual = np.median((~np.isnan(residuals)).sum(axis=(0, 1)))
    rows = spread_out(len(times), int(len(times) * _ENOUGH_VALUES / max(usual, 1)))
    residuals, times, ones = as_read(residuals[rows], times[rows], np.ones((*times[rows].shape, 1)))
    counts = np.maximum((~np.isnan(residuals)).sum(axis=(0, 1)), 1)
    lowest, highest = [-_WIDEST, -_WIDEST, np.log(_SLOWEST)], [_WIDEST, _WIDEST, np.log(_FASTEST)]

    def tried(logs: np.ndarray) -> np.ndarray:
        """For each feature: its deviance, its noise, which is profiled out, and the `logs`."""
        logs = np.clip(logs, lowest, highest)
        products, log_dets = weighted_products(residuals, times, ones, _own(logs, 1.0, span))
        noise = np.maximum(products[..., 1, 1].sum(axis=0) / counts, _LEAST_VARIANCE)
        return np.column_stack([counts * np.log(noise) + log_dets, noise, logs])

    def better(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.where(other[:, :1] < one[:, :1] - 1e-6, other, one)

    # A feature that is measured once cannot tell them apart, and stays here: mostly level.
    best = tried(np.tile([2.0, -2.0, 0.0], (len(counts), 1)))
    for rate in _RATES:
        best = better(best, tried(np.tile([0.5, 0.5, np.log(rate)], (len(counts), 1))))
    for stride in _STRIDES:
        for direction in ([1, 1, 0], [1, 0, 0], [0, 1, 0], [0, 1, -1], [0, 0, 1]):
            logs, move = best[:, 2:], stride * np.array(direction)
            best = better(better(best, tried(logs + move)), tried(logs - move))
    return _own(best[:, 2:], best[:, 1], span)


def _own(logs: np.ndarray, noise: np.ndarray | float, span: float) -> np.ndarray:
    level, drift, rate = np.exp(logs).T
    return np.column_stack([level * noise, drift * noise, np.ones(len(logs)) * noise, rate / span])
