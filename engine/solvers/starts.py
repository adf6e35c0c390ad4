"""Starting factors, scaled to the data."""

from functools import reduce

import numpy as np

from engine.solvers.cells import Cells
from engine.solvers.objective import Objective

_OVERSAMPLING = 10
_POWER_STEPS = 6


def random_start(objective: Objective, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Standard Gaussian factors."""
    return _prepared(objective, rng.standard_normal((rank, sum(objective.cells.shape))))


def nvecs_start(objective: Objective, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Each unfolding's leading left singular vectors; random columns where it has too few."""
    cells = objective.cells
    stacked = rng.standard_normal((rank, sum(cells.shape)))
    for mode, factor in enumerate(cells.split(stacked)):
        vectors = leading_vectors(cells, mode, rank)
        factor[: vectors.shape[1]] = vectors.T
    return _prepared(objective, stacked)


def leading_vectors(cells: Cells, mode: int, count: int) -> np.ndarray:
    """Up to `count` left singular vectors of an unfolding, without forming the unfolding.

    Exact for a short mode, and by subspace iteration for a long one.
    """
    length, width = cells.shape[mode], count + _OVERSAMPLING
    if length <= width * _POWER_STEPS:
        basis = np.eye(length)
    else:
        basis = np.random.default_rng(0).standard_normal((length, width))
        for _ in range(_POWER_STEPS):
            basis = np.linalg.qr(cells.covariance_times(mode, basis))[0]
    values, vectors = np.linalg.eigh(basis.T @ cells.covariance_times(mode, basis))
    useful = np.flatnonzero(values > 1e-12 * values[-1])[::-1][:count]
    return basis @ vectors[:, useful]


def clear_unseen(cells: Cells, stacked: np.ndarray) -> np.ndarray:
    """Zero the rows of slices that hold nothing: that is their optimum, and filling holes
    from the model would never lead them there."""
    return stacked * (np.concatenate(cells.slice_energies) > 0)


def _prepared(objective: Objective, stacked: np.ndarray) -> np.ndarray:
    """Make a start feasible, and give its model the energy of the data."""
    cells = objective.cells
    if cells.energy == 0:
        return stacked[:0]
    stacked = clear_unseen(cells, stacked)
    factors = cells.split(stacked)
    for factor, nonnegative in zip(factors, objective.nonnegative, strict=True):
        if nonnegative:
            np.abs(factor, out=factor)
        factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    model_energy = reduce(np.multiply, [factor @ factor.T for factor in factors]).sum()
    model_energy = max(model_energy, len(stacked))
    return stacked * (cells.energy / cells.observed_share / model_energy) ** (0.5 / len(factors))
