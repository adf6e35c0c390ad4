import tracemalloc

import numpy as np
import pytest

from engine import InputError, decompose, solution_path
from engine.data import SparseTensor
from engine.solvers.cells import base, open_cells
from engine.solvers.cells.listed import ObservedCells
from tests.scale.answers import assert_same_path, assert_same_solution
from tests.tensors import low_rank, true_error

WEIGHTS = [30, 20, 10]


def listed(tensor, unlisted):
    keep = ~np.isnan(tensor) if unlisted == "missing" else tensor != 0
    order = np.random.default_rng(0).permutation(keep.sum())
    return SparseTensor(tensor.shape, np.argwhere(keep)[order], tensor[keep][order], unlisted)


def spread_out(sparse, length):
    """The same cells, on scattered indices of much longer modes."""
    rng = np.random.default_rng(1)
    places = [np.sort(rng.choice(length, size, replace=False)) for size in sparse.shape]
    indices = np.column_stack(
        [at[column] for at, column in zip(places, sparse.indices.T, strict=True)]
    )
    return SparseTensor((length,) * sparse.ndim, indices, sparse.values, sparse.unlisted), places


@pytest.mark.parametrize("shape", [(14, 15, 16), (6, 7, 8, 9)])
@pytest.mark.parametrize("init", ["random", "nvecs"])
def test_unlisted_cells_as_missing(shape, init):
    tensor, _ = low_rank(shape, WEIGHTS, noise=0.05, missing=0.6)
    ours = solution_path(listed(tensor, "missing"), 4, init=init, n_steps=8)
    assert_same_path(ours, solution_path(tensor, 4, init=init, n_steps=8))


@pytest.mark.parametrize("holes", [0, 0.05])
@pytest.mark.parametrize("init", ["random", "nvecs"])
def test_unlisted_cells_as_zero(holes, init):
    tensor, _ = low_rank((14, 15, 16), WEIGHTS, zeros=0.5, missing=holes)
    tensor *= 1 + 0.1 * np.random.default_rng(0).standard_normal(tensor.shape)
    ours = decompose(listed(tensor, "zero"), 3, 0.1, init=init, tol=1e-13)
    assert_same_solution(ours, decompose(tensor, 3, 0.1, init=init, tol=1e-13), 1e-5)
    assert ours.relative_error == pytest.approx(true_error(tensor, ours))


def test_gram_matrices_made_in_batches_change_nothing(monkeypatch):
    tensor, _ = low_rank((14, 15, 16), WEIGHTS, noise=0.05, missing=0.6)
    expected = decompose(tensor, 3, 0.1)
    monkeypatch.setattr(base, "_GRAM_ENTRIES", 40)
    assert_same_solution(decompose(listed(tensor, "missing"), 3, 0.1), expected)


@pytest.mark.parametrize("unlisted", ["missing", "zero"])
@pytest.mark.parametrize("shape", [(14, 15, 16), (6, 7, 6, 7, 6)])
def test_a_shape_that_no_memory_could_hold(unlisted, shape):
    options = {"missing": 0.4} if unlisted == "missing" else {"zeros": 0.4}
    tensor, _ = low_rank(shape, [30, 20], **options)
    sparse, places = spread_out(listed(tensor, unlisted), 10_000)
    decompose(listed(tensor, unlisted), 2)  # so that compiling is not counted
    tracemalloc.start()
    best = solution_path(sparse, 3, n_steps=8).best
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert best.rank == 2
    small = type(best)([raw[at] for raw, at in zip(best.raw_factors, places, strict=True)], 0)
    assert true_error(tensor, small) < 1e-3
    assert small.nonzeros == best.nonzeros


@pytest.mark.parametrize("in_file", [False, True])
def test_an_array_of_nearly_all_nan_is_listed(mapped, small_slabs, in_file):
    complete, _ = low_rank((60, 60, 60), [30, 20])
    tensor = np.where(np.random.default_rng(0).random(complete.shape) < 0.03, complete, np.nan)
    tensor = tensor.astype(np.float32)
    tensor = mapped(tensor) if in_file else tensor
    assert isinstance(open_cells(tensor), ObservedCells)
    best = solution_path(tensor, 3).best
    assert (best.rank, best.factors[0].dtype) == (2, np.float32)
    assert true_error(complete, best) < 1e-3
    assert decompose(tensor, 2, solver="adamax", init=best).rank == 2


@pytest.mark.parametrize(
    ("values", "unlisted", "cause"),
    [
        ([np.nan, np.nan], "missing", "Every cell"),
        ([1, np.inf], "zero", "infinite"),
        ([1e-200, 0], "missing", "too small"),
    ],
)
def test_refusals(values, unlisted, cause):
    with pytest.raises(InputError, match=cause):
        decompose(SparseTensor((3, 3, 3), [[0, 0, 0], [1, 1, 1]], values, unlisted), 2)


def test_no_listed_cell_is_a_tensor_of_zeros():
    nothing = SparseTensor((3, 3, 3), np.empty((0, 3), int), [], "zero")
    assert solution_path(nothing, 2).best.rank == 0


def test_the_stochastic_solver_refuses_a_list():
    tensor, _ = low_rank((6, 7, 8), WEIGHTS, missing=0.6)
    with pytest.raises(InputError, match="exact solver"):
        decompose(listed(tensor, "missing"), 2, solver="adamax")
