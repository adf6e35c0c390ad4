"""The compiled inner loops of the stochastic solver."""

import numpy as np

from engine.tensors.kernels.compiled import kernel

# The paper's β₂ of 0.9999 never forgets a cold start's first gradients, and then crawls.
_BETA_1, _BETA_2 = 0.9, 0.95


@kernel
def subtract_model(values: np.ndarray, model: np.ndarray) -> float:
    """Turn `model` into the residual, zero in the holes, and return its sum of squares."""
    total = 0.0
    for i in range(len(values)):
        residual = values[i] - model[i]
        residual = residual if residual == residual else values.dtype.type(0)
        model[i] = residual
        total += np.float64(residual) ** 2
    return total


@kernel
def _soft(value: float, threshold: float, nonnegative: bool) -> float:
    return max(value - threshold, 0.0) + (0.0 if nonnegative else min(value + threshold, 0.0))


@kernel
def move_columns(
    stacked: np.ndarray,
    moments: np.ndarray,
    peaks: np.ndarray,
    reaches: np.ndarray,
    start: int,
    pulls: np.ndarray,
    gram: np.ndarray,
    seen: np.ndarray,
    ridge: np.ndarray,
    threshold: float,
    nonnegative: bool,
    step: int,
    damping: float,
) -> None:
    """One Adamax update of each of a mode's columns, in turn.

    `pulls` (rank × length) estimates the residual's MTTKRP, and `seen` is each slice's observed
    share. `moments` (as `stacked`) and `peaks` (one a column) are Adamax's M and U, and `reaches`
    is each column's step size. `step` counts from 1.
    """
    rank, length = pulls.shape
    stop = start + length
    shares, row_ridge = seen[start:stop], ridge[start:stop]
    moves, cutoffs = np.empty((rank, length)), np.empty(length)
    for r in range(rank):
        column, moment = stacked[r, start:stop], moments[r, start:stop]
        pull = pulls[r]
        for s in range(r):  # what the columns before this one have just taken from the residual
            for i in range(length):
                pull[i] -= gram[r, s] * moves[s, i]
        distance = 0.0
        for i in range(length):
            curvature = shares[i] * gram[r, r] + row_ridge[i]
            inverse = 1.0 / curvature if curvature > 0.0 else 0.0
            gradient = (row_ridge[i] * column[i] - pull[i]) * inverse
            cutoffs[i] = threshold * inverse
            moment[i] = _BETA_1 * moment[i] + (1 - _BETA_1) * gradient
            distance += (column[i] - _soft(column[i] - gradient, cutoffs[i], nonnegative)) ** 2
        peaks[r] = max(_BETA_2 * peaks[r], np.sqrt(distance))
        rate = damping * reaches[r] / max(peaks[r], reaches[r])  # never past the optimum
        unbiased = rate / (1 - _BETA_1**step)
        for i in range(length):
            value = _soft(column[i] - unbiased * moment[i], rate * cutoffs[i], nonnegative)
            moves[r, i] = shares[i] * (value - column[i])
            column[i] = value
