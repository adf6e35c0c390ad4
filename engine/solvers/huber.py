"""Where Huber's loss turns linear: a cutoff from the residuals of a pilot fit."""

from dataclasses import replace

import numpy as np

from engine.solvers import bcd
from engine.solvers.objective import Objective, Stopping
from engine.tensors.cells import Cells
from engine.tensors.cells.huber import HuberCells, huber_cells, with_values
from engine.tensors.cells.wild import values_of, wild_cells

HUBER_SDS = 2.0  # on Gaussian noise, one cell in 22 is discounted, and 1% of precision is lost
SD_PER_MEDIAN = 1.4826  # of Gaussian noise, for the median size
_LEAST_CUTOFF = 1e-4  # of the data's root mean square: an exact fit would lead it to zero
_ROUND = Stopping(1e-2, 25, patience=1)  # residuals reach their size long before factors settle
_MOST_ROUNDS = 12  # gross errors in exact data let the cutoff fall severalfold in each
_STEADY = 0.8  # of the last round's cutoff


def winsorised(cells: Cells) -> Cells:
    """The tensor with its gross values clipped, so that they set neither a start nor the prior."""
    values, limit = values_of(cells), wild_cells(cells).gross_limit
    is_within = not (np.abs(values) > limit).any()
    return cells if is_within else with_values(cells, np.clip(values, -limit, limit))


def calibrate(
    cells: Cells, plain: Objective, start: np.ndarray, lam: float
) -> tuple[HuberCells, np.ndarray]:
    """`cells` with their cutoff, and the pilot fit. `plain` is the winsorised tensor's objective.

    The pilot begins as least squares on that tensor, where no component gains by chasing one
    wild cell. Then the cutoff follows the residuals down.
    """
    size = (plain.cells.energy / cells.observed) ** 0.5 or 1.0
    cutoff, stacked, objective = np.inf, start, plain
    robust = huber_cells(cells, size)
    for _ in range(_MOST_ROUNDS):
        stacked = bcd.minimise(objective, stacked, lam, _ROUND).stacked
        # Exact zeros are often structural, and are fitted better than any measurement.
        sizes = np.abs(robust.residuals(cells.split(stacked))[np.abs(robust.values) > 0])
        noise = _robust_sd(sizes, np.count_nonzero(stacked) / cells.observed)
        wider, cutoff = cutoff, max(HUBER_SDS * noise, _LEAST_CUTOFF * size)
        robust.cutoff = cutoff
        if cutoff > _STEADY * wider:
            break
        objective = replace(plain, cells=robust)
    return robust, stacked


def _robust_sd(sizes: np.ndarray, fitted_share: float) -> float:
    """A fit can bring one residual to zero for each parameter, so that share is left out."""
    quantile = (1 + min(fitted_share, 0.5)) / 2
    return SD_PER_MEDIAN * float(np.quantile(sizes, quantile)) if len(sizes) else 0.0
