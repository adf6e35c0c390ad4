"""Two components that share nearly one column, where the usual rule stops too soon."""

import numpy as np
from scipy.optimize import least_squares

from engine import solution_path


def excess_error(seed):
    """The best refit's error over that which Gauss–Newton reaches from the true factors."""
    rng, shape = np.random.default_rng(seed), (30, 4, 2)
    angles = np.array([0.3, 0.34, 1.3, 2.4])
    factors = [rng.normal(size=(30, 4)), rng.normal(size=(4, 4)), [np.cos(angles), np.sin(angles)]]
    truth = np.vstack(factors).ravel()

    def model(values):
        return np.einsum("ir,jr,kr->ijk", *np.split(values.reshape(-1, 4), [30, 34]))

    tensor = model(truth) + 0.01 * rng.normal(size=shape)
    least = least_squares(lambda values: (model(values) - tensor).ravel(), truth).fun
    refits = [step.refit for step in solution_path(tensor).steps if step.refit.rank == 4]
    error = min(np.linalg.norm(refit.to_tensor() - tensor) for refit in refits)
    return error / np.linalg.norm(least) - 1


def test_most_refits_reach_the_minimum():
    assert sum(excess_error(seed) < 5e-4 for seed in range(8)) >= 5
