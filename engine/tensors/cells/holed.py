"""A tensor with holes, held in memory."""

from collections.abc import Sequence

import numpy as np

from engine.tensors.cells.complete import CompleteCells, Moments
from engine.tensors.cells.filling import can_fill, drawn_cells
from engine.tensors.kernels.compiled import kernel
from engine.tensors.kernels.distance import distance
from engine.tensors.kernels.fibres import read_fibres
from engine.tensors.kernels.hole_list import HoleList
from engine.tensors.kernels.pairs import RowGrams
from engine.tensors.kernels.unfolding import FoldedTensor, covariance_times
from engine.tensors.products import Factors
from engine.tensors.stores.passes import slice_errors_of

_SMALL_CELLS = 1 << 19  # a mask of up to 4 MB is kept as floats too
_DRAWS = 400  # give an observed share to within about 0.02


class HoledCells(CompleteCells):
    """Takes over a private copy of a tensor, and treats its holes in one of two ways.

    Filled from the model before each sweep, they cost rank a cell: the filled tensor's loss
    bounds the true loss from above and touches it at that model, so a sweep still descends, to
    the same fixed points. Giving each row the Gram matrix of its own observed cells is exact,
    and costs rank² a cell.
    """

    def __init__(self, tensor: np.ndarray, moments: Moments) -> None:
        super().__init__(tensor, moments)
        holes = np.isnan(tensor)
        np.copyto(tensor, 0, where=holes)
        self._seen = np.logical_not(holes, out=holes)
        self._mask = FoldedTensor(self._seen, tensor.dtype)
        self._holes = HoleList(self._mask) if HoleList.suits(self._folded, self.observed) else None
        is_small = tensor.size <= _SMALL_CELLS
        self._weights = FoldedTensor(self._seen.astype(tensor.dtype)) if is_small else self._mask
        self._fills = True
        self._row_grams = RowGrams(self._weights)

    def adapt_to(self, factors: Factors) -> None:
        fills = can_fill(self.slice_counts, factors, self._seen_shares)
        if self._fills and not fills:
            self.tensor *= self._seen
        self._fills = fills

    def begin_sweep(self, factors: Factors) -> float:
        if not self._fills:
            return self.energy
        if self._holes:
            return self.energy + self._holes.fill(self._folded.matrix, factors)[0]
        return self.energy + self._folded.sum_with_model(_fill, factors, self._mask.matrix)

    def to_dense(self) -> np.ndarray:
        return np.where(self._seen, self.tensor, np.nan)

    def exact_from(self, bound: float, factors: Factors) -> float | None:
        if not self._fills:
            return bound
        # The bound also counts how far the model has moved from what fills the holes.
        return bound - self._holes.fill(self._folded.matrix, factors)[1] if self._holes else None

    def filled_from(self, model: Factors) -> np.ndarray:
        self._fills = True
        self.begin_sweep(model)
        return self.tensor

    def fibres(self, mode: int, picks: Sequence[np.ndarray]) -> np.ndarray:
        return read_fibres(self.tensor, mode, picks, self._seen)

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        mttkrp = self._folded.mttkrp(mode, factors)
        return mttkrp, None if self._fills else self._row_grams(mode, factors)

    def squared_error(self, factors: Factors) -> float:
        return self._folded.sum_with_model(distance, factors, self._mask.matrix)

    def slice_deviances(self, factors: Factors) -> list[np.ndarray]:
        return slice_errors_of(self.tensor, factors, self._seen)

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        return covariance_times(self.tensor, mode, vectors, self._seen)

    def _seen_shares(self, shares: Factors) -> np.ndarray:
        """A large mask is only sampled."""
        if self._weights is not self._mask:
            return self._weights.overlaps(shares)
        return self._seen[tuple(drawn_cells(shares, _DRAWS).T)].mean(axis=0)


@kernel
def _fill(values: np.ndarray, model: np.ndarray, seen: np.ndarray) -> float:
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
