"""Which cells a fold hides, and the data that is left to fit without them."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analysis.checks.blocks import Block, DenseBlock, ListedBlock, spelt_out
from engine.data.dataset import Cohort, Dataset
from engine.errors import InputError
from engine.tensors.slabs import Slab, is_mapped, slabs, storage_order
from engine.tensors.sparse import SparseTensor

# The constants of the SplitMix64 generator.
_STRIDE, _MIXERS = 0x9E3779B97F4A7C15, ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


@dataclass(frozen=True)
class Fold:
    number: int
    count: int
    seed: int

    def hides(self, block: Block) -> np.ndarray:
        """A cell's fold follows from its place and the seed alone, so no mask is ever stored,
        and a tensor has the same folds in an array, in a file and as a list of cells."""
        state = np.random.SeedSequence(self.seed).generate_state(1, np.uint64)
        for length, places in zip(block.shape, block.places, strict=True):
            state = state * np.uint64(length) + places.astype(np.uint64)
        state *= np.uint64(_STRIDE)
        for shift, multiplier in _MIXERS:
            state ^= state >> np.uint64(shift)
            state *= np.uint64(multiplier)
        parts = (state >> np.uint64(32)).astype(np.uint32) % self.count
        return (parts == self.number) & ~np.isnan(block.values)


@dataclass(frozen=True, eq=False)
class Training:
    """A tensor with a fold's cells as holes. A cohort's has a scale of its own."""

    tensor: Any
    stretch: np.ndarray | None = None  # one value a feature
    shift: np.ndarray | None = None

    def restored(self, model: np.ndarray, block: Block) -> np.ndarray:
        """A model's values for a block, on the scale of the whole dataset's tensor."""
        if self.stretch is None or self.shift is None:
            return model
        return model * self.stretch[block.places[2]] + self.shift[block.places[2]]


def training_data(dataset: Dataset, fold: Fold) -> Training:
    """Nothing in the result depends on the value of a hidden cell, but the way back to the
    dataset's scale."""
    tensor = spelt_out(dataset.tensor)
    if isinstance(tensor, SparseTensor):
        hidden = fold.hides(ListedBlock(tensor, dataset.sample_mode))
        return Training(replace(tensor, values=np.where(hidden, np.nan, tensor.values)))
    if is_mapped(tensor) or not isinstance(tensor, np.ndarray):
        left = _on_disk(tensor, fold)
    else:
        left = np.empty(tensor.shape, np.result_type(tensor.dtype, np.float32))
        for slab, values in _holed_slabs(tensor, fold):
            left[slab] = values
    return _rescaled(dataset, dataset.cohort, left) if dataset.cohort else Training(left)


def _rescaled(dataset: Dataset, cohort: Cohort, left: np.ndarray) -> Training:
    from engine.data import cohort_scaling

    stages, subjects, features = np.nonzero(np.isnan(left) & (cohort.rows >= 0)[:, :, None])
    values = cohort.values.copy()
    values[cohort.rows[stages, subjects], features] = np.nan
    centre, scale = cohort_scaling(dataset, values)
    tensor = (
        replace(cohort, centre=centre, scale=scale).scaled(values[cohort.rows]).astype(left.dtype)
    )
    tensor[cohort.rows < 0] = np.nan
    return Training(tensor, scale / cohort.scale, (centre - cohort.centre) / cohort.scale)


def _holed_slabs(tensor: Any, fold: Fold) -> Iterator[tuple[Slab, np.ndarray]]:
    dtype = np.result_type(tensor.dtype, np.float32)
    for slab in slabs(tensor):
        block = DenseBlock(tensor, 0, slab)
        yield slab, np.where(fold.hides(block), np.nan, block.values).astype(dtype)


def _on_disk(tensor: Any, fold: Fold) -> np.ndarray:
    """The copy of a tensor that is not in memory: a file with no name, which cannot outlive us."""
    order = storage_order(tensor)
    shape = tuple(tensor.shape[mode] for mode in order)
    try:
        with tempfile.TemporaryFile() as file:
            for _, values in _holed_slabs(tensor, fold):  # they follow each other in that order
                file.write(values.transpose(order).tobytes())
            file.flush()
            stored = np.memmap(file, values.dtype, "r", shape=shape)
    except OSError as error:
        raise InputError(
            f"Hiding cells needs a temporary copy of this tensor, and that failed: {error.strerror}"
            ". Free some space, or set TMPDIR to a larger disk."
        ) from error
    return stored.transpose(np.argsort(order))
