"""The features' second moments S, from a table with holes.

Holes are filled with draws from a generous model, which is fitted again to the result. Expected
values would make the features look more alike than they are.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from engine.solvers.cohort.em import FactorModel
from engine.solvers.cohort.scores import Scorer
from engine.solvers.cohort.start import LOW_FLOOR_SHARE, principal_model, unpenalised
from engine.tensors.nested import row_blocks

# A round of filling leaves about the missing share of the last round's bias.
_BIAS_LEFT, _MOST_ROUNDS = 0.01, 30


class FilledTable:
    """A table divided by `unit`, with a draw in each hole. It is made a block at a time."""

    def __init__(self, table: np.ndarray, unit: float, rank: int) -> None:
        self._table, self._unit = table, unit
        holes = np.sum([np.isnan(table[rows]).sum(axis=0) for rows in row_blocks(table)], axis=0)
        self._is_seen = holes < len(table)
        worst = holes[self._is_seen].max() / len(table)
        self._model: FactorModel | None = None
        self._seed = 0  # S belongs to the data, so every start sees the same draws
        for _ in range(min(math.ceil(math.log(_BIAS_LEFT, worst)), _MOST_ROUNDS) if worst else 0):
            root = self.root()
            principal = principal_model(root, rank)
            self._model = unpenalised(root, principal, LOW_FLOOR_SHARE * principal.noise[0])
            self._seed += 1  # the same draws again would feed on their own errors

    def root(self) -> np.ndarray:
        return moment_root(self.blocks(), self._table.shape)

    def blocks(self) -> Iterator[np.ndarray]:
        rng = np.random.default_rng(self._seed)
        for rows in row_blocks(self._table):
            block = np.divide(self._table[rows], self._unit, dtype=np.float64)
            if (model := self._model) is None:
                yield np.nan_to_num(block, copy=False)
                continue
            # A simulated subject, moved by the gap to the real one, is a draw given the real one.
            draws = rng.standard_normal((len(block), model.rank)) @ model.loadings.T
            draws += rng.standard_normal(block.shape) * np.sqrt(model.noise)
            draws += Scorer(block - draws)(model.loadings, model.noise) @ model.loadings.T
            yield np.where(block == block, block, draws * self._is_seen)


def moment_root(blocks: Iterable[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """A matrix whose Gram matrix is S, with no more rows than subjects or features."""
    subjects, features = shape
    if subjects <= features:
        return np.concatenate(list(blocks)) / math.sqrt(subjects)
    moments = sum(block.T @ block for block in blocks) / subjects
    values, vectors = np.linalg.eigh(moments)
    # A feature that is all zeros stays exactly so, whatever the rounding.
    return (vectors * np.sqrt(np.maximum(values, 0))).T * (np.diag(moments) > 0)
