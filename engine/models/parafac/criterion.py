"""How long a description of the data each solution gives: its components, then its residuals.

Lengths are in units of −2 log likelihood, as BIC is. docs/choice.md gives an outline.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from engine.solvers.losses import slice_deviances
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells
from engine.tensors.cells.wild import wild_cells

# Smaller errors are rounding and early stopping, and tell no model from another.
_EXACT = {np.dtype(np.float32): 1e-4, np.dtype(np.float64): 1e-6}
_MEASURABLE = 100  # times that error: below it, a slice's share is lost in the rounding
_EVEN_CELLS = 10  # of average noise, added to each slice to steady its estimate
_LEAST_LEFT = 0.05  # of a slice's cells are taken to be free of the model, whatever its size
# A component along a single fibre cannot be told from that fibre being noisier than its slices
# suggest. It must beat noise of this many more times the average variance.
_FIBRE_NOISE = 2.0
_MEMORISED = 0.985  # of a slice's cells, as its leverage: nothing is left to check them by
_CANCELLED = 1e-13  # of the wild cells' deviance: what is left after taking it off is rounding
_JITTER = 1e-9  # lets the Gram matrix of more components than fibres be inverted


def description_length(solution: Solution, cells: Cells) -> float:
    """For comparing solutions of one tensor, with its noise taken to be even. Lower is better."""
    return ModelLength(solution, cells).even + residual_length(solution, cells)


def residual_length(solution: Solution, cells: Cells) -> float:
    """What it takes to state the residuals, up to a constant."""
    variance = noise_variance(solution, cells)
    return cells.observed * math.log(variance) + deviance(solution, cells) / variance


class ModelLength:
    """What it takes to state a solution's components, each as precisely as the data supports."""

    def __init__(self, solution: Solution, cells: Cells) -> None:
        self._solution, squares = solution, _squares(solution)
        lengths = np.array([[np.count_nonzero(counts)] for counts in cells.slice_counts])
        counts = np.minimum([(square > 0).sum(axis=0) for square in squares], lengths)
        factorials = _log_factorials(max(cells.shape))
        places = 2 * (factorials[lengths] - factorials[counts] - factorials[lengths - counts])
        signal = _signal(solution, squares, cells) / noise_variance(solution, cells)
        # A column is stated whole, or as its non-zero values and their places; and how many.
        columns = np.minimum(_values(signal, lengths), _values(signal, counts) + places)
        columns += 2 * np.log(lengths)
        # What a component gains from noise of the average size, which is less than its length.
        by_chance = np.sqrt(counts).sum(axis=0) ** 2 + places.sum(axis=0)
        self._by_chance = np.minimum(by_chance, np.sqrt(lengths).sum() ** 2)
        narrowness = np.array([(square**2).sum(axis=0) for square in squares])
        fibres = narrowness.min(axis=0) / narrowness.prod(axis=0)  # along its widest mode
        self.even = float(columns.sum() + self._by_chance @ (_FIBRE_NOISE / fibres**2))

    def under(self, noise: Sequence[np.ndarray]) -> float:
        """With `relative_noise`: a component pays for what it gains from the noisier slices."""
        pairs = zip(noise, _squares(self._solution), strict=True)
        met = reduce(np.multiply, [level @ squares for level, squares in pairs])
        return self.even + float(self._by_chance @ np.maximum(met - 1, 0))


def _squares(solution: Solution) -> list[np.ndarray]:
    """Each row's share of its column's energy. Not kept: a path's would take much memory."""
    squares = [np.square(raw, dtype=np.float64) for raw in solution.raw_factors]
    return [square / square.sum(axis=0) for square in squares]


@lru_cache(maxsize=1)
def _log_factorials(most: int) -> np.ndarray:
    return np.cumsum(np.log(np.maximum(np.arange(most + 1), 1)))


