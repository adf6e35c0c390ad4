"""What features that are alike say of each other's holes, beyond the traits."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from engine.solvers.cohort.moments import pairwise
from engine.tensors.nested import BLOCK_CELLS

_MOST_ALIKE = 24  # features in one group; a larger one would cost more than the fit
_LEAST_EIGENVALUE = 0.02  # correlations among different subjects need not fit together exactly


def groups_of(alike: list[dict[str, Any]], features: int) -> list[np.ndarray]:
    """Those that overlap, joined."""
    links = np.array([(each["features"][0], f) for each in alike for f in each["features"]], int)
    graph = coo_array((np.ones(len(links)), links.reshape(-1, 2).T), (features, features))
    group_of = connected_components(graph, directed=False)[1]
    sizes = np.bincount(group_of)
    return [
        np.flatnonzero(group_of == g) for g in np.flatnonzero((sizes > 1) & (sizes <= _MOST_ALIKE))
    ]


def expected_residuals(residuals: np.ndarray) -> np.ndarray:
    """In the holes of one group, what the same subject's other residuals predict. Elsewhere 0."""
    holes, expected = np.isnan(residuals), np.zeros(residuals.shape)
    rows = np.flatnonzero(holes.any(axis=1) & ~holes.all(axis=1))
    if not len(rows):
        return expected
    known = np.where(holes, 0, residuals)
    spreads = np.sqrt((known**2).sum(axis=0) / np.maximum((~holes).sum(axis=0), 1))
    spreads[spreads == 0] = 1
    correlations, counts = pairwise(residuals / spreads)
    correlations *= counts / (counts + len(spreads))  # few subjects show little
    np.fill_diagonal(correlations, 1)
    values, vectors = np.linalg.eigh(correlations)
    correlations = (vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T
    for some in np.array_split(rows, 1 + len(rows) * correlations.size // BLOCK_CELLS):
        seen = ~holes[some]
        among = np.where(seen[:, :, None] & seen[:, None, :], correlations, np.eye(len(spreads)))
        weights = np.linalg.solve(among, (known[some] / spreads)[..., None])[..., 0]
        expected[some] = weights @ correlations * spreads * ~seen
    return expected
