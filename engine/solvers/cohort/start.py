"""The model that a whole cohort's path starts from."""

import math

import numpy as np

from engine.solvers.cohort.em import FactorModel, FactorObjective
from engine.solvers.objective import Stopping

# No feature's noise is taken to be under this share of what the principal components leave.
# Otherwise one measure given in two units looks free of noise, and earns a component of its own.
_FLOOR_SHARE = 0.8
# Once the zeros are fixed, that floor is needed only for a feature with such a twin. Others get
# this lower one, which leaves their loadings unbiased.
_TWIN_CORRELATION, LOW_FLOOR_SHARE = 0.9, 0.2
_LEAST_NOISE = 1e-8  # keeps the equations of a table without noise solvable
_NOISE_SWEEPS = Stopping(1e-4, 20)  # enough for each feature to find its own noise
_ROTATION_TOL, _MOST_ROTATIONS = 1e-7, 500
_COMPARED_AT_ONCE = 256  # features, as all pairs of a wide table would not fit in memory
_SUBJECTS_A_COMPONENT = 4  # with fewer, the loadings learn the subjects by heart


def identifiable_rank(subjects: int, features: int) -> int:
    """Ledermann's bound, beyond which a factor model has more values than S, or what the
    subjects can support."""
    bound = (2 * features + 1 - math.sqrt(8 * features + 1)) / 2
    return max(min(int(bound), subjects // _SUBJECTS_A_COMPONENT), 1)


def principal_model(root: np.ndarray, rank: int) -> FactorModel:
    """The most likely model with equal noise in every feature: probabilistic PCA."""
    features = root.shape[1]
    values, vectors = np.linalg.eigh(root @ root.T)
    leading = np.maximum(values[::-1][:rank], _LEAST_NOISE)
    noise = max((values.sum() - leading.sum()) / max(features - rank, 1), _LEAST_NOISE)
    loadings = root.T @ vectors[:, ::-1][:, :rank] * np.sqrt(np.maximum(1 - noise / leading, 0))
    return FactorModel(loadings, np.full(features, noise))


def noise_floor(principal: FactorModel) -> float:
    return _FLOOR_SHARE * float(principal.noise[0])


def refit_floors(root: np.ndarray, principal: FactorModel) -> np.ndarray:
    units = root / np.maximum(np.linalg.norm(root, axis=0), np.finfo(float).tiny)
    units = units.astype(np.float32)
    blocks = np.array_split(units, -(-units.shape[1] // _COMPARED_AT_ONCE), axis=1)
    alike = np.concatenate(
        [(abs(each.T @ units) > _TWIN_CORRELATION).sum(axis=1) for each in blocks]
    )
    return np.where(alike > 1, _FLOOR_SHARE, LOW_FLOOR_SHARE) * principal.noise  # 1 is itself


def unpenalised(root: np.ndarray, principal: FactorModel, floor: float | np.ndarray) -> FactorModel:
    """From there, the model in which each feature has a noise of its own."""
    return FactorObjective(root, floor).minimise(principal, 0.0, _NOISE_SWEEPS)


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
