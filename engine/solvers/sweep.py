"""One pass of the paper's Algorithm 1 over every column, in Gram-matrix form.

The paper updates a column against the residual tensor W. With the other modes fixed, u of
equation (20) is the mode's MTTKRP less a Gram matrix times the other columns, and H of equation
(19) is that matrix's diagonal, so no residual is kept.
"""

import math
from functools import reduce

import numpy as np

from engine.solvers.kernels import descent
from engine.solvers.objective import Objective, Penalty
from engine.solvers.rounding import Swept, from_products
from engine.tensors.cells.base import row_batches

_BLOCK = 32  # components that the kernel updates between two BLAS calls
_CACHED = 1 << 15  # entries of a factor: the kernel is slow on more, which leave the cache
_MOST_PASSES = 20  # over a mode's columns: by then the other modes should move first
_PASS_COST = 4  # of one multiplication in a pass, in those of a product with the tensor


class LeastSquaresSweep:
    """For squared error, and for Huber's loss, whose cells stand in a squared error for it."""

    def __init__(self, objective: Objective, penalty: Penalty, start: np.ndarray) -> None:
        self._cells, self._penalty = objective.cells, penalty
        self._edges = self._cells.offsets.tolist()
        self._cells.adapt_to(self._cells.split(start))
        self.start_deviance = np.nan  # the first sweep finds it on its way

    def __call__(self, stacked: np.ndarray, support: np.ndarray) -> Swept:
        """Update every mode, in place."""
        factors = self._cells.split(stacked)
        energy = self._cells.begin_sweep(factors)
        grams = [self._gram(stacked, mode) for mode in range(len(factors))]
        for mode, factor in enumerate(factors):
            mttkrp, row_grams = self._cells.normal_equations(mode, factors)
            gram = reduce(np.multiply, grams[:mode] + grams[mode + 1 :])
            if math.isnan(self.start_deviance):
                shared = descent.inner(grams[0], 0, gram)
                fitted = shared if row_grams is None else _energy_by_row(factor, row_grams)
                self.start_deviance = energy - 2 * descent.inner(stacked, 0, mttkrp) + fitted
            if row_grams is None:
                self._update_columns(stacked, support, mode, mttkrp, gram)
                grams[mode] = self._gram(stacked, mode)
            else:
                fitted = update_rows(stacked, support, mode, mttkrp, row_grams, self._penalty)
        if row_grams is None:
            fitted = descent.inner(grams[-1], 0, gram)
        overlap = descent.inner(stacked, self._edges[-2], mttkrp)
        return from_products(self._cells, factors, energy - 2 * overlap + fitted, energy)

    def _gram(self, stacked: np.ndarray, mode: int) -> np.ndarray:
        start, stop = self._edges[mode : mode + 2]
        if _takes_blas(len(stacked), stop - start):
            return stacked[:, start:stop] @ stacked[:, start:stop].T
        # Not BLAS: its threads spin for a while after a call, and slow the tensor's products.
        return descent.gram_matrix(stacked, start, stop)

    def _update_columns(
        self,
        stacked: np.ndarray,
        support: np.ndarray,
        mode: int,
        mttkrp: np.ndarray,
        gram: np.ndarray,
    ) -> None:
        """Equation (24) where Δ is all ones, so that every row has the same H."""
        rank, length = mttkrp.shape
        start, penalty = self._edges[mode], self._penalty.in_mode(mode)
        if not _takes_blas(rank, length):
            # Further passes are worth it while they cost less than reading the tensor did.
            passes = min(max(self._cells.cost // (_PASS_COST * rank * length), 2), _MOST_PASSES)
            descent.descend(stacked, support, start, mttkrp, gram, *penalty, passes)
            return
        factor = stacked[:, start : start + length]
        for first in range(0, rank, _BLOCK):
            block = slice(first, first + _BLOCK)
            outside = gram[block].copy()
            outside[:, block] = 0
            pull, within = mttkrp[block] - outside @ factor, gram[block, block].copy()
            descent.descend(stacked[block], support[block], start, pull, within, *penalty, 1)


def _takes_blas(rank: int, length: int) -> bool:
    return rank > (_BLOCK if rank * length > _CACHED else 2 * _BLOCK)


def update_rows(
    stacked: np.ndarray,
    support: np.ndarray,
    mode: int,
    mttkrp: np.ndarray,
    row_grams: np.ndarray,
    penalty: Penalty,
) -> float:
    """Equation (24) where each row has its own H. Returns the model's energy in the cells."""
    return sum(
        descent.descend_by_row(
            stacked, support, penalty.offsets[mode] + rows.start,
            np.ascontiguousarray(mttkrp[:, rows]), row_grams[rows],
            *penalty.in_mode(mode), _MOST_PASSES,
        )
        for rows in row_batches(*mttkrp.shape)
    )  # fmt: skip


def _energy_by_row(factor: np.ndarray, row_grams: np.ndarray) -> float:
    """The sum of aᵀGa over a mode's rows, each with its own Gram matrix."""
    return sum(
        float(np.einsum("ri,irs,si->", factor[:, rows], row_grams[rows], factor[:, rows]))
        for rows in row_batches(*factor.shape)
    )
