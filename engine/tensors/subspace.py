"""The leading subspace of a mode."""

from collections.abc import Callable

import numpy as np

from engine.tensors.kernels.threads import threads_for

# The usual spare vectors of randomised subspace iteration, and steps enough for a flat spectrum.
_OVERSAMPLING, _POWER_STEPS = 10, 6
_EMPTY = 1e-12  # of the largest eigenvalue: a direction with less holds only rounding


def leading_vectors(
    covariance_times: Callable[[np.ndarray], np.ndarray], length: int, count: int
) -> np.ndarray:
    """Up to `count` left singular vectors of an unfolding, without forming the unfolding.

    Exact for a short mode, and by subspace iteration for a long one.
    """
    width = count + _OVERSAMPLING
    if length <= width * _POWER_STEPS:
        basis = np.eye(length)
    else:
        basis = np.random.default_rng(0).standard_normal((length, width))
        for _ in range(_POWER_STEPS):
            turned = covariance_times(basis)
            with threads_for(turned.size):
                basis = np.linalg.qr(turned)[0]
    values, vectors = np.linalg.eigh(basis.T @ covariance_times(basis))
    useful = np.flatnonzero(values > _EMPTY * values[-1])[::-1][:count]
    return basis @ vectors[:, useful]
