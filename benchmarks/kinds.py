"""Kinds of simulated tensor whose rank is known, and on which it is hard to choose.

The rule was developed on `KINDS`. `UNSEEN` was written afterwards: move a kind out of it once the
rule has been changed to suit that kind.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

from engine.tensors.products import reconstruct


@dataclass(frozen=True)
class Case:
    tensor: np.ndarray
    factors: list[np.ndarray]  # the truth, a column for each component
    settings: dict[str, Any] = field(default_factory=dict)  # what its owner would give

    @property
    def rank(self) -> int:
        return int(self.factors[0].shape[1])


Kind = Callable[[Generator], Case]
Errors = Callable[[Generator, Any], Any]


def planted(
    shape: Sequence[int],
    weights: Sequence[float],
    noise: float | np.ndarray,
    *,
    missing: float = 0.0,
    draw: Callable[[Generator, tuple[int, int]], np.ndarray] = Generator.standard_normal,
    errors: Errors = Generator.standard_normal,
    **settings: Any,
) -> Kind:
    """Columns come from `draw`. `noise` multiplies `errors`, in units of the signal's SD."""

    def make(rng: Generator) -> Case:
        factors = [draw(rng, (length, len(weights))) for length in shape]
        factors = [factor / np.linalg.norm(factor, axis=0) for factor in factors]
        factors[-1] *= weights
        tensor = reconstruct([factor.T for factor in factors])
        tensor = tensor + noise * tensor.std() * errors(rng, shape)
        return Case(np.where(rng.random(shape) < missing, np.nan, tensor), factors, settings)

    return make


def alone(shape: Sequence[int], errors: Callable[..., Any], rank: int, **settings: Any) -> Kind:
    """Noise with no structure, but for a mean if `rank` is 1."""
    factors = [np.ones((length, rank)) for length in shape]
    return lambda rng: Case(errors(rng, shape).astype(float), factors, settings)


def _then(kind: Kind, change: Callable[[Generator, np.ndarray], np.ndarray]) -> Kind:
    def make(rng: Generator) -> Case:
        case = kind(rng)
        return replace(case, tensor=change(rng, case.tensor))

    return make


def _four_rows(rng: Generator, size: tuple[int, int]) -> np.ndarray:
    return rng.uniform(0.2, 1.2, size) * (rng.random(size).argsort(axis=0) < 4)


def _with_outliers(rng: Generator, shape: Any) -> np.ndarray:
    return rng.normal(size=shape) + rng.choice([-100, 0, 100], shape, p=[0.01, 0.98, 0.01])


def _collinear(rng: Generator, size: tuple[int, int]) -> np.ndarray:
    return rng.normal(size=size) + 2 * rng.normal(size=(size[0], 1))


def _bells(rng: Generator, size: tuple[int, int]) -> np.ndarray:
    centres = rng.permutation(np.linspace(0.2, 0.8, size[1]))
    return np.exp(-(((np.linspace(0, 1, size[0])[:, None] - centres) / 0.18) ** 2))


def _skewed(rng: Generator, size: tuple[int, int]) -> np.ndarray:
    return rng.gamma(1, 1, size)


def _filtered(change: Callable[[np.ndarray], np.ndarray]) -> Errors:
    """White noise through a filter, with a variance of 1."""

    def errors(rng: Generator, shape: Any) -> np.ndarray:
        noise = change(rng.normal(size=shape))
        return noise / noise.std()

    return errors


def _own_levels(rng: Generator, shape: Any) -> np.ndarray:
    """Each fibre along the last mode has an offset, as large as the rest of the noise."""
    return (rng.normal(size=(*shape[:-1], 1)) + rng.normal(size=shape)) / np.sqrt(2)


def _own_lines(rng: Generator, shape: Any) -> np.ndarray:
    slopes = rng.normal(size=(*shape[:-1], 1))
    return _own_levels(rng, shape) + slopes * np.linspace(0, 1.5, shape[-1])


def _shared_by_channels(rng: Generator, shape: Any) -> np.ndarray:
    sources = rng.normal(size=(shape[1], shape[1])) / np.arange(1, shape[1] + 1) ** 0.7
    noise = sources @ rng.normal(size=shape)
    return noise / noise.std()


def _hum(rng: Generator, shape: Any) -> np.ndarray:
    """A wave of one frequency, with a phase of each fibre's own, over white noise."""
    phases = rng.uniform(0, 2 * np.pi, (*shape[:-1], 1))
    return np.sin(0.9 * np.arange(shape[-1]) + phases) + 0.7 * rng.normal(size=shape)


def _pink(noise: np.ndarray) -> np.ndarray:
    """Its power falls as 1 / frequency, along the first mode."""
    waves = np.fft.rfft(noise, axis=0)
    return np.fft.irfft(waves / np.sqrt(1 + np.arange(len(waves)))[:, None, None], len(noise), 0)


def _smooth_and_wild(rng: Generator, shape: Any) -> np.ndarray:
    return _SMOOTH(rng, shape) + rng.choice([-20, 0, 20], shape, p=[0.005, 0.99, 0.005])


