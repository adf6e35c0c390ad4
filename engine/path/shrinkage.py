"""The ridge that a refit keeps where scores rest on few cells.

Least squares fits a subject's few cells all too well, and predicts its other cells badly. A score
with variance τ² under noise of variance σ² is best estimated with a ridge of σ²/τ².
"""

import numpy as np

from engine.path.criterion import noise_variance
from engine.solvers.objective import Objective, stack
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells

# Of the median component's σ²/τ². One ridge serves all components, and the whole of it would
# remove the weaker ones.
_KEPT_SHARE = 0.5
_THIN_QUANTILE = 0.25  # of a mode's slices: dropout leaves some subjects with far fewer cells
_CELLS_A_SCORE = 4  # with fewer, least squares adds a third or more to the error on new cells
_NEGLIGIBLE = 1e-3  # a shrinkage below this share is left out, so that exact fits stay exact


def thin_mode(cells: Cells, rank: int) -> int | None:
    """The longest mode that has more slices than a slice has observed cells, or too few cells
    for a slice's `rank` scores."""
    thin = {
        mode: len(seen)
        for mode, seen in enumerate(counts[counts > 0] for counts in cells.slice_counts)
        if np.quantile(seen, _THIN_QUANTILE) < max(len(seen), _CELLS_A_SCORE * rank)
    }
    return max(thin, key=thin.__getitem__, default=None)


def kept_ridge(objective: Objective, penalised: Solution, earlier: Solution | None) -> float:
    """The ridge for a step's refit: 0 unless a mode is thin, and never a heavier penalty than
    the step's own. The `earlier` refit gives the noise without this step's shrinkage."""
    cells, modes = objective.cells, len(penalised.shape)
    mode = thin_mode(cells, penalised.rank)
    if mode is None or not penalised.rank or penalised.loss == "poisson":
        return 0.0
    length = np.count_nonzero(cells.slice_counts[mode])
    noise = min(noise_variance(each, cells) for each in (penalised, earlier) if each)
    typical = float(np.median(penalised.weights))
    if noise * length < _NEGLIGIBLE * typical**2 * cells.observed_share:
        return 0.0
    # A ridge balances a component's columns, each to a squared length of γ^(2/N).
    ridge = _KEPT_SHARE * noise * length / typical ** (2 / modes)
    penalty = penalised.lam * objective.balanced(stack(penalised))[1].sum()
    return float(min(ridge, penalty / (modes / 2 * (penalised.weights ** (2 / modes)).sum())))
