"""Core consistency (Bro and Kiers, 2003): whether the data needs components to interact."""

import numpy as np

from engine.data.dataset import Dataset
from engine.solvers.matching import unit_form
from engine.solvers.solution import Solution
from engine.tensors.blocks import cell_blocks

_MOST_CORE_CELLS = 1 << 20  # rank 100 with three modes; far below it, the score is always poor


def why_no_core(dataset: Dataset, solution: Solution) -> str | None:
    """Why core consistency says nothing of this solution; None if it applies."""
    if dataset.is_nested:
        return "each subject is seen in one stage only, so the data is a table, not a full tensor"
    if solution.loss != "squared":
        return "it is a least-squares measure, and this fit minimised another loss"
    if solution.rank ** len(solution.shape) > _MOST_CORE_CELLS:
        return "with so many components and modes, the core is too large"
    if solution.rank and min(map(np.linalg.matrix_rank, solution.factors)) < solution.rank:
        return "a mode has fewer independent columns than components, so many cores fit alike"
    return None


def core_consistency(dataset: Dataset, solution: Solution) -> float:
    """100 (1 − ‖G − I‖² / rank), for the least-squares Tucker core G of the solution's factors.

    The first mode carries the weights, as in TLViz. Holes are filled from the model.
    """
    if not solution.rank:
        return 100.0
    weights, factors = unit_form(solution)
    inverses = [np.linalg.pinv(factor).T for factor in (factors[0] * weights, *factors[1:])]
    blocks = cell_blocks(dataset.tensor, dataset.sample_mode)
    excess = sum(block.residual_core(solution.raw_factors, inverses) for block in blocks)  # G − I
    return float(100 * (1 - np.sum(np.square(excess)) / solution.rank))
