"""What a solver asks of a tensor, however the tensor is stored."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import prod

import numpy as np

from engine.errors import InputError
from engine.tensors.products import Factors

_GRAM_ENTRIES = 1 << 20


def row_batches(rank: int, length: int) -> list[slice]:
    """Runs of a mode's rows whose Gram matrices take little memory."""
    height = max(_GRAM_ENTRIES // rank**2, 1)
    return [slice(top, top + height) for top in range(0, length, height)]


class Cells(ABC):
    """The observed cells of a tensor, behind the few products that fitting needs.

    A sweep is `begin_sweep`, then `normal_equations` for each mode in order. The factors
    passed are live: each mode is updated in place before the next is asked for.
    """

    def __init__(
        self,
        slice_energies: list[np.ndarray],
        slice_counts: list[np.ndarray],
        dtype: np.dtype,
    ) -> None:
        """Takes, for each mode, every slice's sum of squares and number of observed cells."""
        self.slice_energies = slice_energies
        self.slice_counts = slice_counts
        self.dtype = self.result_dtype = np.dtype(dtype)
        self.shape = tuple(len(counts) for counts in slice_counts)
        self.offsets = np.cumsum([0, *self.shape])
        self.energy = float(slice_energies[0].sum())
        self.observed = int(slice_counts[0].sum())
        self.observed_share = self.observed / prod(self.shape)
        self.cost = self.observed  # the multiplications in one product with one component
        if not self.observed:
            raise InputError("Every cell of the tensor is missing, so there is nothing to fit.")
        if not np.isfinite(self.energy):
            raise InputError(
                "The tensor holds infinite values, or values too large to square. "
                "Mark unobserved cells as NaN, or rescale the data."
            )

    def split(self, stacked: np.ndarray) -> list[np.ndarray]:
        """Views of each mode's part of factors that lie side by side."""
        edges = self.offsets.tolist()
        return [stacked[..., edges[n] : edges[n + 1]] for n in range(len(self.shape))]

    def adapt_to(self, factors: Factors) -> None:  # noqa: B027
        """Called as a fit begins, for representations that have more than one way to work."""

    def begin_sweep(self, factors: Factors) -> float:
        """Fill any holes from this model; return the sum of squares of what will be fitted."""
        return self.energy

    def fibres(self, mode: int, picks: Sequence[np.ndarray]) -> np.ndarray:
        """The fibres along `mode` through the indices picked in every other mode, a row each
        in C order, with NaN in the holes. The exact solver never asks for these."""
        raise InputError(
            "This solver needs a dense array, in memory or in a file. For a sparse tensor or "
            "a Dask array, use the exact solver (bcd)."
        )

    @abstractmethod
    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        """One mode's MTTKRP (float64, C order, rank × length) and its rows' Gram matrices.

        The latter (length × rank × rank) are None where the tensor is complete or filled, as
        all rows then share the product of the other modes' Gram matrices. They may be made only
        when sliced, so take them by `row_batches`.
        """

    @abstractmethod
    def squared_error(self, factors: Factors) -> float:
        """The residual sum of squares over the observed cells, computed cell by cell."""

    @abstractmethod
    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        """Z₍ₙ₎ Z₍ₙ₎ᵀ times a length × k matrix, with holes as zeros."""
