"""A large tensor's projection on its leading subspaces: a cheap stand-in for most sweeps.

Factors and penalties stay at full size. Only the products with the tensor go through its
Tucker core, so a fit to the stand-in needs few sweeps on the real tensor to finish.
"""

from math import prod

import numpy as np

from engine.tensors.cells.base import Cells
from engine.tensors.cells.blocked import BlockedCells
from engine.tensors.cells.complete import CompleteCells
from engine.tensors.kernels.unfolding import FoldedTensor
from engine.tensors.products import Factors, mode_product, model_energy
from engine.tensors.subspace import leading_vectors
from engine.tensors.tucker import leading_core

_WORTH_FROM_CELLS = 1 << 21
_LEAST_SAVING = 5
_LARGEST_CORE = 1 << 22  # where the tensor is not in memory, its core must fit there


class CompressedCells(Cells):
    """The tensor ``core ×₁ bases[0] ×₂ bases[1] …``, with the source's energy."""

    def __init__(self, source: Cells, core: np.ndarray, bases: list[np.ndarray]) -> None:
        super().__init__(source.slice_energies, source.slice_counts, np.dtype(np.float64))
        self._core, self._bases = _complete(core.astype(np.float64)), bases
        self.energy = max(self.energy, self._core.energy)  # rounding can tip these
        self.cost = core.size + sum(basis.size for basis in bases)
        self._small: list[np.ndarray] = []

    def normal_equations(self, mode: int, factors: Factors) -> tuple[np.ndarray, np.ndarray | None]:
        if mode == 0:
            self._small = self._projected(factors)
        else:
            self._small[mode - 1] = factors[mode - 1] @ self._bases[mode - 1]
        return self._core.normal_equations(mode, self._small)[0] @ self._bases[mode].T, None

    def squared_error(self, factors: Factors) -> float:
        small = self._projected(factors)
        outside = self.energy - self._core.energy + model_energy(factors) - model_energy(small)
        return self._core.squared_error(small) + max(outside, 0.0)

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        basis = self._bases[mode]
        return basis @ self._core.covariance_times(mode, basis.T @ vectors)

    def _projected(self, factors: Factors) -> list[np.ndarray]:
        return [factor @ basis for factor, basis in zip(factors, self._bases, strict=True)]


def compress(cells: Cells, rank: int) -> CompressedCells | None:
    """A stand-in for fits of up to this rank, or None where it would save too little."""
    is_dense = isinstance(cells, CompleteCells | BlockedCells)
    if not is_dense or cells.observed_share < 1 or not cells.energy:
        return None
    # Shortest first: each projection makes the next one cheaper. The longest mode gets more
    # room, as the other modes' products span more of it.
    order = np.argsort(cells.shape, kind="stable").tolist()
    widths = {mode: min(cells.shape[mode], 2 * rank + 8) for mode in order}
    widths[order[-1]] = min(cells.shape[order[-1]], 4 * rank + 20)
    work = prod(widths.values()) + sum(cells.shape[mode] * widths[mode] for mode in order)
    if cells.observed < max(_WORTH_FROM_CELLS, _LEAST_SAVING * work):
        return None
    if isinstance(cells, BlockedCells):
        in_order = [widths[mode] for mode in sorted(widths)]
        return (
            CompressedCells(cells, *leading_core(cells, in_order))
            if prod(in_order) <= _LARGEST_CORE
            else None
        )
    assert isinstance(cells, CompleteCells)
    core, bases = cells.tensor, {}
    for mode in order:
        if widths[mode] == cells.shape[mode]:
            bases[mode] = np.eye(widths[mode])
            continue
        source = cells if core is cells.tensor else _complete(core)
        bases[mode] = leading_vectors(source, mode, widths[mode])
        core = mode_product(core, mode, bases[mode].astype(core.dtype).T)
    return CompressedCells(cells, core, [bases[mode] for mode in range(core.ndim)])


def _complete(tensor: np.ndarray) -> CompleteCells:
    return CompleteCells(tensor, FoldedTensor(tensor).slice_moments())
