"""The model that a whole cohort's path starts from."""

import math

import numpy as np

from engine.solvers.cohort.em import LEAST_NOISE, FactorModel, FactorObjective
from engine.solvers.objective import Stopping

_NOISE_SWEEPS = Stopping(1e-4, 20)  # enough for each feature to find its own noise
_ROTATION_TOL, _MOST_ROTATIONS = 1e-7, 500
_SUBJECTS_A_COMPONENT = 4  # with fewer, the loadings learn the subjects by heart


def identifiable_rank(subjects: int, features: int) -> int:
    """Ledermann's bound, beyond which a factor model has more values than S, or what the
    subjects can support."""
    bound = (2 * features + 1 - math.sqrt(8 * features + 1)) / 2
    return max(min(int(bound), subjects // _SUBJECTS_A_COMPONENT), 1)


def unpenalised(root: np.ndarray, rank: int) -> FactorModel:
    """Maximum likelihood, from the principal components."""
    features = root.shape[1]
    values, vectors = np.linalg.eigh(root @ root.T)
    leading = np.maximum(values[::-1][:rank], LEAST_NOISE)
    noise = max((values.sum() - leading.sum()) / max(features - rank, 1), LEAST_NOISE)
    loadings = root.T @ vectors[:, ::-1][:, :rank] * np.sqrt(np.maximum(1 - noise / leading, 0))
    start = FactorModel(loadings, np.full(features, noise))
    return FactorObjective(root).minimise(start, 0.0, _NOISE_SWEEPS)


def varimax(model: FactorModel, rng: np.random.Generator | None) -> FactorModel:
    """The same model, turned so that each component has few large loadings, mostly positive.

    The L1 penalty would find such a rotation too, but only over thousands of sweeps.
    """
    loadings, rank, before = model.loadings, model.rank, 0.0
    turned = loadings @ np.linalg.qr(rng.normal(size=(rank, rank)))[0] if rng else loadings
    for _ in range(_MOST_ROTATIONS):
        squares = turned**2
        left, sizes, right = np.linalg.svd(loadings.T @ (turned * (squares - squares.mean(axis=0))))
        turned = loadings @ (left @ right)
        if sizes.sum() <= before * (1 + _ROTATION_TOL):
            break
        before = sizes.sum()
    return FactorModel(turned * np.where((turned**3).sum(axis=0) < 0, -1, 1), model.noise)
