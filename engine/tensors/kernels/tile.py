"""The innermost step of the skinny products: a small product that stays in registers.

It is written in LLVM's terms because numba does not keep such a tile in registers by itself.
Numba notices changes to a kernel's own file only, so an edit here needs one in skinny.py too.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, codegen, config, types
from numba.extending import intrinsic

ROWS = 4  # of three registers each: twelve sums, and four of AVX2's registers to spare
UNIT_BYTES = 32  # a tile's width is counted in these
# What numba compiles for, which its settings can make less than the processor has.
_GIVEN = getattr(config, "CPU_FEATURES", None)
FEATURES = frozenset((codegen.get_host_cpu_features() if _GIVEN is None else _GIVEN).split(","))
MOST_UNITS = 6 if "+avx512f" in FEATURES else 3  # as many as leave the tile in registers


def _typed(
    _: Any, out: Any, out_at: Any, left: Any, left_at: Any,
    right: Any, right_at: Any, ahead: Any, ahead_at: Any, depth: Any, units: Any,
) -> Any:  # fmt: skip
    """out[m, :] += Σₖ left[m, k] · right[k, :] for k below `depth`, while `ahead` is prefetched.

    m runs over `ROWS` rows, each `units` wide. Each array comes with (first element, steps),
    counted in elements.
    """
    two, three = types.UniTuple(types.intp, 2), types.UniTuple(types.intp, 3)
    return types.void(
        out, two, left, three, right, two, ahead, two, types.intp, types.intp
    ), _generate


tile: Any = intrinsic(_typed)  # called without the first argument


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    for units in range(1, MOST_UNITS + 1):
        with builder.if_then(builder.icmp_signed("==", arguments[-1], arguments[-1].type(units))):
            _of_width(context, builder, signature, arguments, units)
    return context.get_dummy_value()


def _of_width(context: Any, builder: Any, signature: Any, arguments: Any, units: int) -> None:
    dtype, depth, word = signature.args[0].dtype, arguments[-2], ir.IntType(32)
    size = dtype.bitwidth // 8
    # Three registers a row, where there is width for that, keep the multipliers busy.
    width, most = units * UNIT_BYTES // size, -(-units // 3) * UNIT_BYTES // size
    vectors = {
        lane: ir.VectorType(context.get_value_type(dtype), min(most, width - lane))
        for lane in range(0, width, most)
    }

    def address(operand: int, *indices: Any, lane: int = 0) -> Any:
        array = context.make_array(signature.args[operand])(context, builder, arguments[operand])
        offset, *steps = cgutils.unpack_tuple(builder, arguments[operand + 1])
        for index, step in zip(indices, steps, strict=True):
            index = depth.type(index) if isinstance(index, int) else index
            offset = builder.add(offset, builder.mul(index, step))
        return builder.gep(array.data, [builder.add(offset, depth.type(lane))])

    def vector_at(operand: int, index: Any, lane: int) -> Any:
        return builder.bitcast(address(operand, index, lane=lane), vectors[lane].as_pointer())

    sums = {
        (row, lane): cgutils.alloca_once_value(
            builder, builder.load(vector_at(0, row, lane), align=size)
        )
        for row in range(ROWS)
        for lane in vectors
    }
    hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    prefetch = cgutils.get_or_insert_function(builder.module, hint, "llvm.prefetch.p0")
    with cgutils.for_range(builder, depth) as loop:
        k = loop.index
        ahead = builder.bitcast(address(6, k), cgutils.voidptr_t)
        builder.call(prefetch, [ahead, word(0), word(2), word(1)])
        right = {lane: builder.load(vector_at(4, k, lane), align=size) for lane in vectors}
        for row in range(ROWS):
            one = builder.insert_element(
                vectors[0](None), builder.load(address(2, row, k)), word(0)
            )
            for lane, vector in vectors.items():
                left = builder.shuffle_vector(one, one, ir.VectorType(word, vector.count)(None))
                term = builder.fmul(left, right[lane], flags=["contract"])
                total = builder.fadd(builder.load(sums[row, lane]), term, flags=["contract"])
                builder.store(total, sums[row, lane])
    for (row, lane), total in sums.items():
        builder.store(builder.load(total), vector_at(0, row, lane), align=size)
