"""Scores of new samples on a solution's components."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.path.settings import PathSettings
from engine.solvers.cohort.scores import Scorer
from engine.solvers.matching import gram, square_root, unit_form
from engine.solvers.solution import Solution
from engine.tensors.products import khatri_rao

_LEAST_NOISE = 1e-8  # as a share of the model's energy; keeps an exact fit's equations solvable
_BLOCK_CELLS = 1 << 22
INFINITE = "The samples hold infinite values. Mark unobserved cells as NaN."

Scoring = Callable[[np.ndarray], np.ndarray]  # samples × cells, NaN in holes → samples × rank


@dataclass(frozen=True)
class SignedReader:
    """A solution's `reader`, with the settings that say which modes were held non-negative."""

    read: Callable[[Solution], Any]
    settings: PathSettings

    def __call__(self, solution: Solution) -> Any:
        return self.read(solution)


def project_samples(
    solution: Solution, samples: Any, mode: int, *, nonnegative: bool = False
) -> np.ndarray:
    """Score new samples, with the factors of every other mode held fixed.

    `samples` is laid out like the fitted tensor, with any length along `mode` (or without that
    axis, for one sample) and NaN in its holes. Returns samples × rank, on the scale of
    ``solution.factors[mode] * solution.weights``. A sample with no observed cell scores NaN.

    Scores minimise the fit's loss under its sign constraint. `nonnegative` gives that for a
    solution that has lost its reader, as by a pickle. A component that was hardly observed scores
    near zero, not wildly.
    """
    count = len(solution.shape)
    if not -count <= mode < count:
        raise InputError(f"mode is {mode}, but the solution's modes are 0 to {count - 1}.")
    mode %= count
    others = [n for n in range(count) if n != mode]
    expected = tuple(solution.shape[n] for n in others)
    array = _numbers(samples)
    if array.shape == expected:
        array = np.expand_dims(array, mode)
    if array.ndim != count or tuple(array.shape[n] for n in others) != expected:
        layout = " × ".join("any" if n == mode else str(solution.shape[n]) for n in range(count))
        raise InputError(f"The new samples have shape {array.shape}, but must be {layout}.")
    if isinstance(solution.reader, SignedReader):
        nonnegative = solution.reader.settings.nonnegative_modes(count)[mode]
    return _project(solution, np.moveaxis(array, mode, 0), others, nonnegative)


def _numbers(values: Any) -> np.ndarray:
    try:
        if np.ma.isMaskedArray(values):
            return np.ma.filled(values.astype(np.float64), np.nan)
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError
        return array if array.dtype.kind in "fiub" else array.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError("The samples must be an array of real numbers, NaN in holes.") from None


def project_rows(solution: Solution, samples: np.ndarray, modes: Sequence[int]) -> np.ndarray:
    """By least squares under any loss, where `samples` has one sample a row, spanning `modes`."""
    return _project(replace(solution, loss="squared", huber_cutoff=None), samples, modes, False)


def _project(
    solution: Solution, samples: np.ndarray, modes: Sequence[int], nonnegative: bool
) -> np.ndarray:
    if not solution.rank:
        return np.zeros((len(samples), 0))
    factors = unit_form(solution)[1]
    patterns = khatri_rao([factors[n].T for n in modes]).T
    height = max(_BLOCK_CELLS // patterns.size, 1)
    if solution.loss == "squared" and not nonnegative:
        score, height = _by_least_squares(solution, patterns, modes), height * solution.rank
    else:
        score = _under_the_loss(solution, patterns, modes, nonnegative)
    scores = np.full((len(samples), solution.rank), np.nan)
    for top in range(0, len(samples), height):
        block = samples[top : top + height].reshape(-1, len(patterns)).astype(np.float64)
        if np.isinf(block).any():
            raise InputError(INFINITE)
        if solution.loss == "poisson" and (block < 0).any():
            raise InputError("The Poisson loss is for counts, but the samples have negative cells.")
        if len(rows := np.flatnonzero(~np.isnan(block).all(axis=1))):
            scores[top + rows] = score(block[rows])
    return scores


def _by_least_squares(solution: Solution, patterns: np.ndarray, modes: Sequence[int]) -> Scoring:
    """Holes are first filled with their best linear prediction from the sample's other cells."""
    inverse = np.linalg.pinv(patterns, rcond=1e-10)
    loadings = patterns @ _spread_over_noise(solution, modes)

    def score(block: np.ndarray) -> np.ndarray:
        holes = np.isnan(block)
        if len(rows := np.flatnonzero(holes.any(axis=1))):
            known = Scorer(block[rows])(loadings, np.ones(len(loadings)), np.eye(solution.rank))
            block[rows] = np.where(holes[rows], known @ loadings.T, block[rows])
        return block @ inverse.T

    return score


def _under_the_loss(
    solution: Solution, patterns: np.ndarray, modes: Sequence[int], nonnegative: bool
) -> Scoring:
    """A score has the ridge σ²/τ² of its prior, times the share of its pattern that is in holes."""
    from engine.solvers.huber import HUBER_SDS
    from engine.solvers.losses import loss_of
    from engine.solvers.row_scores import RowScorer
    from engine.tensors.cells.counts import RATE_FLOOR

    weights, factors = unit_form(solution)
    variances = weights**2 * len(patterns) / prod(solution.shape)
    if solution.loss == "poisson":
        ridges = 1 / variances
    elif solution.huber_cutoff:
        ridges = (solution.huber_cutoff / HUBER_SDS) ** 2 / variances
    else:
        ridges = 1 / (_spread_over_noise(solution, modes) ** 2).sum(axis=1)
    mean = float(weights @ np.prod([factor.mean(axis=0) for factor in factors], axis=0))
    is_held = nonnegative or solution.loss == "poisson"
    scorer = RowScorer(patterns, loss_of(solution), is_held, RATE_FLOOR * mean)
    by_cell = patterns**2 * ridges
    return lambda block: scorer(block, np.isnan(block) @ by_cell)


def _spread_over_noise(solution: Solution, modes: Sequence[int]) -> np.ndarray:
    """A square root of the fitted samples' second moments of scores, in units of the noise."""
    weights, factors = unit_form(solution)
    weights = weights / weights.max()
    across = [factor for n, factor in enumerate(factors) if n not in modes]
    moments = gram(across) * np.outer(weights, weights) / prod(map(len, across))
    unexplained = float(np.clip(solution.relative_error**2, _LEAST_NOISE, 0.999))
    mean_square = weights @ gram(factors) @ weights / prod(solution.shape)
    return square_root(moments * (1 - unexplained) / (unexplained * mean_square))
