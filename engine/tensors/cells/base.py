"""What a solver asks of a tensor, however the tensor is stored."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from math import prod

import numpy as np

from engine.errors import InputError
from engine.tensors.products import Factors
from engine.tensors.stores.passes import slice_errors_of

_GRAM_ENTRIES = 1 << 20  # 8 MB at a time
MOST_DENSE_CELLS = 100_000_000  # for work that holds several copies of the whole array


def row_batches(rank: int, length: int) -> list[slice]:
    """Runs of a mode's rows whose Gram matrices take little memory."""
    height = max(_GRAM_ENTRIES // rank**2, 1)
    return [slice(top, top + height) for top in range(0, length, height)]


class Cells(ABC):
    """The observed cells of a tensor, behind the few products that fitting needs.

    A sweep is `begin_sweep`, then `normal_equations` for each mode in order. The factors
    passed are live: each mode is updated in place before the next is asked for.
    """

    loss = "squared"
    cutoff: float | None = None  # Huber's δ
    gross_deviance = 0.0  # of wild cells as a fit began: left out when its progress is judged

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

    @property
    def source(self) -> "Cells":
        """The same cells under squared error."""
        return self

    @cached_property
    def least_energy(self) -> float:
        """A component this small is lost in the data's rounding, and counts as dead."""
        return float(np.finfo(self.result_dtype).eps) ** 2 * self.energy

    def deviance(self, factors: Factors) -> float:
        """Twice the loss over the observed cells, computed cell by cell."""
        return self.squared_error(factors)

    def errors(self, factors: Factors) -> tuple[float, float]:
        """The deviance and the squared error."""
        deviance = self.deviance(factors)
        return deviance, deviance if self.source is self else self.squared_error(factors)

    def slice_deviances(self, factors: Factors) -> list[np.ndarray]:
        """For every mode, each slice's part of the deviance."""
        return slice_errors_of(self.to_dense(), factors)

    def explained(self, factors: Factors) -> np.ndarray:
        """Roughly the deviance that each component removes: γ², over the observed cells.

        Components that cancel each other have weights beyond the data's own, so those are capped.
        """
        energies = np.prod([(factor**2).sum(axis=1) for factor in factors], axis=0)
        return np.minimum(energies * self.observed_share, self.energy)

    def to_dense(self) -> np.ndarray:
        """The whole array, with NaN in the holes. It may be the caller's own: do not change it."""
        if prod(self.shape) > MOST_DENSE_CELLS:
            raise InputError(
                f"This fit holds the whole tensor in memory, up to {MOST_DENSE_CELLS:,} cells, and "
                f"this one has {prod(self.shape):,}. Use the squared loss and the default solver."
            )
        return self._dense()

    def _dense(self) -> np.ndarray:
        every = [np.arange(length) for length in self.shape]
        return self.fibres(len(every) - 1, every).reshape(self.shape)

    def split(self, stacked: np.ndarray) -> list[np.ndarray]:
        """Views of each mode's part of factors that lie side by side."""
        edges = self.offsets.tolist()
        return [stacked[..., edges[n] : edges[n + 1]] for n in range(len(self.shape))]

    def adapt_to(self, factors: Factors) -> None:  # noqa: B027
        """Called as a fit begins, for representations that have more than one way to work."""

    def begin_sweep(self, factors: Factors) -> float:
        """Fill any holes from this model; return the sum of squares of what will be fitted."""
        return self.energy

    def exact_from(self, bound: float, factors: Factors) -> float | None:
        """The deviance of the model that a sweep has just made, from that sweep's bound on it.
        None where it must be summed anew."""
        return bound if self.observed_share == 1 and self.loss == "squared" else None

    def fibres(self, mode: int, picks: Sequence[np.ndarray]) -> np.ndarray:
        """The fibres along `mode` through the indices picked in every other mode, a row each
        in C order, with NaN in the holes. The exact solver never asks for these."""
        raise InputError(
            "This fit needs a dense array, in memory or in a file. For a sparse tensor or a "
            "Dask array, use the exact solver (bcd), and for the latter the squared loss."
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


class LossCells(Cells):
    """A tensor under another loss. What is said of its squares is still the source's."""

    def __init__(self, source: Cells) -> None:
        super().__init__(source.slice_energies, source.slice_counts, source.dtype)
        self._source, self.result_dtype = source, source.result_dtype
        self.observed, self.observed_share = source.observed, source.observed_share

    @property
    def source(self) -> Cells:
        return self._source

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        return self._source.normal_equations(mode, factors)

    def squared_error(self, factors: Factors) -> float:
        return self._source.squared_error(factors)

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        return self._source.covariance_times(mode, vectors)

    def to_dense(self) -> np.ndarray:
        return self._source.to_dense()
