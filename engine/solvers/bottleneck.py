"""Further sweeps for a refit in which two components share nearly one column.

They can then be turned into each other at almost no loss, so a sweep gains next to nothing while
the minimum is still far off, and the usual rule stops too soon.
"""

import numpy as np

from engine.solvers.objective import Stopping
from engine.tensors.cells import Cells

_PARALLEL = 0.95  # the cosine from which two columns are nearly one
_CANCELLING = 0.8  # over all modes together: such a pair has no minimum to reach
_MOST_VALUES = 0.6  # for each observed cell: a larger model fits the noise in many ways
# Along such a valley, a sweep gains about a ten-thousandth of what is left to gain.
_TIGHTER, _MOST_SWEEPS = 1e-3, 3000
_MOST_WORK = 2e7  # multiplications in all those sweeps, so that a large tensor gets none
_FEWEST_SWEEPS = 100  # fewer get nowhere


def through_bottleneck(cells: Cells, stacked: np.ndarray, tol: float) -> Stopping | None:
    """When to stop a fit that goes on from these factors; None if it should not go on."""
    sweeps = min(int(_MOST_WORK / max(cells.cost * len(stacked), 1)), _MOST_SWEEPS)
    if sweeps < _FEWEST_SWEEPS or np.count_nonzero(stacked) > _MOST_VALUES * cells.observed:
        return None
    units = [each / np.linalg.norm(each, axis=1, keepdims=True) for each in cells.split(stacked)]
    cosines = np.abs([each @ each.T for each in units if each.shape[1] > 1])
    is_stuck = (cosines >= _PARALLEL).any(axis=0) & (cosines.prod(axis=0) < _CANCELLING)
    return Stopping(_TIGHTER * tol, sweeps, patience=1) if is_stuck.any() else None
