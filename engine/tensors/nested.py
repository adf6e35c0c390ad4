"""A group × subject × feature tensor in which each subject is observed in their own group alone."""

from dataclasses import dataclass
from math import prod

import numpy as np

from engine.errors import InputError


@dataclass(frozen=True, eq=False)
class NestedTensor:
    """Cell (g, j, f) is ``values[j, f]`` where ``g == group_of[j]``, and is missing elsewhere.

    Only `values` is stored, so memory does not grow with the groups.
    """

    values: np.ndarray  # subjects × features, float64, NaN in the holes
    group_of: np.ndarray  # for each subject, an index of the first mode
    groups: int

    ndim = 3

    def __post_init__(self) -> None:
        if self.values.ndim != 2 or self.group_of.shape != self.values.shape[:1]:
            raise InputError("values must be subjects × features, with a group for each subject.")
        if not ((self.group_of >= 0) & (self.group_of < self.groups)).all():
            raise InputError(f"Each subject's group must lie from 0 to {self.groups - 1}.")

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.groups, len(self.values), self.values.shape[1]

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def dtype(self) -> np.dtype:
        return self.values.dtype

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.to_dense(), dtype)

    def to_dense(self) -> np.ndarray:
        """The whole array, with NaN outside each subject's own group."""
        dense = np.full(self.shape, np.nan, self.dtype)
        dense[self.group_of, np.arange(len(self.values))] = self.values
        return dense
