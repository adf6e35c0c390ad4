"""What is summed over a tensor's slabs. A pass runs where they lie, and returns something small.

Each takes one slab (its own, unless read-only), and for each mode that slab's columns of a matrix.
It returns arrays by mode, with the slab's indices along the last axis; under None, an array that
belongs to no mode.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.tensors.kernels.compiled import kernel
from engine.tensors.kernels.distance import distance
from engine.tensors.kernels.pairs import pair_products
from engine.tensors.kernels.unfolding import FoldedTensor
from engine.tensors.products import Factors, mode_product, reconstruct
from engine.tensors.slabs import Slab, slab_view, slabs

Sums = dict[int | str | None, np.ndarray]
FILLED = "filled"
Piece = tuple[Sequence[int], Any]  # where part of a tensor begins, and its cells


@dataclass(frozen=True)
class Pass:
    """One of the functions below, with all that is sent to the data to apply it."""

    work: Callable[..., Sums]
    matrices: Factors
    arguments: dict[str, Any]  # a mode, or a core
    dtype: np.dtype
    fill: Factors = ()  # a model to fill the holes from; under FILLED comes its energy in them

    def __call__(self, pieces: Iterable[Piece]) -> Sums:
        sums: Sums = {}
        for origin, piece in pieces:
            for slab in slabs(piece):
                spans = [
                    slice(at + s.start, at + s.stop) for at, s in zip(origin, slab, strict=True)
                ]
                parts = [matrix[:, span] for matrix, span in zip(self.matrices, spans, strict=True)]
                with slab_view(piece, slab, self.dtype) as view:
                    cells = view
                    if self.fill:
                        model = [each[:, span] for each, span in zip(self.fill, spans, strict=True)]
                        cells = np.require(cells, requirements="W")
                        energy = FoldedTensor(cells).sum_with_model(_fill, model)
                        self._add(sums, FILLED, np.array(energy), spans)
                    for mode, part in self.work(cells, parts, **self.arguments).items():
                        self._add(sums, mode, part, spans)
        return sums

    def over_transpose(self, tensor: np.ndarray) -> Sums:
        """The same sums for one whole tensor, from its modes in reverse order."""
        last = tensor.ndim - 1
        arguments = {
            name: last - value if name == "mode" else value.T
            for name, value in self.arguments.items()
        }
        mirrored = Pass(self.work, self.matrices[::-1], arguments, self.dtype, self.fill[::-1])
        sums = mirrored([([0] * tensor.ndim, tensor.T)])
        by_mode: Sums = {last - key: x for key, x in sums.items() if isinstance(key, int)}
        return by_mode | {key: x.T for key, x in sums.items() if not isinstance(key, int)}

    def _add(
        self, sums: Sums, mode: int | str | None, part: np.ndarray, spans: list[slice]
    ) -> None:
        if not isinstance(mode, int):
            sums[mode] = sums.get(mode, np.float64(0)) + part
            return
        if mode not in sums:
            sums[mode] = np.zeros((len(part), self.matrices[mode].shape[1]))
        sums[mode][:, spans[mode]] += part


def merge(parts: Sequence[Sums]) -> Sums:
    """Add up the results of one pass over different pieces."""
    return {mode: sum((part[mode] for part in parts[1:]), parts[0][mode]) for mode in parts[0]}


def moments(slab: np.ndarray, _: Factors) -> Sums:
    """Each slice's sum of squares, over its number of observed cells."""
    return dict(enumerate(map(np.stack, zip(*FoldedTensor(slab).slice_moments(), strict=True))))


def mttkrp(slab: np.ndarray, factors: Factors, mode: int) -> Sums:
    return {mode: _contract(FoldedTensor(slab), mode, factors)}


def row_systems(slab: np.ndarray, factors: Factors, mode: int) -> Sums:
    """The MTTKRP of the observed cells, over the packed Gram matrix of each row."""
    pairs = [pair_products(np.ascontiguousarray(factor)) for factor in factors]
    grams = seen_mttkrp(slab, pairs, mode)[mode]
    return {mode: np.vstack([mttkrp(without_holes(slab), factors, mode)[mode], grams])}


def seen_mttkrp(slab: np.ndarray, factors: Factors, mode: int) -> Sums:
    """The MTTKRP of the mask of observed cells."""
    return {mode: _contract(FoldedTensor(slab == slab, slab.dtype), mode, factors)}


def squared_error(slab: np.ndarray, factors: Factors) -> Sums:
    return {None: np.array(FoldedTensor(slab).sum_with_model(distance, factors))}


def slice_errors(slab: np.ndarray, factors: Factors) -> Sums:
    """Each slice's residual sum of squares, over its number of observed cells."""
    model = reconstruct([factor.astype(slab.dtype) for factor in factors])
    return moments(np.subtract(slab, model, out=model), factors)


def slice_errors_of(
    array: np.ndarray, factors: Factors, seen: np.ndarray | None = None
) -> list[np.ndarray]:
    """Those sums, for every mode of a whole array whose holes are NaN, or not `seen`."""

    def piece(slab: Slab) -> Piece:
        cells = array[slab] if seen is None else np.where(seen[slab], array[slab], np.nan)
        return [span.start for span in slab], cells

    sums = Pass(slice_errors, factors, {}, array.dtype)(map(piece, slabs(array)))
    return [sums[mode][0] for mode in range(array.ndim)]


def core(slab: np.ndarray, bases: Factors) -> Sums:
    """The tensor in the coordinates of one basis (width × length) for each mode."""
    return {None: _project(slab, bases, range(slab.ndim))}


def pull(slab: np.ndarray, bases: Factors, core: np.ndarray) -> Sums:
    """For each mode, the tensor projected on the other modes' bases and contracted with their
    core: a step of the power method towards the best bases."""
    sums: Sums = {}
    core, inverses = core.astype(slab.dtype), [basis.T for basis in bases]
    for mode in range(slab.ndim):
        others = [n for n in range(slab.ndim) if n != mode]
        # Where the slab is thinner than the core, it is cheaper to bring the core to the slab.
        thin = [n for n in others if slab.shape[n] < core.shape[n]]
        projected = _project(slab, bases, set(others) - set(thin))
        sums[mode] = np.tensordot(_project(core, inverses, thin), projected, (others, others))
    return sums


def without_holes(slab: np.ndarray) -> np.ndarray:
    """With zeros written into its holes; a copy, if it is read-only."""
    slab = np.require(slab, requirements="W")
    _clear(slab.reshape(-1))
    return slab


def _contract(folded: FoldedTensor, mode: int, factors: Factors) -> np.ndarray:
    # The first mode of each side of the fold is the one that reads the cells.
    first = 0 if mode < folded.split else folded.split
    result = folded.mttkrp(first, factors)
    return result if mode == first else folded.mttkrp(mode, factors)


def _project(tensor: np.ndarray, bases: Factors, modes: Iterable[int]) -> np.ndarray:
    for mode in sorted(modes, key=lambda n: bases[n].shape[0] / bases[n].shape[1]):
        tensor = mode_product(tensor, mode, bases[mode].astype(tensor.dtype))
    return tensor


@kernel
def _fill(values: np.ndarray, model: np.ndarray) -> float:
    total = 0.0
    for i in range(len(values)):
        value, zero = values[i], values.dtype.type(0)
        guess = zero if value == value else model[i]
        values[i] = (value if value == value else zero) + guess
        total += np.float64(guess) ** 2
    return total


@kernel
def _clear(values: np.ndarray) -> None:
    for i in range(len(values)):
        values[i] = values[i] if values[i] == values[i] else 0
