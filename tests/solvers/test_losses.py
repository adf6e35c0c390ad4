"""Huber's loss and the Poisson likelihood, against SciPy's minimisers and pyttb."""

import numpy as np
import pytest
from scipy import optimize, special

from engine import InputError, Solution, decompose, solution_path
from engine.models import choose_model
from engine.path.settings import PathSettings
from engine.solvers import losses
from engine.solvers.rounding import count_precision
from engine.tensors.cells import open_cells
from engine.tensors.sparse import SparseTensor
from tests.examples import low_rank, same_factors, true_error
from tests.solvers import paper_algorithm as paper

TIGHT = {"tol": 1e-14, "max_iter": 5000}
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def with_outliers(shape=(9, 8, 7), missing=0.0, size=10.0, noise=0.1):
    tensor, truth = low_rank(shape, [30, 20], noise=noise, missing=missing, zeros=0.2)
    wild = np.random.default_rng(1).random(shape) < 0.03
    tensor[wild] += size * np.nanstd(tensor)
    return tensor, truth, wild & ~np.isnan(tensor)


def counts(shape=(9, 8, 7), missing=0.0, mean=3.0):
    rng = np.random.default_rng(0)
    truth = [rng.gamma(0.7, 1, (length, 2)) for length in shape]
    truth[0] *= mean / paper.model(truth).mean()
    tensor = rng.poisson(paper.model(truth)).astype(float)
    tensor[rng.random(shape) < missing] = np.nan
    return tensor, truth


def example(loss, **options):
    return (counts if loss == "poisson" else with_outliers)(**options)[:2]


def as_list(tensor, unlisted):
    listed = ~np.isnan(tensor) if unlisted == "missing" else tensor != 0
    return SparseTensor(tensor.shape, np.argwhere(listed), tensor[listed], unlisted)


def cell_losses(tensor, model, fit):
    """Each cell's loss by SciPy, and its slope by the model's value."""
    if fit.loss == "huber":
        cutoff = fit.huber_cutoff
        return special.huber(cutoff, tensor - model), np.clip(model - tensor, -cutoff, cutoff)
    rates = model + 1e-6 * np.nanmean(tensor)
    return special.kl_div(tensor, rates), 1 - tensor / rates


def scipy_minimum(tensor, fit, start, lam, alphas, support=None):
    """L-BFGS-B on the positive and negative parts of each entry, where the penalty is smooth."""
    edges, alpha = np.cumsum(tensor.shape)[:-1], np.repeat(alphas, tensor.shape)[:, None]
    start = np.vstack(start)

    def value_and_slope(parts):
        above, below = parts.reshape(2, *start.shape)
        factors = np.split(above - below, edges)
        loss, slopes = cell_losses(tensor, paper.model(factors), fit)
        slope = lam * (1 - alpha) * (above - below) + np.vstack([
            paper.unfold(np.nan_to_num(slopes), n)
            @ np.column_stack([paper.others_of(factors, n, r) for r in range(start.shape[1])])
            for n in range(tensor.ndim)
        ])  # fmt: skip
        penalty = lam * ((1 - alpha) / 2 * (above - below) ** 2 + alpha * (above + below))
        return np.nansum(loss) + penalty.sum(), np.ravel([lam * alpha + slope, lam * alpha - slope])

    def parts_of(stacked):
        return np.ravel([np.maximum(stacked, 0), np.maximum(-stacked, 0)])

    free = np.ones(start.shape, bool) if support is None else np.vstack(support)
    free = np.ravel([free, free & (fit.loss != "poisson")])
    found = optimize.minimize(
        value_and_slope, parts_of(start) * free, jac=True, method="L-BFGS-B",
        bounds=optimize.Bounds(0, np.where(free, np.inf, 0)), options={"ftol": 1e-14, "gtol": 1e-8},
    )  # fmt: skip
    model = paper.model(np.split(np.subtract(*found.x.reshape(2, *start.shape)), edges))
    return found.fun, value_and_slope(parts_of(np.vstack(fit.raw_factors)))[0], model


