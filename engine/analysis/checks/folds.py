"""Which cells a fold hides, and the data that is left to fit without them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from engine.analysis.checks.blocks import Block, DenseBlock, ListedBlock, cell_blocks, spelt_out
from engine.analysis.checks.resampling import copy_by_slabs
from engine.data.dataset import Cohort, Dataset
from engine.solvers.solution import Solution
from engine.tensors.nested import NestedTensor
from engine.tensors.slabs import Slab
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

    def predictor(self, block: Block, cells: np.ndarray) -> Callable[[Solution], np.ndarray]:
        """Gives a model's values in some of a block's cells, on the whole dataset's scale."""
        if self.stretch is None or self.shift is None:
            return lambda solution: block.model(solution).take(cells)
        features = np.broadcast_to(block.places[2], block.values.shape).flat[cells]
        stretch, shift = self.stretch[features], self.shift[features]
        return lambda solution: block.model(solution).take(cells) * stretch + shift


def training_data(dataset: Dataset, fold: Fold) -> Training:
    """Nothing in the result depends on the value of a hidden cell, but the way back to the
    dataset's scale."""
    tensor = spelt_out(dataset.tensor)
    if isinstance(tensor, SparseTensor):
        hidden = fold.hides(ListedBlock(tensor, dataset.sample_mode))
        return Training(replace(tensor, values=np.where(hidden, np.nan, tensor.values)))
    cohort = dataset.cohort if dataset.kind == "cohort" else None
    if isinstance(tensor, NestedTensor):
        hidden = np.hstack([fold.hides(block) for block in cell_blocks(tensor, 1)])
        if cohort is None:
            return Training(replace(tensor, values=np.where(hidden, np.nan, tensor.values)))
        table, *way_back = _rescaled(dataset, cohort, hidden)
        return Training(replace(tensor, values=table), *way_back)
    left = copy_by_slabs(tensor, tensor.shape, partial(_holed_slab, tensor, fold))
    if cohort is None:
        return Training(left)
    drawn, hidden = cohort.rows >= 0, np.zeros(cohort.values.shape, dtype=bool)
    hidden[cohort.rows[drawn]] = np.isnan(left[drawn])
    table, *way_back = _rescaled(dataset, cohort, hidden)
    balanced = np.where(drawn[:, :, None], table[cohort.rows], np.nan)
    return Training(balanced.astype(left.dtype), *way_back)


def _rescaled(dataset: Dataset, cohort: Cohort, hidden: np.ndarray) -> list[np.ndarray]:
    """The table as it would be scaled without its hidden cells; then the stretch and the shift."""
    from engine.data import cohort_scaling

    values = np.where(hidden, np.nan, cohort.values)
    centre, scale = cohort_scaling(dataset, values)
    table = replace(cohort, centre=centre, scale=scale).scaled(values)
    return [table, scale / cohort.scale, (centre - cohort.centre) / cohort.scale]


def _holed_slab(tensor: Any, fold: Fold, slab: Slab) -> np.ndarray:
    block = DenseBlock(tensor, 0, slab)
    return np.where(fold.hides(block), np.nan, block.values)
