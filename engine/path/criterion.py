"""How a solution's fit is weighed against its size."""

import math
from collections.abc import Sequence

import numpy as np

from engine.solvers.objective import stack
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells
from engine.tensors.residuals import slice_errors

# Smaller errors are rounding and early stopping, and tell no model from another.
_EXACT = {np.dtype(np.float32): 1e-4, np.dtype(np.float64): 1e-6}
_EVEN_CELLS = 10  # of average noise, added to each slice to steady its estimate
_TOLERATED = 1.25  # times the average noise variance: plain BIC is cautious enough for this


def information_criterion(
    solution: Solution, observed: int, noise: Sequence[np.ndarray] = ()
) -> float:
    """BIC, up to a constant, with two more parameters a component for finding where it lies.

    Without those, a component on the few largest cells of pure noise would pay its way. So would
    one on the noisiest slices, and with `noise` from `relative_noise` it is charged more.
    """
    nonzeros = sum(np.count_nonzero(raw, axis=0) for raw in solution.raw_factors)
    parameters = nonzeros - (len(solution.shape) - 1) + 2
    if noise:
        met = [level @ factor**2 for level, factor in zip(noise, solution.factors, strict=True)]
        parameters = parameters * np.maximum(np.max(met, axis=0) / _TOLERATED, 1)
    return 2 * observed * log_error(solution) + np.sum(parameters) * math.log(max(observed, 2))


def relative_noise(cells: Cells, solution: Solution) -> list[np.ndarray]:
    """For every mode, each slice's residual variance as a multiple of the whole tensor's.

    Empty where there is no model, or too little error to measure beside the rounding.
    """
    if not solution.rank or solution.relative_error < 100 * _EXACT[solution.raw_factors[0].dtype]:
        return []
    errors = slice_errors(cells, cells.split(stack(solution)))
    return [
        (error / error.sum() * cells.observed + _EVEN_CELLS) / (counts + _EVEN_CELLS)
        for error, counts in zip(errors, cells.slice_counts, strict=True)
    ]


def can_be_judged(solution: Solution, observed: int) -> bool:
    """BIC misleads as the parameters approach the cells in number, and any tensor is fitted
    exactly once they reach it."""
    parameters = solution.nonzeros - (len(solution.shape) - 1) * solution.rank
    return solution.rank <= 1 or parameters <= (0.8 if is_exact(solution) else 0.5) * observed


def is_exact(solution: Solution) -> bool:
    return solution.relative_error <= _EXACT[solution.raw_factors[0].dtype]


def log_error(solution: Solution) -> float:
    return math.log(max(solution.relative_error, _EXACT[solution.raw_factors[0].dtype]))