@pytest.mark.parametrize("loss", ["squared", "huber", "poisson"])
def test_the_recorded_deviance_and_error_are_the_cells_own(loss):
    tensor, _ = example(loss, missing=0.2)
    cells = open_cells(tensor)
    for step in list(choose_model(tensor, PathSettings(3, n_steps=3, loss=loss)).walk())[::-3]:
        fit, model = step.refit, step.refit.to_tensor()
        expected = (
            (tensor - model) ** 2 if loss == "squared" else 2 * cell_losses(tensor, model, fit)[0]
        )
        assert fit.deviance == pytest.approx(np.nansum(expected))
        assert fit.relative_error == pytest.approx(true_error(tensor, fit))
        np.testing.assert_allclose(
            losses.loss_of(fit).deviances(tensor, model), expected, atol=1e-9
        )
        for mode, sums in enumerate(losses.slice_deviances(cells, fit)):
            np.testing.assert_allclose(sums, np.nansum(paper.unfold(expected, mode), 1), atol=1e-9)


@pytest.mark.parametrize("loss", ["huber", "poisson"])
@pytest.mark.parametrize(
    ("shape", "missing", "alphas"),
    [((9, 8, 7), 0, (1, 1, 1)), ((9, 8, 7), 0.2, (0, 0, 0.9)), ((8, 7, 6, 5), 0.6, (0.5,) * 4)],
)
def test_a_cold_fit_is_the_minimum_that_scipy_finds_from_the_truth(loss, shape, missing, alphas):
    tensor, truth = example(loss, shape=shape, missing=missing)
    fit = decompose(tensor, 2, 0.3, alphas, init="nvecs", prior="identity", loss=loss, **TIGHT)
    theirs, ours, model = scipy_minimum(tensor, fit, truth, 0.3, alphas)
    assert fit.converged
    assert ours == pytest.approx(theirs, rel=1e-7)
    assert np.linalg.norm(fit.to_tensor() - model) < 1e-3 * np.linalg.norm(model)


