"""Where a model's error lies, from the products that every kind of tensor offers."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from engine.tensors.cells.base import Cells, row_batches
from engine.tensors.products import Factors


def slice_errors(cells: Cells, factors: Factors) -> list[np.ndarray]:
    """For every mode, each slice's residual sum of squares over its observed cells."""
    cells.adapt_to(factors)
    terms = list(_terms(cells, factors, fill=[np.zeros_like(factor) for factor in factors]))
    # With holes filled from the model, its overlap with the data grows by its energy in them.
    filled = _terms(cells, factors, fill=factors) if cells.observed_share < 1 else terms
    return [
        np.maximum(energies - overlap - filled_overlap + fitted, 0.0)
        for energies, (overlap, fitted), (filled_overlap, _) in zip(
            cells.slice_energies, terms, filled, strict=True
        )
    ]


def row_energies(factor: np.ndarray, row_grams: np.ndarray) -> np.ndarray:
    """aᵀGa for each index of a mode, with its own Gram matrix."""
    return np.concatenate(
        [
            np.einsum("ri,irs,si->i", factor[:, rows], row_grams[rows], factor[:, rows])
            for rows in row_batches(*factor.shape)
        ]
    )


def _terms(
    cells: Cells, factors: Factors, fill: Factors
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Mode by mode, each slice's inner product with the model, and the model's energy in it."""
    cells.begin_sweep(fill)
    grams = [factor @ factor.T for factor in factors]
    for mode, factor in enumerate(factors):
        rhs, row_grams = cells.normal_equations(mode, factors)
        if row_grams is None:
            shared = reduce(np.multiply, grams[:mode] + grams[mode + 1 :])
            fitted = (factor * (shared @ factor)).sum(axis=0)
        else:
            fitted = row_energies(factor, row_grams)
        yield (factor * rhs).sum(axis=0), fitted
