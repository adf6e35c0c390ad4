"""The Kalman kernels and the spline, against dense algebra and SciPy."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from engine.solvers.visits.kernels import smooth, weighted_products
from engine.solvers.visits.own import own_variances
from engine.solvers.visits.spline import basis, roughness

OWN = np.array([[1.0, 0.5, 0.2, 0.7], [0.1, 2.0, 0.01, 3.0]])


def covariance(own, times, others):
    return own[0] + own[1] * np.exp(-own[3] * abs(times[:, None] - others))


@pytest.fixture(params=range(3))
def series(request):
    """With holes, two visits at one time, and a series that is empty."""
    rng = np.random.default_rng(request.param)
    times = np.sort(rng.uniform(0, 3, (4, 7)))
    times[1, 3] = times[1, 2]
    values = np.where(rng.random((4, 7, 2)) < 0.3, np.nan, rng.normal(size=(4, 7, 2)))
    values[0, :, 1] = np.nan
    return values, times


def each_series(values, times):
    for i, f in np.ndindex(len(values), values.shape[2]):
        seen = ~np.isnan(values[i, :, f])
        at = times[i, seen]
        yield i, f, seen, covariance(OWN[f], at, at) + OWN[f, 2] * np.eye(len(at))


def test_the_filter_weighs_by_the_inverse_covariance(series):
    values, times = series
    design = np.stack([np.ones_like(times), times**2], axis=2)
    products, log_dets = weighted_products(values, times, design, OWN)
    expected = np.zeros(2)
    for i, f, seen, dense in each_series(values, times):
        columns = np.column_stack([design[i, seen], values[i, seen, f]])
        np.testing.assert_allclose(
            products[i, f], columns.T @ np.linalg.solve(dense, columns), atol=1e-8
        )
        expected[f] += np.linalg.slogdet(dense)[1]
    np.testing.assert_allclose(log_dets, expected)


def test_the_smoother_is_kriging_and_leaves_each_value_out(series):
    values, times = series
    wanted = np.sort(np.hstack([times[:, ::3], np.tile([-1, 1.5, 4], (4, 1))]))
    lines, left_out = smooth(values, times, wanted, OWN)
    for i, f, seen, dense in each_series(values, times):
        solved = np.linalg.solve(dense, values[i, seen, f])
        across = covariance(OWN[f], wanted[i], times[i, seen])
        np.testing.assert_allclose(lines[i, :, f], across @ solved, atol=1e-8)
        np.testing.assert_allclose(left_out[i, seen, f], solved / np.diag(np.linalg.inv(dense)))


def test_a_features_own_variances_are_recovered():
    rng, at, own = np.random.default_rng(0), np.linspace(0, 1, 10), np.array([1, 0.8, 0.3, 4])
    dense = covariance(own, at, at) + own[2] * np.eye(10)
    values = rng.multivariate_normal(np.zeros(10), dense, (400, 12)).swapaxes(1, 2)
    found = own_variances(values, np.tile(at, (400, 1)), 1.0)
    np.testing.assert_allclose(np.median(found, axis=0), own, rtol=0.25)


def test_the_spline_is_natural_and_its_roughness_is_its_bending():
    knots, heights = np.array([2, 3, 7, 8, 12.0]), np.array([1, -1, 2, 0.5, 3])
    coefficients = np.append(heights[0], heights[1:] - heights[0])
    spline, times = CubicSpline(knots, heights, bc_type="natural"), np.linspace(2, 12, 4001)
    np.testing.assert_allclose(basis(knots, times) @ coefficients, spline(times), atol=1e-9)
    assert basis(knots, np.array([-5, 40.0])) @ coefficients == pytest.approx([1, 3])
    bending = np.mean(spline(times, 2) ** 2) * 10**4
    assert coefficients @ roughness(knots) @ coefficients == pytest.approx(bending, rel=1e-3)
