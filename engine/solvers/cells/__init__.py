"""One way to reach a tensor's cells for each way of storing them."""

from typing import Any

import numpy as np

from engine.errors import InputError
from engine.solvers.cells.base import Cells
from engine.solvers.cells.complete import CompleteCells
from engine.solvers.cells.folded import Folded
from engine.solvers.cells.holed import HoledCells

__all__ = ["Cells", "open_cells"]

# Typical magnitudes whose products and squares stay inside each type's range.
_SAFE_MAGNITUDE = {np.dtype(np.float32): 1e12, np.dtype(np.float64): 1e100}


def open_cells(tensor: Any) -> Cells:
    """Check a tensor, and pick the representation that fits it fastest."""
    array = _float_array(tensor)
    cells = _in_memory(array, is_private=not np.may_share_memory(array, tensor))
    if _out_of_range(cells) and cells.dtype == np.float32:
        cells = _in_memory(_float_array(tensor).astype(np.float64), is_private=True)
        cells.result_dtype = np.dtype(np.float32)
    if _out_of_range(cells) or (cells.energy == 0 and np.nanmax(np.abs(array)) > 0):
        raise InputError(
            "The tensor's values are too large or too small to fit: rescale them to lie "
            "between 1e-100 and 1e100."
        )
    return cells


def _in_memory(array: np.ndarray, is_private: bool) -> Cells:
    moments = Folded(array).slice_moments()
    observed = moments[1][0].sum()
    if observed == array.size:
        return CompleteCells(array, moments)
    return HoledCells(array if is_private else array.copy(), moments)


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
