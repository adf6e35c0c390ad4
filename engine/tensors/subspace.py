"""The leading subspace of a mode."""

import numpy as np

from engine.tensors.cells import Cells
from engine.tensors.kernels.threads import threads_for

_OVERSAMPLING = 10
_POWER_STEPS = 6


def leading_vectors(cells: Cells, mode: int, count: int) -> np.ndarray:
    """Up to `count` left singular vectors of an unfolding, without forming the unfolding.

    Exact for a short mode, and by subspace iteration for a long one.
    """
    length, width = cells.shape[mode], count + _OVERSAMPLING
    if length <= width * _POWER_STEPS:
        basis = np.eye(length)
    else:
        basis = np.random.default_rng(0).standard_normal((length, width))
        for _ in range(_POWER_STEPS):
            turned = cells.covariance_times(mode, basis)
            with threads_for(turned.size):
                basis = np.linalg.qr(turned)[0]
    values, vectors = np.linalg.eigh(basis.T @ cells.covariance_times(mode, basis))
    useful = np.flatnonzero(values > 1e-12 * values[-1])[::-1][:count]
    return basis @ vectors[:, useful]
