"""The sweep for counts: Algorithm 1's order of updates, on the Poisson likelihood."""

import numpy as np

from engine.solvers.kernels.poisson import descend_counts
from engine.solvers.objective import Objective, Penalty
from engine.solvers.rounding import Swept, from_counts
from engine.tensors.cells.counts import CountCells
from engine.tensors.kernels.threads import in_parts

_PASSES = 2  # over a row's entries: gathering its cells costs about as much as one


class PoissonSweep:
    """Rows are independent once the other modes are fixed, and each reads its counts alone."""

    def __init__(self, objective: Objective, penalty: Penalty, start: np.ndarray) -> None:
        assert isinstance(objective.cells, CountCells)
        self._cells, self._penalty = objective.cells, penalty
        losses = self._update(start, np.ones(start.shape, bool), len(self._cells.shape) - 1, 0)
        self.start_deviance = self._cells.deviance_from(losses.sum())

    def __call__(self, stacked: np.ndarray, support: np.ndarray) -> Swept:
        """Update every mode, in place."""
        np.maximum(stacked, 0, out=stacked)  # an extrapolated entry may have passed zero
        for mode in range(len(self._cells.shape)):
            row_losses = self._update(stacked, support, mode, _PASSES)
        return from_counts(self._cells.total, self._cells.deviance_from(row_losses.sum()))

    def _update(
        self, stacked: np.ndarray, support: np.ndarray, mode: int, passes: int
    ) -> np.ndarray:
        """Returns each row's loss in the last mode, and zeros before: logarithms are costly."""
        cells, (ridge, threshold, _) = self._cells, self._penalty.in_mode(mode)
        exposures, losses = cells.exposures(mode, cells.split(stacked)), np.zeros(cells.shape[mode])
        arguments = (
            stacked, support, cells.offsets[mode], *cells.counts.by_slice[mode], exposures,
            cells.floor, ridge, threshold, passes, mode == len(cells.shape) - 1, losses,
        )  # fmt: skip
        work = cells.cost * len(stacked)
        in_parts(lambda *span: descend_counts(*arguments, *span), len(losses), work)
        return losses
