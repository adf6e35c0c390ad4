"""Which cells a fold hides, and the tensor that is left without them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.tensors.blocks import Block, DenseBlock, cell_blocks, spelt_out
from engine.tensors.nested import NestedTensor
from engine.tensors.slabs import Slab
from engine.tensors.sparse import SparseTensor
from engine.tensors.subsets import copy_by_slabs

# The constants of the SplitMix64 generator.
_STRIDE, _MIXERS = 0x9E3779B97F4A7C15, ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


@dataclass(frozen=True)
class Fold:
    number: int
    count: int
    seed: int
    along: int | None = None  # a mode whose fibres are hidden whole

    def hides(self, block: Block) -> np.ndarray:
        """A cell's fold follows from its place and the seed alone, so no mask is ever stored,
        and a tensor has the same folds in an array, in a file and as a list of cells."""
        state = np.random.SeedSequence(self.seed).generate_state(1, np.uint64)
        for mode, (length, places) in enumerate(zip(block.shape, block.places, strict=True)):
            if mode != self.along:
                state = state * np.uint64(length) + places.astype(np.uint64)
        state *= np.uint64(_STRIDE)
        for shift, multiplier in _MIXERS:
            state ^= state >> np.uint64(shift)
            state *= np.uint64(multiplier)
        parts = (state >> np.uint64(32)).astype(np.uint32) % self.count
        return (parts == self.number) & ~np.isnan(block.values)

    def hidden_from(self, tensor: Any) -> Any:
        """The tensor with this fold's cells as holes, stored as it was."""
        tensor = spelt_out(tensor)
        if isinstance(tensor, SparseTensor | NestedTensor):
            hidden = np.hstack([self.hides(block) for block in cell_blocks(tensor, 1)])
            return replace(tensor, values=np.where(hidden, np.nan, tensor.values))

        def read(slab: Slab) -> np.ndarray:
            block = DenseBlock(tensor, 0, slab)
            return np.where(self.hides(block), np.nan, block.values)

        return copy_by_slabs(tensor, tensor.shape, read)
