"""The leading subspaces of a tensor that can only be passed over, and its core in them."""

from collections.abc import Sequence

import numpy as np

from engine.tensors.cells.blocked import BlockedCells
from engine.tensors.stores import passes

_POWER_STEPS = 3


def leading_core(cells: BlockedCells, widths: Sequence[int]) -> tuple[np.ndarray, list[np.ndarray]]:
    """A Tucker core and its bases (length × width), by orthogonal iteration on every mode at once.

    Each step is two passes, and only the bases and the core go to and from the data.
    """
    rng = np.random.default_rng(0)
    bases = [
        _orthonormal(rng.standard_normal(size)) for size in zip(widths, cells.shape, strict=True)
    ]
    for _ in range(_POWER_STEPS):
        core, bases = _on_principal_axes(cells.add_up(passes.core, bases)[None], bases)
        pulled = cells.add_up(passes.pull, bases, core=core)
        bases = [_orthonormal(pulled[mode]) for mode in range(len(bases))]
    return cells.add_up(passes.core, bases)[None], [basis.T for basis in bases]


def _orthonormal(rows: np.ndarray) -> np.ndarray:
    return np.linalg.qr(rows.T)[0].T


def _on_principal_axes(
    core: np.ndarray, bases: list[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Turn the bases so that weak directions are not lost in the rounding of strong ones."""
    turns = []
    for mode in range(core.ndim):
        others = [n for n in range(core.ndim) if n != mode]
        turns.append(np.linalg.eigh(np.tensordot(core, core, (others, others)))[1].T[::-1])
    core = passes.core(core / (np.abs(core).max() or 1), turns)[None]
    return core, [turn @ basis for turn, basis in zip(turns, bases, strict=True)]
