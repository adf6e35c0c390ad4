"""A tensor of which only some cells are listed."""

from dataclasses import dataclass
from math import prod
from typing import Literal

import numpy as np

from engine.errors import InputError


@dataclass(frozen=True, eq=False)
class SparseTensor:
    """``values[k]`` is the cell at ``indices[k]``, counted from 0. No cell is listed twice.

    `unlisted` says what every other cell is. It has no default, because the two readings give
    different fits. A listed NaN is missing under both.
    """

    shape: tuple[int, ...]
    indices: np.ndarray  # listed cells × modes, int64
    values: np.ndarray  # float32 or float64
    unlisted: Literal["missing", "zero"]

    def __post_init__(self) -> None:
        shape = tuple(int(length) for length in self.shape)
        indices, values = np.asarray(self.indices), np.asarray(self.values)
        if self.unlisted not in ("missing", "zero"):
            raise InputError(f'unlisted must be "missing" or "zero", not {self.unlisted!r}.')
        if len(shape) < 3 or min(shape) < 1:
            raise InputError(f"A tensor needs three or more modes, none empty; not {shape}.")
        if values.ndim != 1 or values.dtype.kind not in "fiub":
            raise InputError("values must be a list of real numbers, one for each listed cell.")
        if indices.shape != (len(values), len(shape)) or indices.dtype.kind not in "iu":
            raise InputError(
                f"indices must be whole numbers in {len(values):,} rows of {len(shape)}: "
                "a row for each value and a column for each mode."
            )
        indices = indices.astype(np.int64, copy=False)
        if len(values) and (indices.min() < 0 or (indices.max(axis=0) >= shape).any()):
            raise InputError(f"An index lies outside the shape {shape}. Indices count from 0.")
        first, _ = distinct_cells(indices, shape)
        if len(first) < len(values):
            raise InputError(f"{len(values) - len(first):,} cells are listed more than once.")
        if values.dtype != np.float32:
            values = values.astype(np.float64, copy=False)
        for name, value in (("shape", shape), ("indices", indices), ("values", values)):
            object.__setattr__(self, name, value)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def dtype(self) -> np.dtype:
        return self.values.dtype

    def __array__(self, dtype: object = None, copy: object = None) -> np.ndarray:
        raise InputError("This needs a whole array, and a sparse tensor lists only some cells.")

    def box(self, slab: tuple[slice, ...]) -> "SparseTensor":
        """The cells within a range of indices in each mode."""
        shape = tuple(part.stop - part.start for part in slab)
        indices = self.indices - [part.start for part in slab]
        inside = ((indices >= 0) & (indices < shape)).all(axis=1)
        return SparseTensor(shape, indices[inside], self.values[inside], self.unlisted)

    def to_dense(self) -> np.ndarray:
        """The whole array, with NaN or 0 in the unlisted cells."""
        dense = np.full(self.shape, np.nan if self.unlisted == "missing" else 0, self.dtype)
        dense[tuple(self.indices.T)] = self.values
        return dense


def distinct_cells(indices: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each distinct cell, and each row's place among those."""
    if prod(shape) < 2**63:
        flat = np.ravel_multi_index(tuple(indices.T), shape)
        return np.unique(flat, return_index=True, return_inverse=True)[1:]
    _, first, place = np.unique(indices, axis=0, return_index=True, return_inverse=True)
    return first, place.ravel()
