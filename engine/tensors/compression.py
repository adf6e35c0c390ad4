"""A large tensor's projection on its leading subspaces, on which most sweeps can run.

Factors and penalties stay at full size. Only the products with the tensor go through its
Tucker core, so a fit to it needs few sweeps on the real tensor to finish.
"""

from collections.abc import Sequence
from math import prod

import numpy as np

from engine.tensors.cells.base import Cells
from engine.tensors.cells.blocked import BlockedCells
from engine.tensors.cells.complete import CompleteCells, complete_cells
from engine.tensors.cells.listed import ObservedCells
from engine.tensors.kernels.unfolding import FoldedTensor
from engine.tensors.products import Factors, balanced_split, mode_product, model_energy, reconstruct
from engine.tensors.tucker import leading_core

_WORTH_FROM_CELLS = 1 << 17  # below it, a sweep costs little more than its updates do
_CELLS_A_VALUE = 4  # observed, for each value of the factors: with fewer, holes do not average out
# Making it from listed cells reads every hole too. The observed share times the rank times the
# number of fits must reach this to repay that: one cell in 200, for a path from rank 20.
_REPAID = 2.5
_LEAST_SAVING = 1.5  # times fewer multiplications: it must repay its making and the real sweeps
_LARGEST_CORE = 1 << 22  # where the tensor is not in memory, its core must fit there
# A mode keeps a direction for each component, and some more, as the best model does not lie in
# the leading ones alone. The other modes' products span more of the longest, which gets more.
_SPARE_WIDTH, _LONGEST_TIMES, _LONGEST_SPARE = 14, 1.5, 45
_EVEN_SHARE = 0.5  # of the tensor's observed share: the least in any slice that has a cell
_HALF_SAVING = 8  # times fewer cells in a tensor with half its modes compressed, as it is kept too


