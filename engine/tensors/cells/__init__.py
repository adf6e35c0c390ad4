"""One way to reach a tensor's cells for each way of storing them."""

from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.tensors.cells.base import Cells
from engine.tensors.cells.blocked import BlockedCells
from engine.tensors.cells.complete import CompleteCells
from engine.tensors.cells.filling import FILLED_SHARE
from engine.tensors.cells.holed import HoledCells
from engine.tensors.cells.listed import MostlyZeroCells, ObservedCells
from engine.tensors.kernels.unfolding import FoldedTensor
from engine.tensors.nested import NestedTensor
from engine.tensors.slabs import SLAB_CELLS, is_mapped, read_slab, slabs
from engine.tensors.sparse import SparseTensor
from engine.tensors.stores.dask_array import ChunkedStore, is_dask_array
from engine.tensors.stores.dask_cluster import ClusterStore, current_client
from engine.tensors.stores.mapped import MappedStore

__all__ = ["Cells", "checked", "open_cells"]

_FLOAT32, _FLOAT64 = np.dtype(np.float32), np.dtype(np.float64)
# Typical magnitudes whose products and squares stay inside each type's range.
_SAFE_MAGNITUDE = {_FLOAT32: 1e12, _FLOAT64: 1e100}
# Too many holes to fill are fitted fastest from a list of the observed cells. That takes some 70
# bytes a cell, so it must be short, or else hold a share at which it is no larger than the array.
_SHORT_LIST, _SPARSE_SHARE = 1 << 19, 0.05
_FEW_CELLS, _LISTED_SHARE = 1 << 15, 0.2  # with more than both, the array's products are faster


def open_cells(tensor: Any) -> Cells:
    """Check a tensor, and pick the representation that fits it fastest.

    That reads every cell, so a caller may open a tensor once and pass the result in its place.
    """
    if isinstance(tensor, Cells):
        return tensor.source
    tensor = checked(tensor)
    if isinstance(tensor, NestedTensor):
        tensor = tensor.to_dense()
    dtype = _FLOAT32 if tensor.dtype.kind == "f" and tensor.dtype.itemsize <= 4 else _FLOAT64
    open_as = _opener(tensor)
    cells = open_as(dtype)
    if _out_of_range(cells) and cells.dtype == _FLOAT32:
        cells = open_as(_FLOAT64)
    if _out_of_range(cells) or (cells.energy == 0 and _has_underflowed(tensor)):
        raise InputError(
            "The tensor's values are too large or too small to fit: rescale them to lie "
            "between 1e-100 and 1e100."
        )
    cells.result_dtype = dtype
    return cells


def _opener(tensor: Any) -> Callable[[np.dtype], Cells]:
    if isinstance(tensor, SparseTensor):
        if tensor.size <= SLAB_CELLS and len(tensor.values) > _SPARSE_SHARE * tensor.size:
            return partial(_in_memory, tensor.to_dense())
        return lambda dtype: _listed(tensor)
    if is_dask_array(tensor):
        client = current_client()
        store = ClusterStore(tensor, client) if client else ChunkedStore(tensor)
        return partial(BlockedCells, store)
    return partial(
        _in_file if is_mapped(tensor) and tensor.size > SLAB_CELLS else _in_memory, tensor
    )


def _listed(tensor: SparseTensor) -> Cells:
    if tensor.unlisted == "zero":
        return MostlyZeroCells(tensor.shape, tensor.indices, tensor.values)
    seen = ~np.isnan(tensor.values)
    return ObservedCells(tensor.shape, tensor.indices[seen], tensor.values[seen])


def _in_file(tensor: np.ndarray, dtype: np.dtype) -> Cells:
    cells = BlockedCells(MappedStore(tensor), dtype)
    return _observed_of(tensor, dtype) if cells.observed <= _short_list(tensor) else cells


def _in_memory(tensor: np.ndarray, dtype: np.dtype) -> Cells:
    if np.ma.is_masked(tensor):
        array = read_slab(tensor, (), dtype)
    else:
        array = np.ascontiguousarray(tensor, dtype=dtype)
    moments = FoldedTensor(array).slice_moments()
    observed = moments[1][0].sum()
    if observed == array.size:
        return CompleteCells(array, moments)
    if observed <= max(_short_list(array), _SPARSE_SHARE * array.size):
        return _observed_of(tensor, dtype)
    return HoledCells(array.copy() if np.may_share_memory(array, tensor) else array, moments)


def _short_list(tensor: np.ndarray) -> float:
    return min(
        FILLED_SHARE * tensor.size, max(_FEW_CELLS, _LISTED_SHARE * tensor.size), _SHORT_LIST
    )


def _observed_of(tensor: np.ndarray, dtype: np.dtype) -> Cells:
    indices, values = [], []
    for slab in slabs(tensor):
        cells = read_slab(tensor, slab, dtype)
        seen = ~np.isnan(cells)
        indices.append((np.argwhere(seen) + [span.start for span in slab]).astype(np.uint32))
        values.append(cells[seen])
    listed = np.concatenate(indices), np.concatenate(values)
    del indices, values
    return ObservedCells(tensor.shape, *listed, tensor)


def _out_of_range(cells: Cells) -> bool:
    magnitude, limit = np.sqrt(cells.energy / cells.observed), _SAFE_MAGNITUDE[cells.dtype]
    return bool(magnitude > limit or 0 < magnitude < 1 / limit)


def _has_underflowed(tensor: Any) -> bool:
    """Whether a tensor whose squares are all zero has a value that is not."""
    if isinstance(tensor, SparseTensor):
        tensor = tensor.values
    if is_dask_array(tensor):
        return bool((abs(tensor) > 0).any())
    return any((abs(read_slab(tensor, slab, _FLOAT64)) > 0).any() for slab in slabs(tensor))


def _as_array(tensor: Any) -> np.ndarray:
    try:
        return np.asarray(tensor)
    except ValueError as error:
        raise InputError("The tensor is ragged: its slices differ in shape.") from error


def checked(tensor: Any) -> Any:
    """Anything like an array as one, once its type and shape are known to suit. No cell is read."""
    if hasattr(tensor, "dims"):
        tensor = tensor.data  # xarray: np.asarray would load a file or a Dask array
    if isinstance(tensor, Cells):
        return tensor
    if not (isinstance(tensor, SparseTensor | NestedTensor | np.ndarray) or is_dask_array(tensor)):
        tensor = _as_array(tensor)
    if tensor.dtype.kind not in "fiub":
        raise InputError(f"The tensor must hold real numbers, not values of type {tensor.dtype}.")
    if tensor.ndim < 3:
        raise InputError(f"A tensor needs three or more modes; this one has shape {tensor.shape}.")
    if not prod(tensor.shape):
        raise InputError(f"The tensor is empty: its shape is {tensor.shape}.")
    return tensor
