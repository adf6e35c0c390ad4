"""Subjects' scores under a factor model: their expected values, given the observed cells."""

import numpy as np
from scipy.sparse import csr_array, vstack

from engine.tensors.kernels.threads import in_parts
from engine.tensors.nested import row_blocks


class Scorer:
    """Scores the rows of one table, NaN in its holes, under any loadings."""

    def __init__(self, table: np.ndarray) -> None:
        self._table, self._blocks = table, list(row_blocks(table))
        self._places = [np.flatnonzero(np.isnan(table[rows]).ravel("K")) for rows in self._blocks]
        self._holes = vstack([csr_array(np.isnan(table[rows])) for rows in self._blocks], "csr")

    def __call__(self, loadings: np.ndarray, noise: np.ndarray, among: np.ndarray) -> np.ndarray:
        """Subjects × rank: (Φ⁻¹ + WᵀΨ⁻¹W)⁻¹ WᵀΨ⁻¹x, over each subject's observed measures."""
        weights, rank = loadings / noise[:, None], loadings.shape[1]
        precision = np.linalg.inv(among) + loadings.T @ weights
        scores = np.empty((len(self._table), rank))
        for rows, places in zip(self._blocks, self._places, strict=True):
            scores[rows] = _cleared(self._table[rows].astype(np.float64), places) @ weights
        has_holes = np.diff(self._holes.indptr) > 0
        scores[~has_holes] = scores[~has_holes] @ np.linalg.inv(precision)
        if rank and has_holes.any():
            from engine.solvers.cohort.kernels import solve_with_holes

            signal, holed = csr_array(loadings / np.sqrt(noise)[:, None]), np.flatnonzero(has_holes)
            lists = self._holes.indptr, self._holes.indices, signal.indptr, signal.indices
            indices = [each.astype(np.int32, copy=False) for each in lists]

            def solve(top: int, bottom: int) -> None:
                solve_with_holes(scores, precision, holed[top:bottom], *indices, signal.data)

            in_parts(solve, len(holed), len(holed) * rank**3)
        return scores


class Errors:
    """The squared error of one table's observed cells, under any product of two matrices."""

    def __init__(self, table: np.ndarray) -> None:
        self._table, self._blocks = table, list(row_blocks(table))
        self._places = [np.flatnonzero(np.isnan(table[rows])) for rows in self._blocks]

    def __call__(self, by_subject: np.ndarray, by_feature: np.ndarray) -> float:
        total = 0.0
        for rows, places in zip(self._blocks, self._places, strict=True):
            gaps = by_subject[rows] @ by_feature.T
            gaps -= self._table[rows]
            total += float(np.vdot(_cleared(gaps, places), gaps))
        return total


def _cleared(block: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """`holes` are places in the order that the block, a fresh array, has in memory."""
    block.ravel("K")[holes] = 0
    return block
