"""Where the samples of any tensor differ from one another, as a solution sees it."""

import numpy as np

from engine.solvers.solution import Solution


def variation_shares(solution: Solution, sample_mode: int, mode: int) -> np.ndarray:
    """Each index's share of the fitted variation between samples. All zero where there is none."""
    factor = solution.factors[mode].astype(float)
    coupling = _coupling(solution, sample_mode, {mode})
    return _as_shares(np.einsum("ir,ir->i", factor @ coupling, factor))


def variation_map(solution: Solution, sample_mode: int, rows: int, columns: int) -> np.ndarray:
    """The same shares for each pair of indices of two modes, such as each pixel."""
    coupling = _coupling(solution, sample_mode, {rows, columns})
    across = solution.factors[columns].astype(float)
    lines = (across * row for row in solution.factors[rows])
    return _as_shares(np.array([np.einsum("jr,jr->j", line @ coupling, line) for line in lines]))


def _coupling(solution: Solution, sample_mode: int, kept: set[int]) -> np.ndarray:
    """The components' inner products over the other modes, with the mean sample taken out."""
    weights = solution.weights / solution.weights.max(initial=np.finfo(float).tiny)
    coupling = np.outer(weights, weights)
    for mode, factor in enumerate(solution.factors):
        if mode not in kept:
            columns = factor.astype(float)
            columns -= columns.mean(axis=0) if mode == sample_mode else 0
            coupling *= columns.T @ columns
    return coupling


def _as_shares(energy: np.ndarray) -> np.ndarray:
    energy = np.maximum(energy, 0)
    return energy / energy.sum() if energy.any() else energy
