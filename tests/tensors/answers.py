"""What it means for two fits to give the same answer."""

import numpy as np


def assert_same_solution(ours, theirs, tolerance=1e-7):
    assert (ours.rank, ours.converged) == (theirs.rank, theirs.converged)
    assert abs(ours.relative_error - theirs.relative_error) <= tolerance
    for one, other in zip(ours.factors, theirs.factors, strict=True):
        assert one.dtype == other.dtype
        np.testing.assert_allclose(one, other, atol=tolerance)
    np.testing.assert_allclose(ours.weights, theirs.weights, rtol=tolerance)


def assert_same_path(ours, theirs, tolerance=1e-6):
    assert ours.best_index == theirs.best_index
    np.testing.assert_allclose(ours.lambdas, theirs.lambdas, rtol=tolerance)
    for one, other in zip(ours.steps, theirs.steps, strict=True):
        assert_same_solution(one.penalised, other.penalised, tolerance)
        assert_same_solution(one.refit, other.refit, tolerance)
