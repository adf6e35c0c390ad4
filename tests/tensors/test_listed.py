import tracemalloc

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from engine import InputError, decompose, solution_path
from engine.data import SparseTensor
from engine.tensors.cells import base, open_cells
from engine.tensors.cells.listed import ObservedCells
from tests.examples import low_rank, true_error
from tests.tensors.answers import assert_same_path, assert_same_solution

pytestmark = pytest.mark.usefixtures("small_slabs")  # or a small list would be spelt out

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
def test_unlisted_cells_as_missing(shape, init, monkeypatch):
    monkeypatch.setattr("engine.tensors.cells._SHORT_LIST", 0)  # so that the array stays one
    tensor, _ = low_rank(shape, WEIGHTS, noise=0.05, missing=0.7)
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
    tensor, _ = low_rank((14, 15, 16), WEIGHTS, noise=0.05, missing=0.7)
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


def thinly_observed(length, count, rank, mean, seed):
    """Cells of a model with Gaussian factors, and the relative error of a fit on other cells."""
    rng = np.random.default_rng(seed)
    factors = mean + rng.standard_normal((3, length, rank))
    seen, unseen = (np.unique(rng.integers(length, size=(count, 3)), axis=0) for _ in range(2))

    def at(model, cells):
        return (model[0][cells[:, 0]] * model[1][cells[:, 1]] * model[2][cells[:, 2]]).sum(axis=1)

    def error(solution):
        truth = at(factors, unseen)
        return np.linalg.norm(at(solution.raw_factors, unseen) - truth) / np.linalg.norm(truth)

    values = at(factors, seen) + 0.05 * rng.standard_normal(len(seen))
    return SparseTensor((length,) * 3, seen, values, "missing"), error


@pytest.mark.parametrize("mean", [0, 1])
@pytest.mark.parametrize("seed", [0, 1])
def test_one_cell_in_a_thousand_gives_the_others(mean, seed):
    sparse, error = thinly_observed(300, 27_000, 2, mean, seed)
    path = solution_path(sparse, 3, random_state=seed)
    assert path.best.rank == 2
    assert error(path.best) < 0.05
    assert not any("Too few cells" in warning for warning in path.warnings)


@pytest.mark.parametrize("nonnegative", [False, True])
def test_the_rank_stays_within_what_the_cells_determine(nonnegative):
    sparse, error = thinly_observed(500, 5_500, 1, 4, seed=0)
    path = solution_path(sparse, 20, nonnegative=nonnegative)
    assert path.steps[0].penalised.rank == path.best.rank == 1
    assert error(path.best) < 0.05
    assert any("Too few cells" in warning for warning in path.warnings)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.integers(1, 40), min_size=3, max_size=4),
    st.integers(1, 60),
    st.sampled_from(["missing", "zero"]),
    st.sampled_from([1e-30, 1, 1e30]),
    st.booleans(),
)
def test_any_few_cells_give_a_finite_fit_and_its_true_error(shape, count, unlisted, unit, signs):
    rng = np.random.default_rng(count)
    indices = np.unique(rng.integers(shape, size=(count, len(shape))), axis=0)
    values = unit * np.append(1, rng.integers(-2, 3, len(indices) - 1))
    sparse = SparseTensor(shape, indices, values, unlisted)
    fit = decompose(sparse, 3, nonnegative=signs, max_iter=20)
    assert fit.relative_error == pytest.approx(true_error(sparse.to_dense(), fit), abs=1e-6)


@pytest.mark.parametrize("in_file", [False, True])
def test_an_array_of_nearly_all_nan_is_listed(mapped, in_file):
    complete, _ = low_rank((60, 60, 60), [30, 20])
    tensor = np.where(np.random.default_rng(0).random(complete.shape) < 0.03, complete, np.nan)
    tensor = tensor.astype(np.float32)
    tensor = mapped(tensor) if in_file else tensor
    assert isinstance(open_cells(tensor), ObservedCells)
    best = solution_path(tensor, 3).best
    assert (best.rank, best.factors[0].dtype) == (2, np.float32)
    assert true_error(complete, best) < 1e-3
    assert decompose(tensor, 2, solver="adamax", init=best, max_iter=1).rank == 2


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
    tensor, _ = low_rank((14, 15, 16), WEIGHTS, missing=0.7)
    with pytest.raises(InputError, match="exact solver"):
        decompose(listed(tensor, "missing"), 2, solver="adamax")
