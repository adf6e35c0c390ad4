"""Where to put λ, worked out from the data so that a change of units loses nothing."""

import numpy as np

from engine.solvers.objective import Objective

_FIRST_SHARE = 0.01  # of the λ that removes the weakest component
_WIDEST_SPAN = 1e7
_NARROWEST_SPAN = 1e3


def removal_levels(objective: Objective, stacked: np.ndarray) -> np.ndarray:
    """Roughly the λ at which each component would vanish, were it alone.

    That is where its penalty reaches γ², the squared error it explains. Components that cancel
    each other have weights beyond the data's own size, so those are capped.
    """
    cells = objective.cells
    stacked, penalties = objective.balanced(stacked)
    energies = np.prod([(factor**2).sum(axis=1) for factor in cells.split(stacked)], axis=0)
    return np.minimum(energies * cells.observed_share, cells.energy) / penalties


def first_lambda(objective: Objective, stacked: np.ndarray) -> float:
    """A λ small enough to leave every component of a warmed-up fit in place."""
    levels = removal_levels(objective, stacked)
    if not len(levels):
        return 1.0  # nothing to fit: every λ gives the empty model
    top = levels.max()
    return float(np.clip(_FIRST_SHARE * levels.min(), top / _WIDEST_SPAN, top / _NARROWEST_SPAN))


def grid_ratio(objective: Objective, first: np.ndarray, lam: float, n_steps: int) -> float:
    """The ratio of neighbouring λ that leads from the first solution to rank 0 in `n_steps`."""
    span = removal_levels(objective, first).max() / lam
    return float(max(span, 10.0) ** (1 / (n_steps - 1)))


def is_jump(rank_before: int, rank_after: int) -> bool:
    """Whether a step loses so many components that another belongs in between."""
    return rank_before - rank_after > max(1, rank_before // 4)