def _counts(shape: tuple[int, ...], times: Errors) -> Kind:
    """Of rank 3 and a mean of about 8, with each rate multiplied by `times`."""
    rates = planted(shape, [1] * 3, 0, draw=_skewed, loss="poisson")
    return _then(rates, lambda rng, x: 1.0 * rng.poisson(8 * x / x.mean() * times(rng, shape)))


def _steps(rng: Generator, shape: Any) -> np.ndarray:
    """Each fibre's baseline jumps once, at a time of its own."""
    later = np.arange(shape[-1]) >= rng.integers(shape[-1], size=(*shape[:-1], 1))
    return later * rng.normal(size=(*shape[:-1], 1)) + 0.7 * rng.normal(size=shape)


def _batches(rng: Generator, shape: Any) -> np.ndarray:
    """Five samples in a row share half of their noise."""
    shared = rng.normal(size=(shape[0] // 5, *shape[1:])).repeat(5, axis=0)
    return (shared + rng.normal(size=shape)) / np.sqrt(2)


def _own_smoothness(rng: Generator, shape: Any) -> np.ndarray:
    """AR(1), with a correlation from 0 to 0.95 for each channel."""
    noise = rng.normal(size=shape)
    for channel, kept in enumerate(rng.uniform(0, 0.95, shape[1])):
        noise[:, channel] = lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise[:, channel])
    return noise


def _bursts(rng: Generator, shape: Any) -> np.ndarray:
    """In each trial, the noise's size wanders over time."""
    return np.exp(0.6 * _SMOOTH(rng, (shape[0], 1, shape[2]))) * rng.normal(size=shape)


def _two_offsets(rng: Generator, shape: Any) -> np.ndarray:
    return _own_levels(rng, shape) + 0.7 * rng.normal(size=(shape[0], 1, shape[2]))


def _gaps(rng: Generator, tensor: np.ndarray) -> np.ndarray:
    """Each fibre loses a run of twelve cells."""
    since = np.arange(tensor.shape[-1]) - rng.integers(tensor.shape[-1], size=tensor[..., :1].shape)
    return np.where((since >= 0) & (since < 12), np.nan, tensor)


def _log_ratios(rng: Generator, logs: np.ndarray) -> np.ndarray:
    """Sequencing counts of these log abundances, as centred log ratios, centred over subjects."""
    amounts = np.exp(logs / logs.std() + rng.normal(size=(logs.shape[1], 1)))
    ratios = np.log(rng.poisson(5000 * amounts / amounts.sum(axis=1, keepdims=True)) + 0.5)
    ratios -= ratios.mean(axis=1, keepdims=True)
    return ratios - ratios.mean(axis=0)


_SMOOTH = _filtered(lambda noise: lfilter([1], [1, -0.85], noise))
_TRIALS, _VISITS, _THREE = (25, 16, 48), (120, 15, 6), [1] * 3
_CUBE, _SMALL_CUBE = (30, 30, 30), (20, 20, 20)
KINDS: dict[str, Kind] = {
    "tall": planted((2000, 5, 12), [1] * 6, 1, missing=0.4, max_rank=12),
    "strong_and_weak": planted(_CUBE, [20, 20, *np.linspace(1, 0.5, 6)], 0.08),
    "small": planted((60, 4, 2), [1] * 4, 0.01),
    "mostly_zero": planted(
        (60,) * 3, np.linspace(1, 4, 10).tolist(), 0, draw=_four_rows, max_rank=12
    ),
    "heavy_tails": planted(
        _CUBE, [1] * 5, 0.3, errors=lambda rng, size: rng.standard_t(2, size), loss="huber"
    ),
    "outliers": planted(_CUBE, [1] * 5, 0.1, errors=_with_outliers, loss="huber"),
    "counts": _then(
        planted(_CUBE, [1] * 4, 0, draw=lambda rng, size: rng.gamma(0.5, 1, size), loss="poisson"),
        lambda rng, rates: rng.poisson(0.3 * rates / rates.mean()).astype(float),
    ),
    "Student t(3) alone": alone(
        _SMALL_CUBE, lambda rng, size: rng.standard_t(3, size), 0, loss="huber"
    ),
    "log-normal alone": alone(
        _SMALL_CUBE, lambda rng, size: rng.lognormal(size=size), 1, loss="huber"
    ),
    "rare counts alone": alone(
        _SMALL_CUBE, lambda rng, size: rng.poisson(0.05, size), 1, loss="poisson"
    ),
    "tall Gaussian alone": alone((1000, 4, 10), Generator.standard_normal, 0),
    "four modes": planted((12, 10, 8, 6), [1] * 4, 0.3, missing=0.2, max_rank=10),
    "uneven noise": planted((20, 25, 30), [1] * 3, np.geomspace(0.2, 2, 30)),
    "tall, uneven noise": planted((300, 6, 12), [1] * 3, np.geomspace(0.3, 1.2, 12), max_rank=10),
    "uncentred": planted((30, 25, 20), [1] * 4, 0.2, draw=Generator.random, max_rank=10),
    "collinear": planted((30, 25, 20), [1] * 4, 0.05, draw=_collinear, max_rank=10),
    "97% missing": planted((50, 50, 50), [1] * 3, 0.2, missing=0.97, max_rank=8),
    "tiny": planted((5, 4, 3), [1, 1], 0.05),
    "wide": planted((6, 8, 500), [1] * 4, 0.7, max_rank=10),
    "noiseless, float32": _then(
        planted(_SMALL_CUBE, [3, 2, 1], 0, max_rank=8), lambda _, tensor: tensor.astype(np.float32)
    ),
    "smooth noise": planted(_TRIALS, _THREE, 0.6, errors=_SMOOTH),
    "smooth noise alone": alone(_TRIALS, _SMOOTH, 0),
    "smooth noise, 30% missing": planted(_TRIALS, _THREE, 0.6, errors=_SMOOTH, missing=0.3),
    "blurred noise": planted(
        _TRIALS, _THREE, 0.5, errors=_filtered(lambda noise: gaussian_filter(noise, (0, 0, 2)))
    ),
    "random walks": planted(_TRIALS, _THREE, 0.5, errors=_filtered(lambda x: x.cumsum(axis=2))),
    "own levels": planted(_VISITS, _THREE, 0.6, errors=_own_levels),
    "own levels, 25% missing": planted(_VISITS, _THREE, 0.6, errors=_own_levels, missing=0.25),
    "noise shared by channels": planted(_TRIALS, _THREE, 0.5, errors=_shared_by_channels),
    "noise grows with the signal": _then(
        planted((25, 40, 20), _THREE, 0, draw=_bells, nonnegative=True),
        lambda rng, x: x + (0.05 * x + 0.01 * x.std()) * rng.normal(size=x.shape),
    ),
    "25 components": planted(_CUBE, [1] * 25, 0.3),
    "own levels and slopes": planted(_VISITS, [1] * 4, 0.4, errors=_own_lines),
    "mains hum": planted(_TRIALS, [1] * 4, 0.7, errors=_hum),
    "blurred in two modes": planted(
        (20, 32, 32), _THREE, 0.5, errors=_filtered(lambda x: gaussian_filter(x, (0, 1, 1)))
    ),
    "1/f noise along the samples": planted((64, 15, 12), [2, 1.5, 1], 0.6, errors=_filtered(_pink)),
    "differenced noise, four modes": planted(
        (14, 10, 8, 20), [1] * 4, 0.8, errors=_filtered(lambda x: x - np.roll(x, 1, axis=3))
    ),
    "smooth noise and wild cells": planted(
        _TRIALS, _THREE, 0.4, errors=_smooth_and_wild, loss="huber"
    ),
    "smooth noise on smooth peaks": planted((20, 40, 30), _THREE, 0.2, draw=_bells, errors=_SMOOTH),
    "log-normal factor on each cell": _then(
        planted((30, 25, 15), _THREE, 0, draw=_skewed, nonnegative=True),
        lambda rng, x: x * rng.lognormal(0, 0.25, x.shape),
    ),
    "counts with own levels": _counts(
        (50, 25, 8), lambda rng, shape: rng.gamma(10, 0.1, (*shape[:-1], 1))
    ),
    "counts with extra zeros": _counts((30, 30, 12), lambda rng, shape: rng.random(shape) > 0.15),
}
UNSEEN: dict[str, Kind] = {
    "baselines that jump": planted(_TRIALS, [1] * 4, 0.6, errors=_steps),
    "batches of samples": planted((50, 18, 12), _THREE, 0.6, errors=_batches),
    "a smoothness for each channel": planted(_TRIALS, [2, 1.5, 1], 0.7, errors=_own_smoothness),
    "bursts of noise": planted(_TRIALS, _THREE, 0.5, errors=_bursts),
    "offsets along two modes": planted((60, 14, 8), [1] * 5, 0.4, errors=_two_offsets),
    "offsets along two modes, alone": alone((60, 14, 8), _two_offsets, 0),
    "seasonal noise": planted(
        _TRIALS, [1] * 2, 0.8, errors=_filtered(lambda x: lfilter([1], [1, *[0] * 6, -0.8], x))
    ),
    "smooth noise with long gaps": _then(planted(_TRIALS, [1] * 5, 0.5, errors=_SMOOTH), _gaps),
    "long series, few samples": planted((6, 10, 400), _THREE, 0.7, errors=_SMOOTH),
    "microbiome log ratios": _then(
        planted((40, 50, 7), _THREE, 1, errors=_own_levels), _log_ratios
    ),
    "yes or no": _then(planted((80, 20, 10), _THREE, 1), lambda _, tensor: np.sign(tensor)),
    "a detector that saturates": _then(
        planted((25, 40, 20), _THREE, 0.05, draw=_bells, nonnegative=True),
        lambda _, tensor: np.minimum(tensor, np.quantile(tensor, 0.98)),
    ),
}
