"""A tensor with other samples: half of its own, or a draw with replacement."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.tensors.nested import NestedTensor
from engine.tensors.slabs import Slab, is_mapped, read_slab, release, slabs, storage_order
from engine.tensors.sparse import SparseTensor


def strata(tensor: Any, mode: int) -> np.ndarray:
    """For each index of the sample mode, the group within which it is halved."""
    is_nested = isinstance(tensor, NestedTensor)
    return tensor.group_of if is_nested else np.zeros(tensor.shape[mode], dtype=int)


def two_halves(groups: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Each group's members, shuffled and dealt in turn."""
    order = np.lexsort((rng.random(len(groups)), groups))
    return [np.sort(order[first::2]) for first in range(2)]


def take_slices(tensor: Any, mode: int, rows: np.ndarray) -> Any:
    """These indices of `mode`, rising and perhaps repeated, stored as the tensor is."""
    if isinstance(tensor, NestedTensor):
        return replace(tensor, values=tensor.values[rows], group_of=tensor.group_of[rows])
    shape = (*tensor.shape[:mode], len(rows), *tensor.shape[mode + 1 :])
    if isinstance(tensor, SparseTensor):
        samples = tensor.indices[:, mode]
        first, after = rows.searchsorted(samples), rows.searchsorted(samples, "right")
        cells = np.repeat(np.arange(len(first)), after - first)
        indices = tensor.indices[cells]
        copy_number = np.arange(len(cells)) - cells.searchsorted(cells)
        indices[:, mode] = first[cells] + copy_number
        return SparseTensor(shape, indices, tensor.values[cells], tensor.unlisted)

    def read(slab: Slab) -> np.ndarray:
        picks: Any = (*slab[:mode], rows[slab[mode]], *slab[mode + 1 :])
        values = read_slab(tensor, picks, np.float64)
        release(tensor)
        return values

    return copy_by_slabs(tensor, shape, read)


def copy_by_slabs(
    like: Any, shape: tuple[int, ...], read: Callable[[Slab], np.ndarray]
) -> np.ndarray:
    """An array made a slab at a time. If `like` is not in memory, neither is this: it lies in a
    file with no name, which cannot outlive us."""
    dtype = np.result_type(like.dtype, np.float32)
    parts = slabs(SimpleNamespace(shape=shape, strides=getattr(like, "strides", None)))
    if isinstance(like, np.ndarray) and not is_mapped(like):
        copy = np.empty(shape, dtype)
        for slab in parts:
            copy[slab] = read(slab)
        return copy
    order = storage_order(like)
    try:
        with tempfile.TemporaryFile() as file:
            for slab in parts:  # they follow each other in that order
                file.write(read(slab).astype(dtype).transpose(order).tobytes())
            file.flush()
            stored = np.memmap(file, dtype, "r", shape=tuple(shape[mode] for mode in order))
    except OSError as error:
        raise InputError(
            f"This check needs a temporary copy of the tensor, and that failed: {error.strerror}. "
            "Free some space, or set TMPDIR to a larger disk."
        ) from error
    return stored.transpose(np.argsort(order))
