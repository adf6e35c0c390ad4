"""The features' second moments, from a table with holes, and the model to start from."""

import math

import numpy as np

from engine.solvers.cohort.em import FactorModel, FactorObjective
from engine.solvers.cohort.scores import Scorer
from engine.solvers.objective import Stopping
from engine.tensors.nested import row_blocks

# A round of filling leaves about the missing share of the last round's bias.
_BIAS_LEFT, _MOST_ROUNDS = 0.005, 30
_NOISE_SWEEPS = Stopping(1e-4, 20)  # enough for each feature to find its own noise
_ROTATION_TOL, _MOST_ROTATIONS = 1e-7, 500
_SUBJECTS_A_COMPONENT = 4  # with fewer, the loadings learn the subjects by heart


def identifiable_rank(subjects: int, features: int) -> int:
    """Ledermann's bound, beyond which a factor model has more values than S, or what the
    subjects can support."""
    bound = (2 * features + 1 - math.sqrt(8 * features + 1)) / 2
    return max(min(int(bound), subjects // _SUBJECTS_A_COMPONENT), 1)


def second_moments(table: np.ndarray, unit: float, rank: int) -> np.ndarray:
    """A matrix whose Gram matrix is S, for the table divided by `unit`.

    Holes are filled with draws from a model of this rank, which is fitted again to the result.
    Expected values would make the features look more alike than they are.
    """
    holes = sum(np.isnan(table[rows]).sum(axis=0) for rows in row_blocks(table))
    shares = np.asarray(holes) / len(table)
    worst = shares[shares < 1].max()
    rounds = min(math.ceil(math.log(_BIAS_LEFT, worst)), _MOST_ROUNDS) if worst else 0
    root = _root(table, unit, None)
    for _ in range(rounds):
        root = _root(table, unit, unpenalised(root, rank))
    return root * (shares < 1)


def unpenalised(root: np.ndarray, rank: int) -> FactorModel:
    """Maximum likelihood, from the principal components."""
    features = root.shape[1]
    values, vectors = np.linalg.eigh(root @ root.T)
    leading = np.maximum(values[::-1][:rank], 1e-12 * values[-1])
    noise = max((values.sum() - leading.sum()) / max(features - rank, 1), 1e-6)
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


def _root(table: np.ndarray, unit: float, model: FactorModel | None) -> np.ndarray:
    rng = np.random.default_rng(0)  # S belongs to the data, so every start sees the same one

    def filled(rows: slice) -> np.ndarray:
        block = table[rows] / unit
        if model is None:
            return np.nan_to_num(block, copy=False)
        # A simulated subject, moved by the gap to the real one, is a draw given the real one.
        simulated = rng.standard_normal((len(block), model.rank)) @ model.loadings.T
        simulated += rng.standard_normal(block.shape) * np.sqrt(model.noise)
        simulated += Scorer(block - simulated)(model.loadings, model.noise) @ model.loadings.T
        return np.where(block == block, block, simulated)

    blocks = map(filled, row_blocks(table))
    if len(table) <= table.shape[1]:
        return np.concatenate(list(blocks)) / math.sqrt(len(table))
    values, vectors = np.linalg.eigh(sum(block.T @ block for block in blocks) / len(table))
    return (vectors * np.sqrt(np.maximum(values, 0))).T
