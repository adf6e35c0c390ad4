"""Simulated cohorts with known loadings."""

import numpy as np

from engine.tensors.nested import NestedTensor


def cohort(seed=0, subjects=600, features=30, rank=3, missing=0.1, sizes=(0.5, 0.85), groups=3):
    """Each component has six features of its own. The first also rises with the group."""
    rng = np.random.default_rng(seed)
    loadings = np.zeros((features, rank))
    for r in range(rank):
        loadings[6 * r : 6 * r + 6, r] = rng.uniform(*sizes, 6) * rng.choice([-1, 1], 6)
    group_of = rng.integers(groups, size=subjects)
    scores = rng.normal(size=(subjects, rank))
    scores[:, :1] = 0.8 * scores[:, :1] + 0.7 * (group_of[:, None] - (groups - 1) / 2)
    noise = rng.normal(size=(subjects, features)) * np.sqrt(1 - (loadings**2).sum(axis=1))
    values = scores @ loadings.T + noise
    values[rng.random(values.shape) < missing] = np.nan
    return NestedTensor(values, group_of, groups), loadings
