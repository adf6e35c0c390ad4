"""Subjects' scores under a factor model: their expected values, given the observed cells."""

import numpy as np

from engine.tensors.nested import BLOCK_CELLS, row_blocks


class Scorer:
    """Scores the rows of one table, NaN in its holes, under any loadings."""

    def __init__(self, table: np.ndarray) -> None:
        self.table = table
        counts = np.concatenate([np.isnan(table[rows]).sum(axis=1) for rows in row_blocks(table)])
        # Rows with equally many holes are solved together.
        self._groups = []
        for count in np.unique(counts[counts > 0]):
            alike = np.flatnonzero(counts == count)
            for rows in np.array_split(alike, -(-len(alike) * table.shape[1] // BLOCK_CELLS)):
                holes = np.nonzero(np.isnan(table[rows]))[1].astype(np.int32)
                self._groups.append((rows, holes.reshape(len(rows), count)))

    def __call__(self, loadings: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Subjects × rank: (I + WᵀΨ⁻¹W)⁻¹ WᵀΨ⁻¹x, over each subject's observed features."""
        rank, deviations = loadings.shape[1], np.sqrt(noise)[:, None]
        signal = loadings / deviations
        root = np.linalg.inv(np.linalg.cholesky(np.eye(rank) + signal.T @ signal))
        shrunk = signal @ root.T
        weights = shrunk / deviations
        blocks = (self.table[rows] for rows in row_blocks(self.table))
        evidence = np.concatenate([np.where(x == x, x, 0) @ weights for x in blocks])
        for rows, holes in self._groups:
            lost, given = shrunk[holes], evidence[rows, :, None]
            if (count := holes.shape[1]) < rank:  # the smaller of two equivalent systems
                given += lost.mT @ np.linalg.solve(np.eye(count) - lost @ lost.mT, lost @ given)
            else:
                given = np.linalg.solve(np.eye(rank) - lost.mT @ lost, given)
            evidence[rows] = given[..., 0]
        return evidence @ root
