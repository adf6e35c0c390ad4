"""A list of cells, grouped by slice for each mode, and the sums over it that fitting needs."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from engine.tensors.kernels.compiled import kernel
from engine.tensors.kernels.threads import in_parts
from engine.tensors.products import Factors
from engine.tensors.sparse import distinct_cells

_BATCH = 64  # cells whose products are formed, and then multiplied, at a time, in the cache


class CellList:
    """Everything here costs in proportion to the cells listed and the modes' lengths."""

    def __init__(self, shape: Sequence[int], indices: np.ndarray, values: np.ndarray) -> None:
        self.indices, self.values = indices, values
        self._fibres: dict[int, np.ndarray] = {}
        self.counts = [np.bincount(indices[:, n], minlength=size) for n, size in enumerate(shape)]
        with np.errstate(over="ignore"):
            squares = np.square(values, dtype=np.float64)
        self.energies = self.slice_sums(squares)
        del squares
        self._offsets = np.cumsum([0, *shape[:-1]], dtype=np.uint32)  # into a `table_of`
        self.by_slice = []  # for each mode: where slices start, other modes' rows, and values
        for mode, counts in enumerate(self.counts):
            order = self.order(mode)
            others = np.delete(indices, mode, axis=1)[order].astype(np.uint32, "C", copy=False)
            others += np.delete(self._offsets, mode)
            starts = np.concatenate([[0], np.cumsum(counts)])
            self.by_slice.append((starts, others, values[order].astype(np.float64, copy=False)))

    def __len__(self) -> int:
        return len(self.values)

    def order(self, mode: int) -> np.ndarray:
        """The cells' places in the list, slice by slice."""
        return np.argsort(self.indices[:, mode], kind="stable")

    def model(self, table: np.ndarray) -> np.ndarray:
        """The model's value in each cell."""
        return _model(self.indices, self._offsets, table)

    def slice_sums(self, values: np.ndarray) -> list[np.ndarray]:
        """For every mode, each slice's sum of a value for each cell."""
        pairs = zip(self.indices.T, self.counts, strict=True)
        return [np.bincount(rows, values, len(counts)) for rows, counts in pairs]

    def systems(
        self,
        mode: int,
        table: np.ndarray,
        rows: slice = slice(None),
        with_grams: bool = False,
        weights: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Some rows' MTTKRP (rank × rows), and their Gram matrices if they are asked for."""
        starts, others, values = self.by_slice[mode]
        first, last, _ = rows.indices(len(starts) - 1)
        rank, starts = table.shape[1], starts[first:]
        rhs = np.zeros((last - first, rank))
        grams = np.zeros((last - first if with_grams else 0, rank, rank))
        work = partial(_systems, starts, others, values, weights, table, rhs, grams)
        in_parts(work, len(rhs), len(self) * rank * (rank if with_grams else 1))
        return np.ascontiguousarray(rhs.T), grams

    def distances(self, table: np.ndarray) -> tuple[float, float]:
        """The sums of squares, over the listed cells, of the residual and of the model."""
        parts = in_parts(
            lambda *span: _distances(*self.by_slice[0], table, *span), len(self.counts[0])
        )
        return sum(part[0] for part in parts), sum(part[1] for part in parts)

    def unfolding(self, mode: int, values: np.ndarray) -> Any:
        """A sparse matrix of a value for each cell, with a column for each fibre that has one."""
        from scipy.sparse import csr_array

        if mode not in self._fibres:
            others = tuple(len(counts) for n, counts in enumerate(self.counts) if n != mode)
            self._fibres[mode] = distinct_cells(np.delete(self.indices, mode, axis=1), others)[1]
        places = self.indices[:, mode], self._fibres[mode]
        return csr_array((values, places), (len(self.counts[mode]), places[1].max() + 1))

    def covariance_times(self, mode: int, vectors: np.ndarray) -> np.ndarray:
        matrix = self.unfolding(mode, self.values.astype(np.float64))
        return np.column_stack([matrix @ (matrix.T @ vector) for vector in vectors.T])


def table_of(factors: Factors) -> np.ndarray:
    """Every mode's rows, one after another: total length × rank, so that a cell's lie together."""
    table = np.empty((sum(factor.shape[1] for factor in factors), len(factors[0])))
    return np.concatenate([factor.T for factor in factors], out=table)


def model_at(indices: np.ndarray, factors: Factors) -> np.ndarray:
    """The model's value in some cells, given a row each."""
    offsets = np.cumsum([0, *(factor.shape[1] for factor in factors[:-1])], dtype=np.uint32)
    return _model(indices, offsets, table_of(factors))


@kernel
def _patterns(others: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    """For each cell, the product of its rows in the other modes."""
    for cell in range(len(others)):
        one, two = others[cell, 0], others[cell, 1]
        for r in range(table.shape[1]):
            out[cell, r] = table[one, r] * table[two, r]
        for mode in range(2, others.shape[1]):
            more = others[cell, mode]
            for r in range(table.shape[1]):
                out[cell, r] *= table[more, r]


@kernel
def _model(indices: np.ndarray, offsets: np.ndarray, table: np.ndarray) -> np.ndarray:
    out, terms = np.empty(len(indices)), np.empty(table.shape[1])
    for cell in range(len(indices)):
        terms[:] = 1.0
        for mode in range(indices.shape[1]):
            row = offsets[mode] + indices[cell, mode]
            for r in range(len(terms)):
                terms[r] *= table[row, r]
        out[cell] = terms.sum()
    return out


@kernel
def _systems(
    starts: np.ndarray,
    others: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray | None,
    table: np.ndarray,
    rhs: np.ndarray,
    grams: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    rank = table.shape[1]
    patterns, product = np.empty((_BATCH, rank)), np.empty((rank, rank))
    for row in range(top, bottom):
        for first in range(starts[row], starts[row + 1], _BATCH):
            count = min(_BATCH, starts[row + 1] - first)
            _patterns(others[first : first + count], table, patterns)
            for cell in range(count):
                value = values[first + cell]
                if weights is not None:
                    root = np.sqrt(weights[first + cell])
                    value *= root
                    for r in range(rank):
                        patterns[cell, r] *= root
                for r in range(rank):
                    rhs[row, r] += value * patterns[cell, r]
            if len(grams):
                np.dot(patterns[:count].T, patterns[:count], product)
                for r in range(rank):
                    for s in range(rank):
                        grams[row, r, s] += product[r, s]


@kernel
def _distances(
    starts: np.ndarray,
    others: np.ndarray,
    values: np.ndarray,
    table: np.ndarray,
    top: int,
    bottom: int,
) -> tuple[float, float]:
    patterns = np.empty((_BATCH, table.shape[1]))
    residual = energy = 0.0
    for row in range(top, bottom):
        for first in range(starts[row], starts[row + 1], _BATCH):
            count = min(_BATCH, starts[row + 1] - first)
            _patterns(others[first : first + count], table, patterns)
            for cell in range(count):
                model = 0.0
                for r in range(table.shape[1]):
                    model += table[row, r] * patterns[cell, r]
                residual += (values[first + cell] - model) ** 2
                energy += model**2
    return residual, energy