class CompressedCells(Cells):
    """The tensor ``core ×₁ bases[0] ×₂ bases[1] …``, plus energy that no model can reach."""

    def __init__(
        self, source: Cells, core: np.ndarray, bases: list[np.ndarray], outside: float
    ) -> None:
        counts = [np.full(length, prod(source.shape) // length) for length in source.shape]
        super().__init__(source.slice_energies, counts, core.dtype)
        self._core, self._bases, self._outside = complete_cells(core), bases, max(outside, 0.0)
        self.energy, self.result_dtype = self._core.energy + self._outside, source.result_dtype
        self.cost = _cost(self.shape, core.shape) // 2  # it is read from the cache, twice as fast
        self._quick_bases = [np.ascontiguousarray(basis, core.dtype) for basis in bases]
        self._small: list[np.ndarray] = []

    @property
    def signal_share(self) -> float:
        """Of the energy, if all that lies outside the core is noise, and as dense inside it."""
        return 1 - self._outside / self.energy / (1 - self._core.observed / self.observed)

    def narrowed(self, rank: int) -> "CompressedCells":
        """Just the directions that a fit of a lower rank needs."""
        spans = tuple(map(slice, _widths(self.shape, rank)))
        core = np.ascontiguousarray(self._core.tensor[spans])
        if core.shape == self._core.shape:
            return self
        bases = [basis[:, span] for basis, span in zip(self._bases, spans, strict=True)]
        return CompressedCells(self, core, bases, self.energy - _energy(core))

    def half_of(self, source: Cells) -> "HalfCompressedCells | None":
        """For the complete tensor that this is a compression of, where that would pay."""
        trailing = self._quick_bases[balanced_split(self.shape) :]
        saving = prod(length / width for length, width in (basis.shape for basis in trailing))
        if isinstance(source, CompleteCells) and saving >= _HALF_SAVING:
            return HalfCompressedCells(source, trailing)
        return None

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        bases = self._quick_bases
        if mode == 0:  # no product reads the first mode before it has been updated
            pairs = zip(factors[1:], bases[1:], strict=True)
            self._small = [factors[0], *(each.astype(self.dtype) @ basis for each, basis in pairs)]
        else:
            self._small[mode - 1] = factors[mode - 1].astype(self.dtype) @ bases[mode - 1]
        mttkrp = self._core.normal_equations(mode, self._small)[0].astype(self.dtype)
        return (mttkrp @ bases[mode].T).astype(np.float64, copy=False), None

    def squared_error(self, factors: Factors) -> float:
        small = _projected(factors, self._bases)
        beyond = max(model_energy(factors) - model_energy(small), 0.0)
        return self._core.squared_error(small) + self._outside + beyond

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        basis = self._bases[mode]
        return basis @ self._core.covariance_times(mode, basis.T @ vectors)


class HalfCompressedCells(CompleteCells):
    """A sweep that reads the tensor once, not twice, and still ends with the exact error.

    The leading modes are updated with the trailing ones compressed. That loses next to nothing
    after a compressed fit, whose factors lie almost wholly within the bases.
    """

    def __init__(self, source: CompleteCells, trailing: list[np.ndarray]) -> None:
        super().__init__(source.tensor, (source.slice_energies, source.slice_counts))
        self.result_dtype, self._bases = source.result_dtype, trailing
        self._split, near = len(self.shape) - len(trailing), source.tensor
        for mode, basis in enumerate(trailing, self._split):
            near = mode_product(near, mode, basis.T)
        self._near = FoldedTensor(near)

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        if mode >= self._split:
            return super().normal_equations(mode, factors)
        if mode == 0:
            pairs = zip(factors[self._split :], self._bases, strict=True)
            self._small = [each.astype(self.dtype) @ basis for each, basis in pairs]
        return self._near.mttkrp(mode, [*factors[: self._split], *self._small]), None


def is_worth_compressing(cells: Cells, rank: int, fits: int) -> bool:
    """For so many fits of up to this rank. Any holes must be spread over the slices."""
    if not isinstance(cells, CompleteCells | BlockedCells | ObservedCells) or not cells.energy:
        return False
    widths, share = _widths(cells.shape, rank), cells.observed_share
    thinnest = min(each[each > 0].min() * len(each) for each in cells.slice_counts)
    return (
        prod(cells.shape) >= max(_WORTH_FROM_CELLS, _LEAST_SAVING * _cost(cells.shape, widths))
        and (share == 1 or cells.observed >= _CELLS_A_VALUE * rank * sum(cells.shape))
        and (isinstance(cells, CompleteCells) or prod(widths) <= _LARGEST_CORE)
        and (not isinstance(cells, ObservedCells) or share * rank * fits >= _REPAID)
        and thinnest >= _EVEN_SHARE * cells.observed
    )


def compress(cells: Cells, rank: int, model: Factors, squared_error: float) -> CompressedCells:
    """A complete, compressed tensor, given a model that has this error over the observed cells.

    With a share p of the cells observed, it stands for  model + (Z − model) ∘ Δ / p.  Its error
    times p then has the real error's value and slope at the model, and for holes at random it
    is an unbiased estimate everywhere else.
    """
    core, bases = leading_core(cells, _widths(cells.shape, rank), model)
    anchor = reconstruct(_projected(model, bases))
    residual = (core - anchor) / cells.observed_share
    outside = squared_error / cells.observed_share - _energy(residual)
    return CompressedCells(cells, (anchor + residual).astype(cells.dtype), bases, outside)


def _widths(shape: Sequence[int], rank: int) -> list[int]:
    widths = [float(rank + _SPARE_WIDTH)] * len(shape)
    widths[int(np.argsort(shape, kind="stable")[-1])] = _LONGEST_TIMES * rank + _LONGEST_SPARE
    return [min(round(width), length) for width, length in zip(widths, shape, strict=True)]


def _cost(shape: Sequence[int], widths: Sequence[int]) -> int:
    return prod(widths) + int(np.dot(shape, widths))


def _projected(factors: Factors, bases: list[np.ndarray]) -> list[np.ndarray]:
    return [factor @ basis for factor, basis in zip(factors, bases, strict=True)]


def _energy(core: np.ndarray) -> float:
    return float(np.square(core, dtype=np.float64).sum())
