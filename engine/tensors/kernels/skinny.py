"""Products of a large matrix with a few vectors.

BLAS repacks the large matrix before it multiplies, which at a low rank costs as much as the
arithmetic. These kernels read it where it lies, in register tiles, and prefetch the rows ahead.
"""

from functools import partial, reduce
from operator import iadd

import numpy as np

from engine.tensors.kernels.compiled import kernel
from engine.tensors.kernels.threads import PARTS, in_parts
from engine.tensors.kernels.tile import FEATURES, MOST_UNITS, ROWS, UNIT_BYTES, tile

_DEPTH = 32  # rows of the matrix summed into a tile before it is stored
_WIDEST = 64  # vectors: with more, BLAS's repacking is repaid
_LEAST_CELLS, _LEAST_COLUMNS = 1 << 21, 48  # a smaller matrix is repacked inside the cache
# The tiles are shaped for these registers. On other processors, Apple's too, BLAS does the work.
_IS_TUNED = {"+avx2", "+fma"} <= FEATURES


def suits(matrix: np.ndarray, rank: int) -> bool:
    """Whether the matrix is large enough, and the rank low enough, to beat BLAS."""
    rows, columns = matrix.shape
    is_large = matrix.size >= _LEAST_CELLS and rows >= PARTS * _DEPTH and columns >= _LEAST_COLUMNS
    return _IS_TUNED and is_large and rank <= _WIDEST


def times_rows(vectors: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """``vectors @ matrix.T``."""
    rank, lanes = len(vectors), UNIT_BYTES // matrix.itemsize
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


@kernel
def _times_rows(
    matrix: np.ndarray, padded: np.ndarray, out: np.ndarray, top: int, bottom: int
) -> None:
    columns, width = padded.shape
    lanes = UNIT_BYTES // matrix.itemsize
    tiles = -(-width // (MOST_UNITS * lanes))
    pace = -(-ROWS // tiles)  # so that the next rows have arrived when these are done
    block = np.empty((ROWS, width), matrix.dtype)
    for row in range(top, bottom, ROWS):
        row = min(row, bottom - ROWS)  # the last tile overlaps the one before
        block[:] = 0
        left, done, ahead = (row * columns, columns, 1), 0, (row + ROWS) * columns
        for remaining in range(tiles, 0, -1):
            units, at = (width - done) // lanes // remaining, (done, width)
            tile(block, at, matrix, left, padded, at, matrix, (ahead, pace), columns, units)
            done += units * lanes
            ahead += pace * columns
        for r in range(len(out)):
            for m in range(ROWS):
                out[r, row + m] = block[m, r]


@kernel
def _times_columns(
    matrix: np.ndarray, outer: np.ndarray, inner: np.ndarray, top: int, bottom: int
) -> np.ndarray:
    rank, columns = len(inner), matrix.shape[1]
    lanes = UNIT_BYTES // matrix.itemsize
    groups = -(-rank // ROWS)
    most = min(MOST_UNITS, 2 * groups)  # so that the prefetch skips no cache line
    pace = -(-most * lanes // groups)
    out = np.zeros((groups * ROWS, columns), matrix.dtype)
    weights = np.zeros((groups * ROWS, _DEPTH), matrix.dtype)
    for row in range(top, bottom, _DEPTH):
        depth = min(_DEPTH, bottom - row)
        for k in range(depth):
            i, j = divmod(row + k, inner.shape[1])
            for r in range(rank):
                weights[r, k] = outer[r, i] * inner[r, j]
        done, ahead = 0, (row + _DEPTH) * columns
        while done + lanes <= columns:
            units, right = min((columns - done) // lanes, most), (row * columns + done, columns)
            for r in range(0, rank, ROWS):
                at, left = (r * columns + done, columns), (r * _DEPTH, _DEPTH, 1)
                tile(out, at, weights, left, matrix, right, matrix, (ahead, pace), depth, units)
                ahead += pace * depth
            done += units * lanes
        for column in range(done, columns):
            for r in range(rank):
                for k in range(depth):
                    out[r, column] += weights[r, k] * matrix[row + k, column]
    return out[:rank]
