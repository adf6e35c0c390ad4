"""An excerpt of a tensor, small enough to be gone through for every rank of a path."""

from functools import cached_property
from math import prod

import numpy as np

from engine.errors import InputError
from engine.models.parafac.sampled import Block
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells
from engine.tensors.products import reconstruct

_MOST_CELLS = 130_000  # a pass over so many takes under a millisecond
_WHOLE_CELLS = 5_000_000  # a list of cells is made an array only up to this size
RUNS = 4  # of neighbouring indices, spread over a mode that is not taken whole


class Excerpt(Block):
    """The cells where some runs of each mode's indices cross. A small tensor is taken whole."""

    @cached_property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.values)

    def fitted(self, solution: Solution) -> np.ndarray:
        return reconstruct(self.factors(solution)) if solution.rank else np.zeros(self.values.shape)


def read_excerpt(cells: Cells) -> Excerpt | None:
    """None for a tensor that gives no single cells."""
    counts = list(cells.shape)
    while prod(counts) > _MOST_CELLS:
        fewer = max(counts) * 9 // 10
        counts[np.argmax(counts)] = fewer // RUNS * RUNS or fewer
    picks = [_runs(length, count) for length, count in zip(cells.shape, counts, strict=True)]
    values = read_crossing(cells, picks)
    if values is None or np.isnan(values).all():
        return None
    return Excerpt(picks, values.astype(np.float64))


def read_crossing(cells: Cells, picks: list[np.ndarray]) -> np.ndarray | None:
    """The cells where these indices of each mode cross, with NaN in the holes."""
    try:
        if prod(cells.shape) <= _WHOLE_CELLS:
            return cells.to_dense()[np.ix_(*picks)]
        counts = [len(rows) for rows in picks]
        mode = int(np.argmax(np.divide(counts, cells.shape)))  # whose fibres waste the least
        values = cells.fibres(mode, picks)[:, picks[mode]]
        del counts[mode]
        return np.ascontiguousarray(np.moveaxis(values.reshape(*counts, -1), -1, mode))
    except InputError:
        return None


def _runs(length: int, count: int) -> np.ndarray:
    """Neighbours are kept together, so that their correlation shows."""
    taken = np.arange(count)
    return taken + (2 * (taken * RUNS // count) + 1) * (length - count) // (2 * RUNS)
