"""A dense tensor that is never in memory as a whole: in a file, or in chunks on a cluster."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from engine.tensors.cells.base import Cells
from engine.tensors.cells.filling import can_fill
from engine.tensors.kernels.pairs import unpack_pairs
from engine.tensors.products import Factors
from engine.tensors.stores import passes
from engine.tensors.stores.passes import Pass, Sums


class Store(Protocol):
    """Where a tensor's pieces lie."""

    shape: tuple[int, ...]
    dtype: np.dtype

    def add_up(self, work: Pass) -> Sums:
        """Apply a pass to every piece."""

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        """As in `Cells`. This one needs whole fibres, which may cross pieces."""

    def fibres(self, mode: int, picks: Sequence[np.ndarray], dtype: np.dtype) -> np.ndarray | None:
        """As in `Cells`, or None where single cells are out of reach."""


class BlockedCells(Cells):
    """Each product is one pass over the store, which is never written to.

    Holes are treated as `HoledCells` treats them, but are filled anew in each pass.
    """

    def __init__(self, store: Store, dtype: np.dtype) -> None:
        self.store, self.dtype = store, dtype
        sums = self.add_up(passes.moments, [np.empty((0, length)) for length in store.shape])
        moments = [sums[mode] for mode in range(len(store.shape))]
        super().__init__([each[0] for each in moments], [each[1] for each in moments], dtype)
        self._fills = True
        self._model: Factors = []
        self._first = np.empty(0)

    def add_up(
        self, work: Callable[..., Sums], matrices: Factors, fill: Factors = (), **arguments: Any
    ) -> Sums:
        """One pass, with any holes filled from the model `fill`."""
        fill = fill if fill and self.observed_share < 1 else ()
        return self.store.add_up(Pass(work, matrices, arguments, self.dtype, fill))

    def adapt_to(self, factors: Factors) -> None:
        if self.observed_share < 1:
            self._fills = can_fill(self.slice_counts, factors, self._seen_sums)

    def begin_sweep(self, factors: Factors) -> float:
        if self.observed_share == 1 or not self._fills:
            return self.energy
        self._model = [factor.copy() for factor in factors]
        sums = self._filled(0, factors)
        self._first = sums[0]
        return self.energy + float(sums[passes.FILLED])

    def fibres(self, mode: int, picks: Sequence[np.ndarray]) -> np.ndarray:
        found = self.store.fibres(mode, picks, self.dtype)
        return super().fibres(mode, picks) if found is None else found

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        if self.observed_share == 1:
            return self.add_up(passes.mttkrp, factors, mode=mode)[mode], None
        if self._fills:
            is_known = mode == 0 and all(map(np.array_equal, factors, self._model))
            return self._first if is_known else self._filled(mode, factors)[mode], None
        rank, both = len(factors[0]), self.add_up(passes.row_systems, factors, mode=mode)[mode]
        return both[:rank], unpack_pairs(both[rank:], rank)

    def squared_error(self, factors: Factors) -> float:
        return float(self.add_up(passes.squared_error, factors)[None])

    def slice_deviances(self, factors: Factors) -> list[np.ndarray]:
        sums = self.add_up(passes.slice_errors, factors)
        return [sums[mode][0] for mode in range(len(factors))]

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        return self.store.covariance_times(mode, vectors)

    def _seen_sums(self, factors: Factors) -> np.ndarray:
        return (self.add_up(passes.seen_mttkrp, factors, mode=0)[0] * factors[0]).sum(axis=1)

    def _filled(self, mode: int, factors: Factors) -> Sums:
        return self.add_up(passes.mttkrp, factors, self._model, mode=mode)
