"""The compiled inner loop of coordinate descent on the Poisson likelihood.

A row's entry a has the loss  exposure·a − Σ z·log(rate), over the row's non-zero counts z, where
each rate grows by its cell's pattern p for a unit of a.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from engine.tensors.kernels.compiled import kernel

REGISTER_BYTES = 32  # a row of `table` is a whole number of these


@kernel
def descend_counts(
    stacked: np.ndarray,
    support: np.ndarray,
    start: int,
    table: np.ndarray,
    starts: np.ndarray,
    others: np.ndarray,
    counts: np.ndarray,
    exposures: np.ndarray,
    floor: float,
    ridge: np.ndarray,
    threshold: float,
    passes: int,
    all_rates: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    """Update rows `top` to `bottom` of the mode that begins at column `start`, and write their
    counts' rates. `table` is `stacked` transposed, in the type that cells are summed in."""
    rank, lanes, real = len(stacked), REGISTER_BYTES // table.itemsize, table.dtype.type
    longest, least = 0, real(floor)
    for row in range(top, bottom):
        longest = max(longest, starts[row + 1] - starts[row])
    patterns = np.empty((table.shape[1], (longest // lanes + 1) * lanes), table.dtype)
    for row in range(top, bottom):
        at, cells = start + row, slice(starts[row], starts[row + 1])
        z, rates, places = counts[cells], all_rates[cells], others[cells]
        for first in range(0, rank, lanes):
            if support[first : first + lanes, at].any():
                for c in range(0, len(z), lanes):
                    _gather(table, places, patterns, first, c)
        rates[:] = least
        for r in range(rank):
            stacked[r, at] *= support[r, at]
            weight, pattern = real(stacked[r, at]), patterns[r]
            if weight != 0.0:
                for c in range(len(z)):
                    rates[c] += weight * pattern[c]
        move, moved = real(0), z  # a move reaches the rates in the next loop over them
        for again in range(passes):
            for r in range(rank):
                entry, pattern = stacked[r, at], patterns[r]
                if not support[r, at] or (again and entry == 0.0):
                    continue  # a zero seldom moves before the other modes have
                pull = curvature = fourths = real(0)
                for c in range(len(z)):
                    rate = rates[c] + move * moved[c]
                    rate = rate if rate > least else least
                    rates[c], share = rate, pattern[c] / rate
                    pull += z[c] * share
                    curvature += z[c] * (share * share)
                    fourths += (share * share) * (share * share)
                push = exposures[r, row] + threshold + ridge[at] * entry
                step = _move(entry, pull, push, curvature, ridge[at], np.sqrt(np.sqrt(fourths)))
                stacked[r, at], move, moved = entry + step, real(step), pattern
        for c in range(len(z)):
            rate = rates[c] + move * moved[c]
            rates[c] = rate if rate > least else least


def _typed(_: Any, table: Any, places: Any, patterns: Any, first: Any, cell: Any) -> Any:
    """patterns[r, c] = Πₙ table[places[c, n], r], for a register's worth of r from `first` and as
    many c from `cell`. That cell also stands for any beyond the last.

    It is written in LLVM's terms because numba would move each number by itself, where a square of
    them can be read by rows and transposed in the registers.
    """
    return types.void(table, places, patterns, types.intp, types.intp), _generate


_gather: Any = intrinsic(_typed)  # called without the first argument


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kinds, (first, cell) = signature.args, arguments[3:]
    arrays = [context.make_array(kinds[n])(context, builder, arguments[n]) for n in range(3)]
    size, whole = kinds[0].dtype.bitwidth // 8, cell.type
    lanes, (cells, modes) = REGISTER_BYTES // size, cgutils.unpack_tuple(builder, arrays[1].shape)
    vector = ir.VectorType(context.get_value_type(kinds[0].dtype), lanes)

    def at(operand: int, *indices: Any) -> Any:
        item = cgutils.get_item_pointer(context, builder, kinds[operand], arrays[operand], indices)
        return item if operand == 1 else builder.bitcast(item, vector.as_pointer())

    def row(lane: int, mode: Any) -> Any:
        own = builder.add(cell, whole(lane))
        own = builder.select(builder.icmp_signed("<", own, cells), own, cell)
        place = builder.zext(builder.load(at(1, own, mode)), whole)
        return builder.load(at(0, place, first), align=size)

    products = [cgutils.alloca_once_value(builder, row(lane, whole(0))) for lane in range(lanes)]
    with cgutils.for_range(builder, modes, start=whole(1)) as loop:
        for lane, product in enumerate(products):
            builder.store(builder.fmul(builder.load(product), row(lane, loop.index)), product)
    square, bit = [builder.load(product) for product in products], 1
    while bit < lanes:  # each round swaps one bit of the row's number with that of the column's
        low = [lanes + k - bit if k & bit else k for k in range(lanes)]
        masks = [ir.VectorType(ir.IntType(32), lanes)([k + up for k in low]) for up in (0, bit)]
        square = [
            builder.shuffle_vector(square[k & ~bit], square[k | bit], masks[bool(k & bit)])
            for k in range(lanes)
        ]
        bit *= 2
    for lane, pattern in enumerate(square):
        builder.store(pattern, at(2, builder.add(first, whole(lane)), cell), align=size)
    return context.get_dummy_value()


@kernel
def _move(
    entry: float, pull: float, push: float, curvature: float, ridge: float, steepest: float
) -> float:
    """A Newton step that never passes the minimum, so that it needs no line search.

    The slope is push − pull. After a rise of t, the pull is at least pull / (1 + t·curvature/pull),
    by Jensen's inequality. After a fall of t, it is at most pull + t·curvature / (1 − t·s), where s
    bounds every p / rate: `steepest` does, and so does 1 / entry.
    """
    gap = pull - push
    if gap > 0.0:
        decay = curvature / pull
        slope = push * decay + ridge
        return 2.0 * gap / (slope + np.sqrt(slope * slope + 4.0 * ridge * decay * gap))
    if entry == 0.0 or curvature == 0.0:
        return -entry
    return max(gap / (curvature + ridge - gap * min(steepest, 1.0 / entry)), -entry)
