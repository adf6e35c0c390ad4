"""One way to reach a tensor's cells for each way of storing them."""

from typing import Any

import numpy as np

from engine.errors import InputError
from engine.solvers.cells.base import Cells
from engine.solvers.cells.dense import CompleteCells, ImputedCells, MaskedCells
from engine.solvers.cells.folded import Folded

__all__ = ["Cells", "open_cells"]

# Filling holes from the model crawls, and can settle wrongly, once most cells are holes.
_FILL_ABOVE_SHARE = 0.6
_ROW_GRAMS_UP_TO_RANK = 48

# Typical magnitudes whose products and squares stay inside each type's range.
_SAFE_MAGNITUDE = {np.dtype(np.float32): 1e12, np.dtype(np.float64): 1e100}


def open_cells(tensor: Any, rank: int) -> Cells:
    """Check a tensor, and pick the representation that fits it fastest at this rank."""
    array = _float_array(tensor)
    cells = _in_memory(array, rank, is_private=not np.may_share_memory(array, tensor))
    if _out_of_range(cells) and cells.dtype == np.float32:
        cells = _in_memory(_float_array(tensor).astype(np.float64), rank, is_private=True)
        cells.result_dtype = np.dtype(np.float32)
    if _out_of_range(cells) or (cells.energy == 0 and np.nanmax(np.abs(array)) > 0):
        raise InputError(
            "The tensor's values are too large or too small to fit: rescale them to lie "
            "between 1e-100 and 1e100."
        )
    return cells


def _in_memory(array: np.ndarray, rank: int, is_private: bool) -> Cells:
    moments = Folded(array).slice_moments()
    observed = moments[1][0].sum()
    if observed == array.size:
        return CompleteCells(array, moments)
    copy = array if is_private else array.copy()
    if observed < _FILL_ABOVE_SHARE * array.size and rank <= _ROW_GRAMS_UP_TO_RANK:
        return MaskedCells(copy, moments)
    return ImputedCells(copy, moments)


def _out_of_range(cells: Cells) -> bool:
    magnitude, limit = np.sqrt(cells.energy / cells.observed), _SAFE_MAGNITUDE[cells.dtype]
    return bool(magnitude > limit or 0 < magnitude < 1 / limit)


def _float_array(tensor: Any) -> np.ndarray:
    """The tensor as C-ordered floats, with NaN for masked cells; copied only if it must be."""
    try:
        array = np.asarray(tensor)
    except ValueError as error:
        raise InputError("The tensor is ragged: its slices differ in shape.") from error
    if array.dtype.kind not in "fiub":
        raise InputError(f"The tensor must hold real numbers, not values of type {array.dtype}.")
    if array.ndim < 3:
        raise InputError(f"A tensor needs three or more modes; this one has shape {array.shape}.")
    if not array.size:
        raise InputError(f"The tensor is empty: its shape is {array.shape}.")
    dtype = np.float32 if array.dtype.kind == "f" and array.itemsize <= 4 else np.float64
    if np.ma.is_masked(tensor):
        array = array.astype(dtype, order="C")
        array[tensor.mask] = np.nan
    return np.ascontiguousarray(array, dtype=dtype)