@pytest.mark.parametrize("loss", ["huber", "poisson"])
def test_a_refit_is_the_minimum_on_its_zeros(loss):
    tensor, _ = example(loss, missing=0.1)
    lambdas = [0.1, 2.0] if loss == "huber" else [0.1, 8.0]
    step = solution_path(tensor, 2, 0.9, lambdas, loss=loss, **TIGHT).steps[-1]
    start = step.penalised.raw_factors
    assert step.refit.zeros >= step.penalised.zeros > 0
    theirs, ours, _ = scipy_minimum(tensor, step.refit, start, 0, (0,) * 3, [f != 0 for f in start])
    assert ours == pytest.approx(theirs, rel=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_poisson_fits_agree_with_cp_apr():
    pyttb = pytest.importorskip("pyttb")
    tensor, truth = counts()
    start = pyttb.ktensor([np.asfortranarray(factor) for factor in truth])
    theirs = pyttb.cp_apr(pyttb.tensor(tensor), 2, init=start, stoptol=1e-4, printitn=0)[0]
    ours = decompose(tensor, 2, loss="poisson", **TIGHT)
    np.testing.assert_allclose(ours.to_tensor(), theirs.double(), rtol=3e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("loss", "unlisted"), [("huber", "missing"), ("poisson", "missing"), ("poisson", "zero")]
)
def test_a_list_of_cells_gives_the_arrays_answer(loss, unlisted, monkeypatch):
    tensor, _ = example(loss, missing=0.1)
    dense = decompose(tensor, 2, 0.3, loss=loss, **TIGHT)
    monkeypatch.setattr("engine.tensors.cells.SLAB_CELLS", 1)  # or it would be made an array
    listed = as_list(tensor, unlisted)
    assert hasattr(open_cells(listed), "listed")
    nearby = decompose(tensor, 2, 1.0, init=dense, loss=loss)
    fit = decompose(listed, 2, 0.3, init=nearby, loss=loss, **TIGHT)
    np.testing.assert_allclose(fit.to_tensor(), dense.to_tensor(), atol=1e-4)
    assert fit.deviance == pytest.approx(dense.deviance)


@pytest.mark.parametrize(("size", "dtype"), [(10, float), (1e7, float), (1e7, np.float32)])
def test_huber_ignores_wild_cells_of_any_size_and_names_them(size, dtype):
    tensor, truth, wild = with_outliers((16, 15, 14), 0.1, size)
    clean, tensor = paper.model(truth), tensor.astype(dtype)
    fit = decompose(tensor, 2, loss="huber", tol=1e-5)
    assert np.linalg.norm(fit.to_tensor() - clean) < 0.03 * np.linalg.norm(clean)
    assert fit.huber_cutoff == pytest.approx(2 * 0.1 * np.sqrt(np.mean(clean**2)), rel=0.15)
    found = losses.discounted_cells(tensor, fit)
    assert {*map(tuple, found.indices[: wild.sum()])} == {*map(tuple, np.argwhere(wild))}
    np.testing.assert_allclose(found.weights, fit.huber_cutoff / abs(found.residuals))
    np.testing.assert_array_equal(found.values, tensor[tuple(found.indices.T)])


@pytest.mark.parametrize("loss", ["huber", "poisson"])
def test_a_resumed_path_is_the_same_path(loss):
    tensor, settings = example(loss)[0], PathSettings(3, n_steps=4, loss=loss)
    steps = list(choose_model(tensor, settings).walk())
    resumed = list(choose_model(tensor, settings).walk(steps[:2]))
    assert all(same_factors(a.refit, b.refit) for a, b in zip(steps[2:], resumed, strict=True))
    assert len({step.refit.huber_cutoff for step in steps}) == 1


@pytest.mark.parametrize("loss", ["huber", "poisson"])
def test_a_warm_start_from_least_squares_reaches_the_same_fit(loss):
    tensor, _ = example(loss, shape=(16, 15, 14))
    warm = decompose(tensor, 2, init=decompose(tensor, 2), loss=loss).to_tensor()
    cold = decompose(tensor, 2, loss=loss).to_tensor()
    assert np.linalg.norm(warm - cold) < 0.01 * np.linalg.norm(cold)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("loss", ["huber", "poisson"])
@pytest.mark.parametrize("value", [0.0, 3.0])
def test_a_constant_tensor_is_fitted_exactly(loss, value):
    tensor = np.full((4, 3, 5), value)
    np.testing.assert_allclose(solution_path(tensor, 2, loss=loss).best.to_tensor(), value, 1e-3)


def test_what_cannot_take_a_loss_says_so():
    tensor, _ = counts()
    with pytest.raises(InputError, match="cells are negative"):
        decompose(tensor - 1, 2, loss="poisson")
    for solver in ("adamax", "cp-als", "lrti"):
        with pytest.raises(InputError, match="squared error only"):
            decompose(tensor, 2, loss="huber", solver=solver)
    vast = SparseTensor((10**4,) * 3, np.array([[0, 1, 2]]), np.array([2.0]), "zero")
    with pytest.raises(InputError, match="squared loss"):
        decompose(vast, 1, loss="huber")
    with pytest.raises(InputError, match="one for each of the tensor's 3 modes"):
        decompose(tensor, 2, l1_ratio=(0.5, 0.5))
    with pytest.raises(InputError, match="discounts"):
        losses.discounted_cells(tensor, Solution(counts()[1], 1.0))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("shape", "count"), [((30, 30, 30), 3), ((60, 60, 50), 1800)])
def test_a_missing_code_left_in_the_data_does_not_empty_the_recommendation(shape, count, dtype):
    tensor, _ = low_rank(shape, [900, 600, 200], noise=0.2)
    clean, _ = low_rank(shape, [900, 600, 200])
    tensor.flat[np.random.default_rng(1).choice(tensor.size, count, replace=False)] = 9_999_999
    best = solution_path(tensor.astype(dtype), 8, loss="huber").best
    assert best.rank == 3
    assert np.linalg.norm(best.to_tensor() - clean) < 0.03 * np.linalg.norm(clean)


@pytest.mark.parametrize("shape", [(50, 45, 41), (21, 18, 17, 15)])
def test_many_counts_in_single_precision_reach_the_same_minimum(shape):
    tensor, _ = counts(shape, missing=0.05)
    cells = losses.Loss("poisson").of(open_cells(tensor))
    assert [count_precision(cells, tol)[0] for tol in (1e-5, 1e-12)] == [np.float32, np.float64]
    quick, tight = (decompose(tensor, 2, loss="poisson", tol=tol) for tol in (1e-5, 1e-12))
    own = 2 * np.nansum(cell_losses(tensor, quick.to_tensor(), quick)[0])
    assert quick.deviance == pytest.approx(own, rel=1e-5)
    assert quick.deviance == pytest.approx(tight.deviance, rel=1e-4)
