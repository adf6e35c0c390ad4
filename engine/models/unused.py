"""Sentences for the holes of which the observed cells say nothing."""

from collections.abc import Sequence
from itertools import combinations
from math import prod
from typing import Any

import numpy as np

from engine.data.dataset import Mode, spoken_mode
from engine.data.record import listed
from engine.solvers.solution import Labels, unlabelled
from engine.tensors.blocks import among_zeros, cell_blocks
from engine.tensors.sparse import SparseTensor

_MOST_NAMED = 5  # slices in one sentence


def unobserved_slices(
    slice_counts: list[np.ndarray], labels: Labels | None, fate: str
) -> list[str]:
    """For each mode that has a slice with no observed cell, that and their `fate`."""
    sentences = []
    names, rows = zip(*(labels or unlabelled([*map(len, slice_counts)])), strict=True)
    for mode, counts in enumerate(slice_counts):
        if len(empty := np.flatnonzero(counts == 0)):
            name = spoken_mode(names, mode)
            named = listed([rows[mode][index] for index in empty.tolist()], _MOST_NAMED)
            sentences.append(
                f"Nothing is observed in {len(empty):,} of the {len(counts):,} slices of {name} "
                f"({'at' if labels else 'index'} {named}). {fate}"
            )
    return sentences


def unconnected_blocks(
    tensor: Any, slice_counts: list[np.ndarray], modes: Sequence[Mode]
) -> list[str]:
    """A sentence, if two modes' slices fall into groups that share no observed cell.

    Within a group, one mode's values can be doubled and the other's halved. That changes no
    observed cell, and every hole between the groups.
    """
    size = prod(map(len, slice_counts))
    # Two slices that are each over half full must meet.
    thin = [
        mode
        for mode, counts in enumerate(slice_counts)
        if 2 * int(counts[counts > 0].min()) * len(counts) <= size
    ]
    for one, other in combinations([] if among_zeros(tensor) else thin, 2):
        if (count := _groups(*_meetings(tensor, one, other))) > 1:
            return [
                f"The observed cells fall into {count:,} blocks that share no slice of "
                f"{spoken_mode(modes, one)} or {spoken_mode(modes, other)}. The holes between "
                "these unconnected blocks cannot be determined: their completed values are "
                "arbitrary, as are the sizes and signs of one block's loadings beside another's."
            ]
    return []


def _meetings(tensor: Any, one: int, other: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices of two modes at which some cell is observed."""
    if isinstance(tensor, SparseTensor):
        seen = tensor.indices[~np.isnan(tensor.values)]
        return seen[:, one], seen[:, other]
    meet = np.zeros((tensor.shape[one], tensor.shape[other]), dtype=bool)
    rest = tuple(mode for mode in range(len(tensor.shape)) if mode not in (one, other))
    for block in cell_blocks(tensor, one):
        meet[:, block.places[other].ravel()] |= ~np.isnan(block.values).all(axis=rest)
    rows, columns = np.nonzero(meet)
    return rows, columns


def _groups(rows: np.ndarray, columns: np.ndarray) -> int:
    """The connected parts of the graph in which each row is joined to its column."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = rows.astype(np.int64), columns.astype(np.int64) + int(rows.max()) + 1
    nodes = int(ends[1].max()) + 1
    graph = coo_array((np.ones(len(rows), dtype=bool), ends), shape=(nodes, nodes))
    return int(np.count_nonzero(np.bincount(connected_components(graph, directed=False)[1][rows])))
