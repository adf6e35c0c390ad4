"""Simulated tensors of any size, made in little more memory than they take."""

from pathlib import Path
from typing import Literal

import numpy as np

from engine import Solution
from engine.tensors.products import reconstruct
from engine.tensors.slabs import release, slabs
from engine.tensors.sparse import SparseTensor, distinct_cells

_NOISE = 0.1  # of the signal's root mean square


def planted(shape: tuple[int, ...], rank: int, mean: float = 0.0) -> Solution:
    """Gaussian factors."""
    rng = np.random.default_rng(0)
    return Solution([mean + rng.standard_normal((length, rank)) for length in shape], 0.0)


def fill(tensor: np.ndarray, truth: Solution, missing: float) -> np.ndarray:
    """Write a model's cells into an array, with noise and holes."""
    rng = np.random.default_rng(1)
    for slab in slabs(tensor, 1 << 18):
        parts = zip(truth.raw_factors, slab, strict=True)
        cells = reconstruct([factor[rows].T for factor, rows in parts])
        cells += _NOISE * truth.rank**0.5 * rng.standard_normal(cells.shape, np.float32)
        if missing:
            cells[rng.random(cells.shape, np.float32) < missing] = np.nan
        tensor[slab] = cells
        release(tensor[slab])
    return tensor


def write_npy(file: Path, truth: Solution, missing: float, fortran: bool = False) -> None:
    mapped = np.lib.format.open_memmap(file, "w+", np.float32, truth.shape, fortran)
    fill(mapped, truth, missing)
    mapped.flush()


def random_cells(
    truth: Solution, count: int, unlisted: Literal["missing", "zero"], seed: int = 1
) -> SparseTensor:
    """About `count` of a model's cells, with noise."""
    rng = np.random.default_rng(seed)
    indices = rng.integers(truth.shape, size=(count, len(truth.shape)))
    indices = indices[distinct_cells(indices, truth.shape)[0]]
    values = values_at(truth, indices)
    values += _NOISE * np.sqrt(np.mean(values**2)) * rng.standard_normal(len(values))
    return SparseTensor(truth.shape, indices, values, unlisted)


def values_at(model: Solution, indices: np.ndarray) -> np.ndarray:
    rows = [factor[column] for factor, column in zip(model.raw_factors, indices.T, strict=True)]
    return np.prod(rows, axis=0).sum(axis=1)
