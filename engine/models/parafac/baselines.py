"""The two methods that the paper compares itself with. Each gives one solution, not a path."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.models.parafac.fitter import Fitter
from engine.solvers.objective import Fit, Stopping
from engine.solvers.solution import Solution
from engine.solvers.starts import nvecs_start, random_start
from engine.tensors.cells import Cells

LRTI_SHARE = 0.01  # of the largest useful penalty
_ALS_SWEEPS = 100  # TensorLy's default: with no later step to carry on, it needs at least these
_STEADYING = 1e-12  # a ridge, on a tensor of norm 1, that keeps a singular system solvable


def fit_baseline(fitter: Fitter) -> Solution:
    """The solution of the baseline that the fitter's `solver` setting names."""
    return _cp_als(fitter) if fitter.settings.solver == "cp-als" else _lrti(fitter)


def largest_useful_penalty(cells: Cells) -> float:
    """‖Z ∘ Δ‖^(2 − 2/N): from here on, the empty model minimises LRTI's objective."""
    return float(cells.energy ** (1 - 1 / len(cells.shape)))


def _lrti(fitter: Fitter) -> Solution:
    """Minimise ½‖(Z − [[A]]) ∘ Δ‖² + μ/2 Σₙ ‖Aₙ‖², with the exact solver and no refit."""
    cells, settings = fitter.objective.cells, fitter.settings
    ridge = Fitter(cells, replace(settings, l1_ratio=0, prior="identity"), fitter.init)
    lam = LRTI_SHARE * largest_useful_penalty(cells)
    return ridge.penalised(ridge.start(lam), lam)


def _cp_als(fitter: Fitter) -> Solution:
    """TensorLy's alternating least squares, with the exact solver's starts and stopping rule.

    It fills holes from the model.
    """
    from tensorly.decomposition import parafac

    cells, settings = fitter.objective.cells, fitter.settings
    if any(fitter.objective.nonnegative):
        raise InputError("CP-ALS cannot hold factors non-negative. Choose another solver.")
    rng = np.random.default_rng(settings.random_state)
    draw = nvecs_start if settings.init == "nvecs" else random_start
    start = fitter.start() if fitter.init else draw(fitter.objective, settings.max_rank, rng)
    if not len(start) or not cells.energy:
        return fitter.objective.solution(Fit(start[:0], True, 0), 0.0)
    tensor = np.divide(cells.to_dense(), cells.energy**0.5, dtype=np.float64)
    unit = cells.energy ** (0.5 / len(cells.shape))
    sweeps = settings.max_iter or max(settings.sweep_limit(len(start)), _ALS_SWEEPS)
    stopping = Stopping(settings.tol, sweeps)
    losses: list[float] = []

    def has_settled() -> bool:
        return len(losses) > 2 and stopping.has_settled(losses[-2], losses[-1], resolution=1e-15)

    def note(model: Any, error: float) -> bool:
        losses.append(float(error) ** 2)
        return has_settled()

    seen = ~np.isnan(tensor) if cells.observed_share < 1 else None
    _, factors = parafac(
        np.nan_to_num(tensor, copy=False),
        len(start),
        n_iter_max=stopping.max_iter,
        init=(np.ones(len(start)), [factor.T / unit for factor in cells.split(start)]),
        tol=1e-300,  # zero would also turn off the errors that `note` is given
        l2_reg=_STEADYING,
        mask=seen,
        callback=note,
    )
    stacked = fitter.objective.balanced(unit * np.ascontiguousarray(np.vstack(factors).T))[0]
    return fitter.objective.solution(Fit(stacked, has_settled(), len(losses) - 1), 0.0)
