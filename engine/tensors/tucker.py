"""A tensor's leading subspaces, and its core in them."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from engine.tensors.cells.base import Cells
from engine.tensors.cells.blocked import BlockedCells
from engine.tensors.cells.complete import CompleteCells
from engine.tensors.cells.listed import ObservedCells
from engine.tensors.kernels.unfolding import covariance_times
from engine.tensors.products import Factors, mode_product
from engine.tensors.stores import passes
from engine.tensors.subspace import leading_vectors

Tucker = tuple[np.ndarray, list[np.ndarray]]  # a core, and a basis (length × width) for each mode

_POWER_STEPS = 3  # each is two passes over a file
_SHORT = 25  # times its width: up to here, a mode's covariance costs less than the products with it


def leading_core(cells: Cells, widths: Sequence[int], model: Factors) -> Tucker:
    """With any holes filled from `model`. Each basis begins with its strongest direction."""
    if isinstance(cells, BlockedCells | ObservedCells):
        return _by_passes(cells, widths, model)
    assert isinstance(cells, CompleteCells)
    core, shape, bases = cells.filled_from(model), cells.shape, {}
    # Shortest first, as each projection makes the next cheaper; last, those that are only turned.
    for mode in sorted(range(core.ndim), key=lambda n: (widths[n] == shape[n], shape[n])):
        times: Callable[..., np.ndarray] = partial(covariance_times, core, mode)
        if shape[mode] <= _SHORT * widths[mode]:
            times = times(None).dot
        bases[mode] = leading_vectors(times, shape[mode], widths[mode])
        core = mode_product(core, mode, bases[mode].astype(core.dtype).T)
    return core, [bases[mode] for mode in range(core.ndim)]


def _by_passes(
    cells: BlockedCells | ObservedCells, widths: Sequence[int], model: Factors
) -> Tucker:
    """Orthogonal iteration on every mode at once. Only bases and cores go to and from the data."""
    rng, add_up = np.random.default_rng(0), partial(cells.add_up, fill=model)
    bases = [
        _orthonormal(rng.standard_normal(size)) for size in zip(widths, cells.shape, strict=True)
    ]
    for _ in range(_POWER_STEPS):
        core, bases = _on_principal_axes(add_up(passes.core, bases)[None], bases)
        pulled = add_up(passes.pull, bases, core=core / (np.abs(core).max() or 1))
        bases = [_orthonormal(pulled[mode]) for mode in range(len(bases))]
    core, bases = _on_principal_axes(add_up(passes.core, bases)[None], bases)
    return core, [basis.T for basis in bases]


def _orthonormal(rows: np.ndarray) -> np.ndarray:
    return np.linalg.qr(rows.T)[0].T


def _on_principal_axes(core: np.ndarray, bases: list[np.ndarray]) -> Tucker:
    """Turn the bases so that weak directions are not lost in the rounding of strong ones."""
    turns = []
    for mode in range(core.ndim):
        others = [n for n in range(core.ndim) if n != mode]
        turns.append(np.linalg.eigh(np.tensordot(core, core, (others, others)))[1].T[::-1])
    core = passes.core(core, turns)[None]
    return core, [turn @ basis for turn, basis in zip(turns, bases, strict=True)]
