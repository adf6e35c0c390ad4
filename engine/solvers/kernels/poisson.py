"""The compiled inner loop of coordinate descent on the Poisson likelihood.

A row's entry a has the loss  exposure·a − Σ z·log(rate), over the row's non-zero counts z, where
each rate grows by its cell's pattern p for a unit of a.
"""

import numpy as np

from engine.tensors.kernels.compiled import kernel


@kernel
def descend_counts(
    stacked: np.ndarray,
    support: np.ndarray,
    start: int,
    starts: np.ndarray,
    others: np.ndarray,
    counts: np.ndarray,
    exposures: np.ndarray,
    floor: float,
    ridge: np.ndarray,
    threshold: float,
    passes: int,
    with_losses: bool,
    losses: np.ndarray,
    top: int,
    bottom: int,
) -> None:
    """Update rows `top` to `bottom` of the mode that begins at column `start`."""
    rank, longest = len(stacked), 0
    for row in range(top, bottom):
        longest = max(longest, starts[row + 1] - starts[row])
    patterns, rates, inverses = np.empty((rank, longest)), np.empty(longest), np.empty(longest)
    for row in range(top, bottom):
        at, size = start + row, starts[row + 1] - starts[row]
        places, z = others[starts[row] : starts[row + 1]], counts[starts[row] : starts[row + 1]]
        rates[:size] = floor
        for r in range(rank):
            if not support[r, at]:
                stacked[r, at] = 0.0
                continue
            component, pattern, entry = stacked[r], patterns[r], stacked[r, at]
            for c in range(size):
                pattern[c] = component[places[c, 0]] * component[places[c, 1]]
            for mode in range(2, places.shape[1]):
                for c in range(size):
                    pattern[c] *= component[places[c, mode]]
            for c in range(size):
                rates[c] += entry * pattern[c]
        for c in range(size):
            inverses[c] = 1.0 / rates[c]
        for _ in range(passes):
            for r in range(rank):
                if not support[r, at]:
                    continue
                pattern, entry = patterns[r], stacked[r, at]
                pull = curvature = fourths = 0.0
                for c in range(size):
                    share = pattern[c] * inverses[c]
                    pull += z[c] * share
                    curvature += z[c] * share * share
                    fourths += (share * share) * (share * share)
                push = exposures[r, row] + threshold + ridge[at] * entry
                move = _move(entry, pull, push, curvature, ridge[at], np.sqrt(np.sqrt(fourths)))
                if move != 0.0:
                    stacked[r, at] = entry + move
                    for c in range(size):
                        rate = rates[c] + move * pattern[c]
                        rates[c] = rate if rate > floor else floor
                        inverses[c] = 1.0 / rates[c]
        if with_losses:
            loss = 0.0
            for r in range(rank):
                loss += exposures[r, row] * stacked[r, at]
            for c in range(size):
                loss -= z[c] * np.log(rates[c])
            losses[row] = loss


@kernel
def _move(
    entry: float, pull: float, push: float, curvature: float, ridge: float, steepest: float
) -> float:
    """A Newton step that never passes the minimum, so that it needs no line search.

    The slope is push − pull. After a rise of t, the pull is at least pull / (1 + t·curvature/pull),
    by Jensen's inequality. After a fall of t, it is at most pull + t·curvature / (1 − t·s), where s
    bounds every p / rate: `steepest` does, and so does 1 / entry.
    """
    gap = pull - push
    if gap > 0.0:
        decay = curvature / pull
        slope = push * decay + ridge
        return 2.0 * gap / (slope + np.sqrt(slope * slope + 4.0 * ridge * decay * gap))
    if entry == 0.0 or curvature == 0.0:
        return -entry
    return max(gap / (curvature + ridge - gap * min(steepest, 1.0 / entry)), -entry)
