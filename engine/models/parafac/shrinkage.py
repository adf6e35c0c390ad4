"""The ridge that a refit keeps where scores rest on few cells.

Least squares fits a subject's few cells all too well, and predicts its other cells badly. A score
with variance τ² under noise of variance σ² is best estimated with a ridge of σ²/τ².
"""

import numpy as np

from engine.models.parafac.criterion import noise_variance
from engine.models.parafac.fitter import Fitter
from engine.path.result import Step
from engine.solvers.losses import fits_as_well
from engine.solvers.objective import Objective, stack
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells

# Of the median component's σ²/τ². One ridge serves all components, and the whole of it would
# remove the weaker ones.
_KEPT_SHARE = 0.5
_LIGHTER = 0.2  # of a ridge that removed a component, or shrank more than the penalty did
_ENOUGH = 0.7  # of the ridge: the error on new cells is all but flat from there on
_THIN_QUANTILE = 0.25  # of a mode's slices: dropout leaves some subjects with far fewer cells
_CELLS_A_SCORE = 4  # with fewer, least squares adds a third or more to the error on new cells
_NEGLIGIBLE = 1e-3  # a shrinkage below this share is left out, so that exact fits stay exact


def thin_mode(cells: Cells, rank: int) -> int | None:
    """The longest mode that has more slices than a slice has observed cells, or too few cells
    for a slice's `rank` scores."""
    thin = {
        mode: len(seen)
        for mode, seen in enumerate(counts[counts > 0] for counts in cells.slice_counts)
        if np.sort(seen)[int(_THIN_QUANTILE * len(seen))] < max(len(seen), _CELLS_A_SCORE * rank)
    }
    return max(thin, key=thin.__getitem__, default=None)


def refitted(fitter: Fitter, penalised: Solution, earlier: Solution | None) -> Step:
    """A step whose refit keeps every component, and fits no worse than the penalised solution."""
    wanted = _wanted_ridge(fitter.objective.cells, penalised, earlier)
    most = min(wanted, _like_the_penalty(fitter.objective, penalised)) if wanted else 0.0
    for ridge in (most, _LIGHTER * most, 0.0):
        refit = fitter.refit(penalised, earlier, ridge)
        if not ridge or (refit.rank == penalised.rank and fits_as_well(refit, penalised)):
            break
    return Step(penalised.lam, penalised, refit, loose=ridge < _ENOUGH * wanted)


def _wanted_ridge(cells: Cells, penalised: Solution, earlier: Solution | None) -> float:
    """0 unless a mode is thin. The `earlier` refit gives the noise without this step's bias."""
    mode = thin_mode(cells, penalised.rank)
    if mode is None or not penalised.rank or penalised.loss == "poisson":
        return 0.0
    noise = min(noise_variance(each, cells) for each in (penalised, earlier) if each)
    noise *= int(np.count_nonzero(cells.slice_counts[mode]))  # of a whole column of scores
    typical = float(np.median(penalised.weights))
    if noise < _NEGLIGIBLE * typical**2 * cells.observed_share:
        return 0.0
    # A ridge balances a component's columns, each to a squared length of γ^(2/N).
    return float(_KEPT_SHARE * noise / typical ** (2 / len(cells.shape)))


def _like_the_penalty(objective: Objective, penalised: Solution) -> float:
    """The ridge that shrinks about as much as the step's own penalty. It costs half as much,
    since a square pulls twice as hard as an absolute value of the same cost."""
    penalty = penalised.lam * objective.balanced(stack(penalised))[1].sum()
    modes = len(penalised.shape)
    return float(penalty / (modes * (penalised.weights ** (2 / modes)).sum()))
