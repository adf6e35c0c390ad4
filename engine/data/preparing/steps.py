"""The steps that prepared a tensor, kept so that they can be repeated and undone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any, Literal

import numpy as np

from engine.tensors.sparse import SparseTensor

Kind = Literal["hide", "log", "ratio", "centre", "scale"]


@dataclass(frozen=True, eq=False)
class Step:
    """`by` broadcasts against the tensor.

    It is true in the cells to hide, or the shift before a log, or the means to subtract, or the
    sizes to divide by. It is the same all along the modes in `over`.
    """

    kind: Kind
    over: tuple[int, ...]
    by: np.ndarray

    def applied(self, tensor: Any) -> Any:
        """A SparseTensor's unlisted cells stay as they are, which the caller must see is right."""
        if isinstance(tensor, SparseTensor):
            by = np.broadcast_to(self.by, tensor.shape)[tuple(tensor.indices.T)]
            return replace(tensor, values=replace(self, by=by).applied(tensor.values))
        by = self.by.astype(tensor.dtype)
        if self.kind == "hide":
            return np.where(by, np.nan, tensor)
        if self.kind == "log":
            return np.log(np.where(tensor + by > 0, tensor + by, np.nan))
        return tensor / by if self.kind == "scale" else tensor - by


def measured(kind: Kind, over: tuple[int, ...], tensor: Any) -> Step:
    """The step that centres, or scales, this tensor's observed cells over those modes."""
    if kind == "scale":
        sizes = np.sqrt(_mean(tensor, over, power=2))
        return Step(kind, over, np.where(sizes > 0, sizes, 1.0))
    means = _mean(tensor, over, power=1)
    if kind == "ratio":  # the ratios of a sample that was never taken hold at any total
        means = np.where(np.isnan(means), np.nanmean(means), means)
    return Step(kind, over, means)


def prepare_like(steps: Sequence[Step], values: np.ndarray, sample_mode: int) -> np.ndarray:
    """New samples, prepared as the fitted ones were. What was each sample's own is so again."""
    for step in steps:
        own = step if sample_mode in step.over else measured(step.kind, step.over, values)
        values = own.applied(values)
    return values


def undo(steps: Sequence[Step], values: np.ndarray, slab: tuple[slice, ...] = ()) -> np.ndarray:
    """The tensor's cells, or those of one slab of it, in the file's units."""
    for step in reversed(steps):
        by = step.by[tuple(slice(None) if n in step.over else part for n, part in enumerate(slab))]
        by = by.astype(values.dtype)
        if step.kind == "log":
            values = np.maximum(np.exp(values) - by, 0)  # logs are taken of nothing below 0
        elif step.kind != "hide":
            values = values * by if step.kind == "scale" else values + by
    return values


def steps_to_parts(steps: Sequence[Step], arrays: dict[str, np.ndarray]) -> list[dict[str, Any]]:
    """JSON values. The steps' arrays are added to `arrays`."""
    arrays.update({f"preparation.{step.kind}": step.by for step in steps})
    return [{"kind": step.kind, "over": list(step.over)} for step in steps]


def steps_from_parts(saved: list[dict[str, Any]], arrays: dict[str, np.ndarray]) -> list[Step]:
    return [
        Step(each["kind"], tuple(each["over"]), arrays[f"preparation.{each['kind']}"])
        for each in saved
    ]


def _mean(tensor: Any, over: tuple[int, ...], power: int) -> np.ndarray:
    """Of a power of the observed cells; NaN where there are none."""
    if isinstance(tensor, SparseTensor):
        shape = tuple(1 if n in over else length for n, length in enumerate(tensor.shape))
        place = np.ravel_multi_index(tuple(tensor.indices.T), shape, mode="clip")
        holes = np.isnan(tensor.values)
        cells = np.where(holes, 0, tensor.values).astype(float) ** power
        total, missing, listed = (
            np.bincount(place, weights, prod(shape)).reshape(shape)
            for weights in (cells, holes, None)
        )
        count = (listed if tensor.unlisted == "missing" else tensor.size / prod(shape)) - missing
    else:
        seen = ~np.isnan(tensor)
        total = np.power(tensor, power, dtype=float).sum(over, where=seen, keepdims=True)
        count = seen.sum(over, keepdims=True)
    return total / np.where(count > 0, count, np.nan)
