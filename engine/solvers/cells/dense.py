"""Tensors held in memory: complete, with a few holes, or with many."""

import numpy as np

from engine.solvers.cells.base import Cells, Factors
from engine.solvers.cells.folded import Folded, covariance_times
from engine.solvers.compiled import kernel

Moments = tuple[list[np.ndarray], list[np.ndarray]]


class CompleteCells(Cells):
    """Every cell is observed. The tensor is read where it lies."""

    def __init__(self, tensor: np.ndarray, moments: Moments) -> None:
        super().__init__(*moments, tensor.dtype)
        self.tensor = tensor
        self._folded = Folded(tensor)

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        return self._folded.mttkrp(mode, factors), None

    def squared_error(self, factors: Factors) -> float:
        matrix, slabs = self._folded.matrix, self._folded.model_slabs(factors)
        return sum(_distance(matrix[rows].ravel(), model.ravel()) for rows, model in slabs)

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        return covariance_times(self.tensor, mode, vectors)


class _HoledCells(CompleteCells):
    """Takes over a private copy of a tensor, and puts zeros in its holes."""

    def __init__(self, tensor: np.ndarray, moments: Moments) -> None:
        super().__init__(tensor, moments)
        holes = np.isnan(tensor)
        tensor[holes] = 0
        self.seen = np.logical_not(holes, out=holes)
        self._seen_matrix = self.seen.reshape(self._folded.matrix.shape)

    def squared_error(self, factors: Factors) -> float:
        matrix, seen = self._folded.matrix, self._seen_matrix
        return sum(
            _seen_distance(matrix[rows].ravel(), seen[rows].ravel(), model.ravel())
            for rows, model in self._folded.model_slabs(factors)
        )

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        return covariance_times(self.tensor, mode, vectors, self.seen)


class ImputedCells(_HoledCells):
    """Holes are filled from the model before each sweep.

    The filled tensor's loss bounds the true loss from above and touches it at that model, so a
    sweep still descends, and has the same fixed points. It costs rank, not rank², a cell.
    """

    def begin_sweep(self, factors: Factors) -> float:
        matrix, seen = self._folded.matrix, self._seen_matrix
        return self.energy + sum(
            _fill(matrix[rows].ravel(), seen[rows].ravel(), model.ravel())
            for rows, model in self._folded.model_slabs(factors)
        )


class MaskedCells(_HoledCells):
    """Each row has the Gram matrix of its own observed cells: exact, at rank² a cell.

    Those matrices are the mask's MTTKRP with the products of every pair of components.
    """

    def __init__(self, tensor: np.ndarray, moments: Moments) -> None:
        super().__init__(tensor, moments)
        self._mask = Folded(self.seen.astype(tensor.dtype))
        self._pairs: list[np.ndarray] = []
        self._pair_of = np.empty((0, 0), dtype=int)
        self._first = self._second = np.empty(0, dtype=int)

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        if len(self._pair_of) != len(factors[0]):
            self._number_pairs(len(factors[0]))
        if mode == 0:
            self._pairs = [factor[self._first] * factor[self._second] for factor in factors]
        else:
            updated = factors[mode - 1]
            self._pairs[mode - 1] = updated[self._first] * updated[self._second]
        grams = self._mask.mttkrp(mode, self._pairs).T.take(self._pair_of, axis=1)
        return self._folded.mttkrp(mode, factors), np.ascontiguousarray(grams)

    def _number_pairs(self, rank: int) -> None:
        self._first, self._second = first, second = np.triu_indices(rank)
        self._pair_of = np.empty((rank, rank), dtype=int)
        self._pair_of[first, second] = self._pair_of[second, first] = np.arange(len(first))


@kernel
def _distance(values: np.ndarray, model: np.ndarray) -> float:
    total = 0.0
    for i in range(len(values)):
        total += np.float64(values[i] - model[i]) ** 2
    return total


@kernel
def _seen_distance(values: np.ndarray, seen: np.ndarray, model: np.ndarray) -> float:
    total = 0.0
    for i in range(len(values)):
        total += np.float64(values[i] - model[i]) ** 2 * seen[i]
    return total


@kernel
def _fill(values: np.ndarray, seen: np.ndarray, model: np.ndarray) -> float:
    """Copy the model into the holes; return the sum of squares of what was copied."""
    total = 0.0
    for i in range(len(values)):
        value, guess = values[i], model[i]
        # Arithmetic in place of a branch: masked stores are slow.
        kept = values.dtype.type(seen[i])
        guess -= kept * guess
        values[i] = kept * value + guess
        total += np.float64(guess) ** 2
    return total
