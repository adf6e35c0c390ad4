"""Kinds of simulated tensor whose rank is known, and on which it is hard to choose."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.random import Generator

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


def planted(
    shape: Sequence[int],
    weights: Sequence[float],
    noise: float | np.ndarray,
    *,
    missing: float = 0.0,
    draw: Callable[[Generator, tuple[int, int]], np.ndarray] = Generator.standard_normal,
    errors: Callable[[Generator, Any], np.ndarray] = Generator.standard_normal,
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
}
