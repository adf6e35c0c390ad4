"""Subjects' scores under a factor model: their expected values, given the observed cells."""

import numpy as np

from engine.tensors.nested import BLOCK_CELLS, row_blocks


class Scorer:
    """Scores the rows of one table, NaN in its holes, under any loadings."""

    def __init__(self, table: np.ndarray) -> None:
        self._table, self._blocks = table, list(row_blocks(table))
        self._holes = [np.flatnonzero(np.isnan(table[rows])) for rows in self._blocks]
        counts = np.concatenate([np.isnan(table[rows]).sum(axis=1) for rows in self._blocks])
        # Rows with equally many holes are solved together.
        self._alike = []
        for count in np.unique(counts[counts > 0]):
            alike = np.flatnonzero(counts == count)
            height = max(BLOCK_CELLS // table.shape[1], 1)
            for rows in np.split(alike, range(height, len(alike), height)):
                columns = np.nonzero(np.isnan(table[rows]))[1].astype(np.int32)
                self._alike.append((rows, columns.reshape(len(rows), count)))

    def __call__(self, loadings: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Subjects × rank: (I + WᵀΨ⁻¹W)⁻¹ WᵀΨ⁻¹x, over each subject's observed features."""
        rank, deviations = loadings.shape[1], np.sqrt(noise)[:, None]
        signal = loadings / deviations
        root = np.linalg.inv(np.linalg.cholesky(np.eye(rank) + signal.T @ signal))
        shrunk = signal @ root.T
        evidence, weights = np.empty((len(self._table), rank)), shrunk / deviations
        for rows, holes in zip(self._blocks, self._holes, strict=True):
            evidence[rows] = _cleared(self._table[rows].astype(np.float64), holes) @ weights
        for alike, columns in self._alike:
            lost, given = shrunk[columns], evidence[alike, :, None]
            if (count := columns.shape[1]) < rank:  # the smaller of two equivalent systems
                given += lost.mT @ np.linalg.solve(np.eye(count) - lost @ lost.mT, lost @ given)
            else:
                given = np.linalg.solve(np.eye(rank) - lost.mT @ lost, given)
            evidence[alike] = given[..., 0]
        return evidence @ root

    def squared_error(self, scores: np.ndarray, loadings: np.ndarray) -> float:
        """Over the observed cells."""
        total = 0.0
        for rows, holes in zip(self._blocks, self._holes, strict=True):
            gaps = scores[rows] @ loadings.T
            gaps -= self._table[rows]
            total += float(np.vdot(_cleared(gaps, holes), gaps))
        return total


def _cleared(block: np.ndarray, holes: np.ndarray) -> np.ndarray:
    block.put(holes, 0)
    return block
