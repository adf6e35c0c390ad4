"""The sweep for counts: Algorithm 1's order of updates, on the Poisson likelihood."""

import numpy as np

from engine.solvers.kernels.poisson import REGISTER_BYTES, descend_counts
from engine.solvers.objective import Objective, Penalty
from engine.solvers.rounding import Swept, count_precision
from engine.tensors.cells.counts import CountCells
from engine.tensors.kernels.threads import in_parts

_PASSES = 2  # over a row's entries: with one, the sweeps that it adds cost more than it saves


class PoissonSweep:
    """Rows are independent once the other modes are fixed, and each reads its counts alone."""

    def __init__(
        self, objective: Objective, penalty: Penalty, start: np.ndarray, tol: float
    ) -> None:
        assert isinstance(objective.cells, CountCells)
        self._cells, self._penalty = objective.cells, penalty
        dtype, self._rounding = count_precision(self._cells, tol)
        self._rates = np.empty(len(self._cells.counts), dtype)
        self._update(start, np.ones(start.shape, bool), len(self._cells.shape) - 1, 0)
        self.start_deviance = self._deviance()

    def __call__(self, stacked: np.ndarray, support: np.ndarray) -> Swept:
        """Update every mode, in place."""
        np.maximum(stacked, 0, out=stacked)  # an extrapolated entry may have passed zero
        for mode in range(len(self._cells.shape)):
            self._update(stacked, support, mode, _PASSES)
        return Swept(self._deviance(), self._rounding, is_sharp=True)

    def _update(self, stacked: np.ndarray, support: np.ndarray, mode: int, passes: int) -> None:
        cells, (ridge, threshold, _) = self._cells, self._penalty.in_mode(mode)
        factors, dtype = cells.split(stacked), self._rates.dtype
        exposures, lanes = cells.exposures(mode, factors), REGISTER_BYTES // dtype.itemsize
        table = np.zeros((stacked.shape[1], -(-len(stacked) // lanes) * lanes), dtype)
        table[:, : len(stacked)] = stacked.T
        arguments = (
            stacked, support, cells.offsets[mode], table, *cells.by_slice(dtype)[mode], exposures,
            cells.floor, ridge, threshold, passes, self._rates,
        )  # fmt: skip
        work = cells.cost * len(stacked)
        in_parts(lambda *span: descend_counts(*arguments, *span), cells.shape[mode], work)
        self._expected = float((exposures * factors[mode]).sum())

    def _deviance(self) -> float:
        """Once the last mode is updated. Not by BLAS, whose threads would spin on after it."""
        counts = self._cells.counts.by_slice[-1][2]
        logs = float(np.einsum("c,c->", counts, np.log(self._rates)))
        return self._cells.deviance_from(self._expected - logs)
