"""Samples that steer the model (leverage), and samples that it describes badly (residual)."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.checks.error_measure import ErrorMeasure
from engine.models import Components
from engine.tensors.blocks import cell_blocks

_FALSE_ALARMS = 0.05  # the chance that a limit flags any of a set of ordinary samples
_FEWEST_SAMPLES = 8  # fewer say too little about what is ordinary
_LEAST_EXCESS = 1.5  # times the median residual
_ROUNDING = 1e-4  # of the data's size: what is left of an exact fit


@dataclass(frozen=True, eq=False)
class Outliers:
    """One value a sample, NaN for a sample with no observed cell. A limit may be infinite."""

    leverage: np.ndarray  # from 0 to 1; the sum is the number of independent components
    residual: np.ndarray  # the root mean square (or deviance) over the sample's observed cells
    leverage_limit: float
    residual_limit: float

    @property
    def high_leverage(self) -> np.ndarray:
        return self.leverage > self.leverage_limit

    @property
    def high_residual(self) -> np.ndarray:
        return self.residual > self.residual_limit

    @property
    def flagged(self) -> np.ndarray:
        """The samples past either limit, the furthest first."""
        past = np.flatnonzero(self.high_leverage | self.high_residual)
        excess = np.maximum(
            self.leverage[past] / self.leverage_limit, self.residual[past] / self.residual_limit
        )
        return past[np.argsort(-excess, kind="stable")]


def find_outliers(components: Components) -> Outliers:
    """Measure every index of the sample mode; for a cohort, every real subject."""
    measure = _of_subjects if components.dataset.kind == "cohort" else _of_slices
    errors, counts, energy = measure(components)
    seen = counts > 0
    leverage, residual = np.full((2, len(seen)), np.nan)
    leverage[seen] = _leverage(components.score_matrix[seen])
    residual[seen] = np.sqrt(errors[seen] / counts[seen])
    if seen.sum() < _FEWEST_SAMPLES:
        return Outliers(leverage, residual, np.inf, np.inf)
    rounding = _ROUNDING * np.sqrt(energy / counts.sum())
    residual_limit = max(_residual_limit(residual[seen]), rounding) or np.inf
    return Outliers(leverage, residual, _leverage_limit(leverage[seen]), float(residual_limit))


def _of_slices(components: Components) -> tuple[np.ndarray, np.ndarray, float]:
    """Each one's deviance and observed cells, and the data's sum of squares."""
    solution, mode = components.solution, components.dataset.sample_mode
    errors, counts = np.zeros((2, solution.shape[mode]))
    energy, measure = 0.0, ErrorMeasure.of(components.dataset, solution)
    model = measure.measurable(components.model)
    for block in cell_blocks(model.dataset.tensor, mode):
        seen = ~np.isnan(block.values)
        deviances = measure.deviances(block.values, model.predict(solution, block))
        errors += block.sample_sums(np.where(seen, deviances, 0)) + measure.on_zeros(
            block, solution
        )
        counts += block.sample_sums(seen) + block.zero_counts()
        energy += np.nansum(block.values**2)
    return errors, counts, energy


def _of_subjects(components: Components) -> tuple[np.ndarray, np.ndarray, float]:
    cohort = components.dataset.cohort
    assert cohort
    scaled = cohort.scaled(cohort.values)
    errors = np.nansum((scaled - components.values_of(components.score_matrix)) ** 2, axis=1)
    return errors, (~np.isnan(scaled)).sum(axis=1), np.nansum(scaled**2)


def _leverage(scores: np.ndarray) -> np.ndarray:
    """The diagonal of A (AᵀA)⁺ Aᵀ."""
    vectors, sizes, _ = np.linalg.svd(scores.astype(np.float64), full_matrices=False)
    return np.sum(vectors[:, sizes > 1e-7 * sizes.max(initial=0)] ** 2, axis=1)


def _leverage_limit(leverage: np.ndarray) -> float:
    """With Gaussian scores, a leverage follows Beta(rank / 2, (samples − rank) / 2).

    At a high rank that is narrower than real scores ever are, so the limit is also at least three
    times the mean (the usual rule of thumb), or halfway from the mean to 1 if that is less.
    """
    from scipy.special import betainccinv

    count, rank = len(leverage), round(leverage.sum())
    if not 0 < rank < count - 1:
        return np.inf
    gaussian, mean = betainccinv(rank / 2, (count - rank) / 2, _FALSE_ALARMS / count), rank / count
    return float(max(gaussian, min(3 * mean, (1 + mean) / 2)))


def _residual_limit(residual: np.ndarray) -> float:
    """From the median and its absolute deviation, which outliers cannot drag after them.

    The cube root of a mean square is close to Gaussian.
    """
    from scipy.special import ndtri

    roots = residual ** (2 / 3)
    middle = np.median(roots)
    spread = np.median(np.abs(roots - middle)) / ndtri(0.75)
    limit = (middle - spread * ndtri(_FALSE_ALARMS / len(roots))) ** 1.5
    return float(max(limit, _LEAST_EXCESS * np.median(residual)))
