"""Listed cells, laid out as an array with holes a slab at a time."""

from collections.abc import Iterator
from itertools import pairwise
from math import prod

import numpy as np

from engine.tensors.kernels.cell_list import CellList
from engine.tensors.slabs import SLAB_CELLS
from engine.tensors.stores.passes import Piece


def listed_pieces(listed: CellList) -> Iterator[Piece]:
    """Runs of whole slices along the longest mode, whose slices are the smallest."""
    shape = [len(counts) for counts in listed.counts]
    mode = int(np.argmax(shape))
    order, starts = listed.order(mode), listed.by_slice[mode][0]
    height = max(SLAB_CELLS * shape[mode] // prod(shape), 1)
    for top, bottom in pairwise([*range(0, shape[mode], height), shape[mode]]):
        origin = [top * (n == mode) for n in range(len(shape))]
        piece = np.full([*shape[:mode], bottom - top, *shape[mode + 1 :]], np.nan)
        cells = order[starts[top] : starts[bottom]]
        piece[tuple((listed.indices[cells].astype(np.intp) - origin).T)] = listed.values[cells]
        yield origin, piece
