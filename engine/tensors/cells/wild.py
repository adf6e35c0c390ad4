"""Values far outside a tensor's own range, such as a 999999 that stands for a missing one.

Under Huber's loss each adds a vast constant, beside which no fit seems to gain anything.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from engine.tensors.cells.base import Cells
from engine.tensors.cells.listed import ObservedCells
from engine.tensors.kernels.cell_list import model_at
from engine.tensors.products import Factors

# A value is gross beyond this many times this quantile of the sizes: about three standard
# deviations. A tenth of the cells can be wild without moving the limit far.
_GROSS_TIMES, _GROSS_QUANTILE = 2, 0.9
_WILD_TIMES = 5  # that limit: few values of a model's own lie further out
_ROUNDINGS = 10  # of a model's value: a residual that may be only these is not counted


@dataclass(frozen=True, eq=False)
class WildCells:
    gross_limit: float
    winsorised_energy: float  # of the whole tensor, clipped at that limit
    indices: np.ndarray  # cells × modes
    values: np.ndarray

    def deviance(self, factors: Factors, cutoff: float) -> float:
        """The part of Huber's deviance that is due to how very far these cells lie from a model."""
        if not len(self.values):
            return 0.0
        model = model_at(self.indices, factors)
        rounding = _ROUNDINGS * np.finfo(factors[0].dtype).eps * abs(model)
        sizes = np.abs(self.values - model) - rounding
        return 2 * cutoff * float(np.maximum(sizes - _WILD_TIMES * self.gross_limit, 0).sum())


_FOUND: WeakKeyDictionary[Cells, WildCells] = WeakKeyDictionary()


def wild_cells(cells: Cells) -> WildCells:
    if (source := cells.source) not in _FOUND:
        values = values_of(source).ravel()
        sizes = np.abs(values)
        nonzero = sizes[sizes > 0]
        limit = _GROSS_TIMES * float(np.quantile(nonzero, _GROSS_QUANTILE)) if len(nonzero) else 0.0
        energy = float((np.minimum(nonzero, limit, dtype=float) ** 2).sum())
        places = np.flatnonzero(sizes > _WILD_TIMES * limit)
        _FOUND[source] = WildCells(limit, energy, indices_of(source, places), values[places])
    return _FOUND[source]


def values_of(cells: Cells) -> np.ndarray:
    """The listed values, or else the whole array with NaN in its holes."""
    return cells.listed.values if isinstance(cells, ObservedCells) else cells.to_dense()


def indices_of(cells: Cells, places: np.ndarray) -> np.ndarray:
    """The cells (a row each) at some flat places of `values_of`."""
    if isinstance(cells, ObservedCells):
        return cells.listed.indices[places].astype(np.intp)
    return np.column_stack(np.unravel_index(places, cells.shape))
