"""What a block of single cells says of a solution: how it predicts, and how its residuals fall."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from engine.errors import InputError
from engine.solvers.huber import SD_PER_MEDIAN
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells
from engine.tensors.products import khatri_rao, reconstruct

_MOST_CELLS = 200_000  # enough for a tail of one cell in a thousand, and read in milliseconds
_WHOLE_CELLS = 5_000_000  # a list of cells is made an array only up to this size
_LEAST_SLICES = 30  # to predict from; fewer say too little
_MOST_PRODUCTS = 20_000_000  # rank² × cells of a slice, held at once
_JITTER = 1e-12  # of the largest curvature: the least ridge
_LEAST_FREE = 1e-3  # of a cell's residual: at a leverage of 1 there is none to scale up
# Normal noise has under one cell in a million beyond five SDs; Student's t(4) has six in 1,000.
_WILD_SDS, _WILD_SHARE, _LEAST_WILD = 5.0, 0.004, 5
_STEADY_CELLS = 30  # a slice of so many has a scale of its own
_POISSON_LIKE = (0.5, 2.0)  # the variance of counts over their mean
_RISE = 1.5  # in variance, from the next four tenths of the fitted values to the top tenth


@dataclass(frozen=True, eq=False)
class Block:
    """The cells where some evenly spaced indices of each mode cross."""

    picks: list[np.ndarray]
    values: np.ndarray  # NaN in the holes

    def factors(self, solution: Solution) -> list[np.ndarray]:
        pairs = zip(solution.raw_factors, self.picks, strict=True)
        return [raw[rows].T.astype(np.float64) for raw, rows in pairs]


def read_block(cells: Cells, counts: Sequence[int]) -> Block | None:
    """With so many indices of each mode. None for a tensor that gives no single cells."""
    pairs = zip(cells.shape, counts, strict=True)
    picks = [np.arange(count) * length // count for length, count in pairs]
    try:
        if prod(cells.shape) <= _WHOLE_CELLS:
            values = cells.to_dense()[np.ix_(*picks)]
        else:
            last = len(picks) - 1
            values = cells.fibres(last, picks)[:, picks[last]].reshape(counts)
    except InputError:
        return None
    return Block(picks, values.astype(np.float64))


def read_slices(cells: Cells, mode: int, rank: int) -> Block | None:
    """Some whole slices along a mode, if they are small enough to predict at this rank."""
    size = prod(cells.shape) // cells.shape[mode]
    count = min(cells.shape[mode], _MOST_CELLS // size)
    if count < _LEAST_SLICES or rank**2 * max(size, count) > _MOST_PRODUCTS:
        return None
    return read_block(cells, [*cells.shape[:mode], count, *cells.shape[mode + 1 :]])


def left_out_error(block: Block, mode: int, solution: Solution, observed: int) -> float:
    """The root mean squared error on each cell, were its slice's scores fitted without it.

    That needs no refit: a ridge regression's residual grows by 1 / (1 − leverage).
    """
    data = np.moveaxis(block.values, mode, 0).reshape(len(block.picks[mode]), -1)
    seen, data = ~np.isnan(data), np.nan_to_num(data)
    if solution.rank:
        factors = block.factors(solution)
        scores = factors.pop(mode)
        variances = np.mean(scores**2, axis=1)
        design = np.sqrt(variances)[:, None] * khatri_rao(factors)  # for scores of variance 1
        noise = np.sum(seen * (data - scores.T @ khatri_rao(factors)) ** 2)
        noise /= max(seen.sum() - np.count_nonzero(scores), 1)
        pairs = (design[:, None] * design).reshape(solution.rank**2, -1)
        grams = (seen @ pairs.T).reshape(len(data), solution.rank, -1)
        inverses = np.linalg.inv(grams + max(noise, _JITTER * grams.max()) * np.eye(solution.rank))
        fitted = np.einsum("irs,is->ir", inverses, data @ design.T) @ design
        leverages = inverses.reshape(len(data), -1) @ pairs
        data = seen * (data - fitted) / np.maximum(1 - leverages, _LEAST_FREE)
    # The other modes' values were fitted to these cells too, and searched for: each counts twice.
    optimism = 2 * solution.rank * (sum(solution.shape) - solution.shape[mode]) / observed
    return float(np.sqrt(np.sum(data**2) / max(seen.sum(), 1))) / max(1 - optimism, _LEAST_FREE)


def better_loss(cells: Cells, solution: Solution) -> str | None:
    """Poisson's for counts, Huber's for residuals with heavy tails, or None."""
    counts = list(cells.shape)
    while prod(counts) > _MOST_CELLS:
        counts[np.argmax(counts)] = max(counts) // 2
    block = read_block(cells, counts)
    if block is None or not (seen := ~np.isnan(block.values)).any():
        return None
    fitted = reconstruct(block.factors(solution)) if solution.rank else np.zeros(counts)
    if _are_counts(block.values[seen], fitted[seen]):
        return "poisson"
    return "huber" if _has_heavy_tails(np.nan_to_num(np.abs(block.values - fitted)), seen) else None


def _are_counts(values: np.ndarray, fitted: np.ndarray) -> bool:
    """Whole numbers whose noise is about their mean, or grows with it: not grades or pixels."""
    if values.min() < 0 or not values.any() or (values != np.round(values)).any():
        return False
    squares = ((values - fitted) ** 2)[np.argsort(fitted)]
    middle, top = np.split(squares, [len(squares) // 2, len(squares) * 9 // 10])[1:]
    rises = len(middle) > 0 and top.mean() > _RISE * middle.mean()
    dispersion = squares.mean() / values.mean()
    return bool(dispersion > _POISSON_LIKE[0] and (dispersion < _POISSON_LIKE[1] or rises))


def _has_heavy_tails(sizes: np.ndarray, seen: np.ndarray) -> bool:
    """Beside the other residuals of the same slices: uneven noise is not a heavy tail."""
    for mode in range(sizes.ndim):
        others = tuple(axis for axis in range(sizes.ndim) if axis != mode)
        counts = seen.sum(axis=others, keepdims=True)
        steadied = sizes.sum(axis=others, keepdims=True) + _STEADY_CELLS * sizes[seen].mean()
        sizes = sizes * (counts + _STEADY_CELLS) / np.maximum(steadied, np.finfo(float).tiny)
    sizes = sizes[sizes > 0]  # cells that a sparse model fits exactly are no measure of the rest
    wild = np.sum(sizes > _WILD_SDS * SD_PER_MEDIAN * np.median(sizes)) if len(sizes) else 0
    return bool(wild >= max(_WILD_SHARE * len(sizes), _LEAST_WILD))
