"""A complete tensor held in memory."""

from collections.abc import Sequence

import numpy as np

from engine.tensors.cells.base import Cells
from engine.tensors.kernels.distance import distance
from engine.tensors.kernels.fibres import read_fibres
from engine.tensors.kernels.unfolding import FoldedTensor, covariance_times
from engine.tensors.products import Factors

Moments = tuple[list[np.ndarray], list[np.ndarray]]


class CompleteCells(Cells):
    """Every cell is observed. The tensor is read where it lies."""

    def __init__(self, tensor: np.ndarray, moments: Moments) -> None:
        super().__init__(*moments, tensor.dtype)
        self.tensor = tensor
        self._folded = FoldedTensor(tensor)

    def to_dense(self) -> np.ndarray:
        return self.tensor

    def filled_from(self, model: Factors) -> np.ndarray:
        """The whole array, with the model's values in any holes, until the next sweep."""
        return self.tensor

    def fibres(self, mode: int, picks: Sequence[np.ndarray]) -> np.ndarray:
        return read_fibres(self.tensor, mode, picks)

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        return self._folded.mttkrp(mode, factors), None

    def squared_error(self, factors: Factors) -> float:
        return self._folded.sum_with_model(distance, factors)

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        return covariance_times(self.tensor, mode, vectors)


def complete_cells(tensor: np.ndarray) -> CompleteCells:
    return CompleteCells(tensor, FoldedTensor(tensor).slice_moments())
