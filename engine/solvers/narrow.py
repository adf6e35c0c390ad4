"""Products of a large matrix with a few vectors.

BLAS repacks the large matrix before it multiplies, which at a low rank costs as much as the
arithmetic. These kernels read it where it lies, in register tiles, and prefetch the rows ahead.
"""

from functools import partial, reduce
from operator import iadd
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from engine.solvers.compiled import kernel
from engine.solvers.threads import PARTS, in_parts

_VECTOR_BYTES = 32
_TILE_ROWS = 4
_DEPTH = 32  # rows of the matrix summed into a tile before it is stored
_WIDEST = 64


def suits(matrix: np.ndarray, rank: int) -> bool:
    """Whether the matrix is large enough, and the rank low enough, to beat BLAS."""
    rows, columns = matrix.shape
    return matrix.size >= 1 << 21 and rows >= PARTS * _DEPTH and columns >= 48 and rank <= _WIDEST


def times_rows(vectors: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """``vectors @ matrix.T``."""
    rank, lanes = len(vectors), _VECTOR_BYTES // matrix.itemsize
    padded = np.zeros((matrix.shape[1], -(-rank // lanes) * lanes), matrix.dtype)
    padded[:, :rank] = vectors.T
    out = np.empty((rank, len(matrix)), matrix.dtype)
    in_parts(partial(_times_rows, matrix, padded, out), len(matrix))
    return out


def times_columns(outer: np.ndarray, inner: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """``khatri_rao([outer, inner]) @ matrix``, without forming the former."""
    return reduce(iadd, in_parts(partial(_times_columns, matrix, outer, inner), len(matrix)))


def small_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left @ right`` on the calling thread, for use inside `in_parts`."""
    ones = np.ones((len(left), 1), left.dtype)
    return _times_columns(right, ones, np.ascontiguousarray(left), 0, len(right))


def _tile(width: int) -> Any:
    """A product whose result, four rows by `width` vectors, stays in registers.

    out[m, :] += Σₖ left[m, k] · right[k, :] for k below `depth`, while `ahead` is prefetched.
    Each array comes with (first element, steps), counted in elements.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        dtype = signature.args[0].dtype
        size = dtype.bitwidth // 8
        lanes, word = _VECTOR_BYTES // size, ir.IntType(32)
        vector, depth = ir.VectorType(context.get_value_type(dtype), lanes), arguments[-1]

        def address(operand: int, *indices: Any, lane: int = 0) -> Any:
            array = context.make_array(signature.args[operand])(
                context, builder, arguments[operand]
            )
            offset, *steps = cgutils.unpack_tuple(builder, arguments[operand + 1])
            for index, step in zip(indices, steps, strict=True):
                index = depth.type(index) if isinstance(index, int) else index
                offset = builder.add(offset, builder.mul(index, step))
            return builder.gep(array.data, [builder.add(offset, depth.type(lane))])

        def vector_at(operand: int, index: Any, column: int) -> Any:
            return builder.bitcast(
                address(operand, index, lane=column * lanes), vector.as_pointer()
            )

        places = [(row, column) for row in range(_TILE_ROWS) for column in range(width)]
        sums = {
            place: cgutils.alloca_once_value(
                builder, builder.load(vector_at(0, *place), align=size)
            )
            for place in places
        }
        hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        prefetch = cgutils.get_or_insert_function(builder.module, hint, "llvm.prefetch.p0")
        with cgutils.for_range(builder, depth) as loop:
            k = loop.index
            ahead = builder.bitcast(address(6, k), cgutils.voidptr_t)
            builder.call(prefetch, [ahead, word(0), word(2), word(1)])
            right = [builder.load(vector_at(4, k, column), align=size) for column in range(width)]
            for row in range(_TILE_ROWS):
                one = builder.insert_element(
                    vector(None), builder.load(address(2, row, k)), word(0)
                )
                left = builder.shuffle_vector(one, one, ir.VectorType(word, lanes)(None))
                for column in range(width):
                    total = sums[row, column]
                    term = builder.fmul(left, right[column], flags=["contract"])
                    builder.store(
                        builder.fadd(builder.load(total), term, flags=["contract"]), total
                    )
        for place in places:
            builder.store(builder.load(sums[place]), vector_at(0, *place), align=size)
        return context.get_dummy_value()

    def typed(
        _: Any, out: Any, out_at: Any, left: Any, left_at: Any,
        right: Any, right_at: Any, ahead: Any, ahead_at: Any, depth: Any,
    ) -> Any:  # fmt: skip
        two, three = types.UniTuple(types.intp, 2), types.UniTuple(types.intp, 3)
        return types.void(out, two, left, three, right, two, ahead, two, types.intp), generate

    return intrinsic(typed)


_tile_1, _tile_2, _tile_3 = _tile(1), _tile(2), _tile(3)


@kernel
def _times_rows(
    matrix: np.ndarray, padded: np.ndarray, out: np.ndarray, top: int, bottom: int
) -> None:
    columns, width = padded.shape
    lanes = _VECTOR_BYTES // matrix.itemsize
    tiles = -(-width // (3 * lanes))
    pace = -(-_TILE_ROWS // tiles)  # so that the next rows have arrived when these are done
    block = np.empty((_TILE_ROWS, width), matrix.dtype)
    for row in range(top, bottom, _TILE_ROWS):
        row = min(row, bottom - _TILE_ROWS)  # the last tile overlaps the one before
        block[:] = 0
        left, done, ahead = (row * columns, columns, 1), 0, (row + _TILE_ROWS) * columns
        while done < width:
            vectors, at = (width - done) // lanes, (done, width)
            if vectors == 1:
                _tile_1(block, at, matrix, left, padded, at, matrix, (ahead, pace), columns)
                done += lanes
            elif vectors == 2 or vectors == 4:
                _tile_2(block, at, matrix, left, padded, at, matrix, (ahead, pace), columns)
                done += 2 * lanes
            else:
                _tile_3(block, at, matrix, left, padded, at, matrix, (ahead, pace), columns)
                done += 3 * lanes
            ahead += pace * columns
        for r in range(len(out)):
            for m in range(_TILE_ROWS):
                out[r, row + m] = block[m, r]


@kernel
def _times_columns(
    matrix: np.ndarray, outer: np.ndarray, inner: np.ndarray, top: int, bottom: int
) -> np.ndarray:
    rank, columns = len(inner), matrix.shape[1]
    lanes = _VECTOR_BYTES // matrix.itemsize
    groups = -(-rank // _TILE_ROWS)
    wide = (3 if groups > 1 else 2) * lanes  # so that the prefetch skips no cache line
    pace = -(-wide // groups)
    out = np.zeros((groups * _TILE_ROWS, columns), matrix.dtype)
    weights = np.zeros((groups * _TILE_ROWS, _DEPTH), matrix.dtype)
    for row in range(top, bottom, _DEPTH):
        depth = min(_DEPTH, bottom - row)
        for k in range(depth):
            i, j = divmod(row + k, inner.shape[1])
            for r in range(rank):
                weights[r, k] = outer[r, i] * inner[r, j]
        done, ahead = 0, (row + _DEPTH) * columns
        while done + lanes <= columns:
            is_wide, right = done + wide <= columns, (row * columns + done, columns)
            for r in range(0, rank, _TILE_ROWS):
                at, left = (r * columns + done, columns), (r * _DEPTH, _DEPTH, 1)
                if is_wide and groups > 1:
                    _tile_3(out, at, weights, left, matrix, right, matrix, (ahead, pace), depth)
                elif is_wide:
                    _tile_2(out, at, weights, left, matrix, right, matrix, (ahead, pace), depth)
                else:
                    _tile_1(out, at, weights, left, matrix, right, matrix, (ahead, pace), depth)
                ahead += pace * depth
            done += wide if is_wide else lanes
        for column in range(done, columns):
            for r in range(rank):
                for k in range(depth):
                    out[r, column] += weights[r, k] * matrix[row + k, column]
    return out[:rank]
