"""Huber's loss, cell by cell. `values` has NaN in the holes.

`fill` and `weigh` write a target for least squares. Each returns the constant that makes
constant − 2⟨target, X⟩ + ‖X‖² the deviance at X = model, and a bound on it elsewhere.
"""

import numpy as np

from engine.tensors.kernels.compiled import kernel


@kernel
def deviance(cutoff: float, values: np.ndarray, model: np.ndarray) -> float:
    total = 0.0
    for i in range(len(values)):
        size = abs(np.float64(values[i]) - model[i]) if values[i] == values[i] else 0.0
        clipped = size if size < cutoff else cutoff
        total += clipped * (2.0 * size - clipped)
    return total


@kernel
def fill(cutoff: float, target: np.ndarray, model: np.ndarray, values: np.ndarray) -> float:
    """The target is the model plus the clipped residual."""
    total = 0.0
    for i in range(len(values)):
        residual = np.float64(values[i]) - model[i]
        residual = residual if residual == residual else 0.0
        clipped = residual if residual < cutoff else cutoff
        clipped = clipped if clipped > -cutoff else -cutoff
        target[i] = model[i] + clipped
        total += np.float64(target[i]) ** 2 + 2.0 * clipped * (residual - clipped)
    return total


@kernel
def weigh(
    cutoff: float, target: np.ndarray, model: np.ndarray, values: np.ndarray, weights: np.ndarray
) -> float:
    """The target is the value times its weight, and ‖X‖² is to be weighted too."""
    total = 0.0
    for i in range(len(values)):
        is_seen = values[i] == values[i]
        value = np.float64(values[i]) if is_seen else 0.0
        size = abs(value - model[i]) if is_seen else 0.0
        size = size if size > cutoff else cutoff
        weight = cutoff / size if is_seen else 0.0
        weights[i], target[i] = weight, weight * value
        total += weight * value * value + cutoff * (size - cutoff)
    return total
