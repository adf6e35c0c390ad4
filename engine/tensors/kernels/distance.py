"""The squared distance between cells and a model."""

import numpy as np

from engine.tensors.kernels.compiled import kernel


@kernel
def distance(values: np.ndarray, model: np.ndarray, seen: np.ndarray | None = None) -> float:
    """Over the cells that are not NaN, and are `seen` if there is a mask."""
    total = 0.0
    for i in range(len(values)):
        square = np.float64(values[i] - model[i]) ** 2 if values[i] == values[i] else 0.0
        total += square if seen is None else square * seen[i]
    return total
