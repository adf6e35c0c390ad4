"""How far a sweep's own figure for the deviance can be trusted.

A sweep finds ‖Z − X‖² as ‖Z‖² − 2⟨Z, X⟩ + ‖X‖², from products that it has made anyway. The
difference carries the rounding of ‖Z‖², however small it is itself.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from engine.tensors.cells import Cells
from engine.tensors.cells.counts import CountCells
from engine.tensors.products import Factors

_NEAR_EXACT = 3e4  # roundings of ‖Z‖²: a smaller difference has under five good digits
_PRODUCT_ROUNDINGS = 0.25  # of ‖Z‖², in that difference: the cells' errors mostly cancel
_CELL_ROUNDINGS = 10  # in one cell of a model, which is a sum of products
# The choice of a solution multiplies the deviance's relative error by the number of cells. The
# bound on that product is pessimistic, and up to this value a score moves by a few units at most.
_SCORE_BOUND = 100
_MANY_COUNTS = 1 << 15  # with fewer, a sweep takes a millisecond or two in any precision
_FAR_BELOW = 0.1


class Swept(NamedTuple):
    """The deviance after a sweep; where cells are filled or weighted, an upper bound on it."""

    deviance: float
    rounding: float  # the smallest change in it that means anything
    is_sharp: bool  # whether rounding leaves it good enough to report


def from_products(cells: Cells, factors: Factors, deviance: float, energy: float) -> Swept:
    """Judge a deviance that was found as a difference from `energy`. Where too little of it is
    left, sum it again cell by cell."""
    epsilon, energy = _epsilon(cells.dtype), abs(energy - cells.gross_deviance)
    if deviance >= _NEAR_EXACT * epsilon * energy:
        is_sharp = cells.observed * epsilon * energy < _SCORE_BOUND * deviance
        return Swept(deviance, _PRODUCT_ROUNDINGS * epsilon * energy, is_sharp)
    deviance, error = cells.deviance(factors), _CELL_ROUNDINGS * epsilon
    rounding = error * (deviance * epsilon * energy) ** 0.5 + error**2 * energy
    return Swept(deviance, rounding, is_sharp=False)


def count_precision(cells: CountCells, tol: float) -> tuple[np.dtype, float]:
    """The type in which to work out a Poisson sweep's rates, and the rounding of its deviance.

    Single precision takes half the time. It serves where its errors, which mostly cancel, are far
    below `tol` of a deviance that is about the number of counts.
    """
    single, double, count = np.dtype(np.float32), np.dtype(np.float64), len(cells.counts)
    rounding = _CELL_ROUNDINGS * _epsilon(single) * cells.energy**0.5
    if _MANY_COUNTS <= count <= cells.total and rounding <= _FAR_BELOW * tol * count:
        return single, rounding
    return double, _CELL_ROUNDINGS * _epsilon(double) * cells.total


@cache
def _epsilon(dtype: np.dtype) -> float:
    return float(np.finfo(dtype).eps)
