"""Where the samples of any tensor differ from one another, as a solution sees it."""

import numpy as np

from engine.models import Components
from engine.solvers.matching import gram


def variation_shares(components: Components, mode: int) -> np.ndarray:
    """Each index's share of the fitted variation between samples. All zero where there is none."""
    factor = components.patterns[mode].astype(float)
    coupling = _coupling(components, {mode})
    return _as_shares(np.einsum("ir,ir->i", factor @ coupling, factor))


def variation_map(components: Components, rows: int, columns: int) -> np.ndarray:
    """The same shares for each pair of indices of two modes, such as each pixel."""
    coupling = _coupling(components, {rows, columns})
    across = components.patterns[columns].astype(float)
    lines = (across * row for row in components.patterns[rows])
    return _as_shares(np.array([np.einsum("jr,jr->j", line @ coupling, line) for line in lines]))


def _coupling(components: Components, kept: set[int]) -> np.ndarray:
    """The components' inner products over the other modes, with the mean sample taken out."""
    scores = components.score_matrix.astype(float)
    scores = (scores - scores.mean(axis=0)) / (np.abs(scores).max(initial=0) or 1)
    others = [pattern for mode, pattern in components.patterns.items() if mode not in kept]
    return gram([scores, *others])


def _as_shares(energy: np.ndarray) -> np.ndarray:
    energy = np.maximum(energy, 0)
    return energy / energy.sum() if energy.any() else energy