def _values(signal: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The length of `count` values from a normal distribution of the variance that suits them,
    where `signal` is the sum of their squared z-scores."""
    each = signal / count
    variance = (each + np.sqrt(each) * np.sqrt(each + 4)) / 2  # over a value's squared error
    return count * (variance / (1 + variance) + np.log1p(variance))


def _signal(solution: Solution, squares: Sequence[np.ndarray], cells: Cells) -> np.ndarray:
    """Each component's energy in the observed cells; for counts, how many it accounts for."""
    is_counts = solution.loss == "poisson"
    signal = solution.weights ** (1 if is_counts else 2) * cells.observed_share
    for counts, parts in zip(
        cells.slice_counts, solution.factors if is_counts else squares, strict=True
    ):
        signal = signal * (counts @ parts) * len(counts) / cells.observed
    return signal


def relative_noise(cells: Cells, solution: Solution) -> list[np.ndarray]:
    """For every mode, each slice's noise variance as a multiple of the whole tensor's.

    Empty where there is too little error to measure.
    """
    if not is_measurable(solution):
        return []
    levels = []
    for errors, counts, raw, leverage in zip(
        slice_deviances(cells, solution), cells.slice_counts, solution.raw_factors,
        _slice_leverages(solution), strict=True,
    ):  # fmt: skip
        left = np.maximum(counts - np.count_nonzero(raw, axis=1) - leverage, _LEAST_LEFT * counts)
        if solution.loss == "poisson":  # low counts have little deviance, but no less noise
            errors = np.maximum(errors, left)
        levels.append((errors / errors.sum() * left.sum() + _EVEN_CELLS) / (left + _EVEN_CELLS))
    return levels


def memorises(solution: Solution, cells: Cells) -> bool:
    """Whether the model fits as many values to some slice as the slice has cells. Its residuals
    there say nothing of the noise, so it cannot be judged."""
    return solution.rank > 1 and any(
        (leverage > _MEMORISED * np.maximum(counts, counts.mean())).any()
        for leverage, counts in zip(_slice_leverages(solution), cells.slice_counts, strict=True)
    )


def _slice_leverages(solution: Solution) -> list[np.ndarray]:
    """For every mode, each slice's leverage: its share of the other modes' values. Zeros count
    as values here, since they were put where the data is small."""
    pairs = zip(_squares(solution), solution.raw_factors, strict=True)
    factors = [np.copysign(np.sqrt(squares), raw) for squares, raw in pairs]
    grams = [factor.T @ factor for factor in factors]
    leverage = [np.zeros(len(factor)) for factor in factors]
    for other, values in enumerate(factors):
        rest = [mode for mode in range(len(factors)) if mode != other]
        gram = reduce(np.multiply, [grams[mode] for mode in rest])
        inverse = np.linalg.inv(gram + _JITTER * np.eye(solution.rank))
        inverse *= np.count_nonzero(values.any(axis=1)) - 1
        for mode in rest:
            weights = reduce(np.multiply, [grams[each] for each in rest if each != mode], inverse)
            leverage[mode] += np.einsum("ir,ir->i", factors[mode] @ weights, factors[mode])
    return leverage


def noise_variance(solution: Solution, cells: Cells) -> float:
    """The deviance for each cell that the model leaves free. Counts have at least Poisson's."""
    variance = deviance(solution, cells) / max(cells.observed - free_values(solution), 1)
    return max(variance, 1.0 if solution.loss == "poisson" else np.finfo(float).tiny)


def deviance(solution: Solution, cells: Cells) -> float:
    """Twice the loss, and no less than rounding leaves. Under Huber's, a wild cell counts for no
    more than one at the edge of the data's range."""
    if solution.loss == "poisson":
        return solution.deviance or 0.0
    if solution.huber_cutoff is None or solution.deviance is None:
        return max(solution.relative_error, _exact_error(solution)) ** 2 * cells.source.energy
    wild = wild_cells(cells)
    gross = wild.deviance([raw.T for raw in solution.raw_factors], solution.huber_cutoff)
    least = _exact_error(solution) ** 2 * wild.winsorised_energy + _CANCELLED * gross
    return max(solution.deviance - gross, least)


def free_values(solution: Solution) -> int:
    """The non-zero values, less the N − 1 scalings of each component that change nothing."""
    return solution.nonzeros - (len(solution.shape) - 1) * solution.rank


def is_exact(solution: Solution) -> bool:
    return solution.relative_error <= _exact_error(solution)


def is_measurable(solution: Solution) -> bool:
    """Whether the residuals are noise, and not what rounding and early stopping leave."""
    return solution.relative_error >= _MEASURABLE * _exact_error(solution)


def _exact_error(solution: Solution) -> float:
    return _EXACT[solution.raw_factors[0].dtype]
