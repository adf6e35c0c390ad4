import numpy as np
import pytest

from engine import Solution, decompose, solution_path
from engine.solvers.objective import estimate_variances
from engine.tensors.cells import open_cells
from tests.examples import low_rank
from tests.solvers import paper_algorithm as paper

TIGHT = {"tol": 1e-15, "max_iter": 5000}


def unit_variances(tensor):
    return [np.ones(length) for length in tensor.shape]


def assert_stationary(tensor, fit, lam, alpha, variances, nonnegative=(), within=1e-4):
    slopes = paper.gradients(tensor, fit.raw_factors, lam, alpha, variances)
    for mode, (factor, slope) in enumerate(zip(fit.raw_factors, slopes, strict=True)):
        zero = factor == 0
        assert np.abs(slope + lam * alpha * np.sign(factor))[~zero].max() < within * lam
        pull = -slope if mode in nonnegative else np.abs(slope)
        assert (pull[zero] <= lam * (alpha + within)).all()


@pytest.mark.parametrize("alpha", [0.0, 0.3, 1.0])
@pytest.mark.parametrize(
    ("shape", "missing"), [((7, 6, 5), 0.0), ((7, 6, 5), 0.2), ((5, 4, 4, 3), 0.5)]
)
def test_reaches_the_minimum_that_the_printed_algorithm_reaches(shape, missing, alpha):
    tensor, truth = low_rank(shape, [12, 8], noise=0.1, missing=missing, zeros=0.25)
    start = [factor + 0.05 for factor in truth]
    variances = unit_variances(tensor)
    expected = paper.coordinate_descent(tensor, start, 0.5, alpha, variances, sweeps=600)

    fit = decompose(tensor, 2, 0.5, alpha, prior="identity", init=Solution(start, 1.0), **TIGHT)

    np.testing.assert_allclose(fit.to_tensor(), paper.model(expected), atol=1e-5)
    assert fit.zeros == sum(np.sum(factor == 0) for factor in expected)
    assert paper.objective(tensor, fit.raw_factors, 0.5, alpha, variances) == pytest.approx(
        paper.objective(tensor, expected, 0.5, alpha, variances), rel=1e-8
    )


@pytest.mark.parametrize("missing", [0.0, 0.2])
def test_refits_are_the_printed_sparse_constrained_fits(missing):
    tensor, _ = low_rank((8, 7, 6), [12, 8], noise=0.1, missing=missing, zeros=0.3)
    path = solution_path(tensor, 2, lambdas=[0.1, 0.4, 1.0], prior="identity", **TIGHT)
    assert path.steps[-1].penalised.zeros > path.steps[0].penalised.zeros
    for step in path.steps:
        start = step.penalised.raw_factors
        support = [factor != 0 for factor in start]
        expected = paper.coordinate_descent(
            tensor, start, 0.0, 0.8, unit_variances(tensor), sweeps=100, support=support
        )
        np.testing.assert_allclose(step.refit.to_tensor(), paper.model(expected), atol=1e-5)
        assert step.refit.zeros == step.penalised.zeros


@pytest.mark.parametrize("init", ["random", "nvecs"])
@pytest.mark.parametrize("alpha", [0.0, 0.7, 1.0])
@pytest.mark.parametrize("missing", [0.0, 0.1, 0.35, 0.6])
def test_a_cold_fit_meets_the_optimality_conditions(missing, alpha, init):
    tensor, _ = low_rank((9, 8, 7), [30, 20, 15], noise=0.1, missing=missing, zeros=0.3)
    fit = decompose(tensor, 4, 1.0, alpha, prior="identity", init=init, **TIGHT)
    assert fit.converged
    assert fit.rank >= 3
    assert_stationary(tensor, fit, 1.0, alpha, unit_variances(tensor))


def test_the_prior_from_the_data_is_the_one_penalised():
    tensor, _ = low_rank((6, 5, 4, 3, 2), [30, 20], noise=0.1, zeros=0.3)
    fit = decompose(tensor, 3, 0.5, 0.5, **TIGHT)
    assert_stationary(tensor, fit, 0.5, 0.5, paper.covariances(tensor, 3))


def test_a_high_rank_meets_the_optimality_conditions():
    tensor, _ = low_rank((24, 22, 20), np.linspace(60, 40, 70), noise=0.05, missing=0.05)
    fit = decompose(tensor, 72, 0.5, 0.5, prior="identity", tol=1e-13, max_iter=5000)
    assert fit.rank > 64
    assert_stationary(tensor, fit, 0.5, 0.5, unit_variances(tensor), within=1e-2)


@pytest.mark.parametrize("held", [(0, 1, 2), (1,), (0, 2)])
@pytest.mark.parametrize("missing", [0.0, 0.5])
def test_nonnegative_fits_meet_their_optimality_conditions(held, missing):
    tensor, _ = low_rank((9, 8, 7), [30, 20], noise=0.3, missing=missing, zeros=0.4, positive=True)
    fit = decompose(tensor, 3, 0.2, 0.5, prior="identity", nonnegative=held, **TIGHT)
    assert all((fit.raw_factors[mode] >= 0).all() for mode in held)
    assert_stationary(tensor, fit, 0.2, 0.5, unit_variances(tensor), nonnegative=held)


def test_the_covariance_estimate_is_the_papers():
    tensor, _ = low_rank((6, 5, 4, 3), [5, 3], noise=0.2)
    ours = estimate_variances(open_cells(tensor), 4)
    for variance, expected in zip(ours, paper.covariances(tensor, 4), strict=True):
        np.testing.assert_allclose(variance, expected)


def test_holes_do_not_lower_a_slices_variance():
    complete = np.full((4, 6, 5), 3.0)
    holed = complete.copy()
    holed[0, :4] = holed[1] = np.nan
    ours = estimate_variances(open_cells(holed), 2)
    for variance, expected in zip(ours, paper.covariances(complete, 2), strict=True):
        np.testing.assert_allclose(variance, expected)


def test_one_cell_has_the_answer_worked_by_hand():
    # ½(10 − a³)² + 3λa²/2 is least where (10 − a³)·a = λ: at a = 2 for λ = 4.
    fit = decompose(np.full((1, 1, 1), 10.0), 1, 4.0, 0.0, prior="identity", **TIGHT)
    assert fit.weights == pytest.approx([8.0])
    assert fit.relative_error == pytest.approx(0.2)
