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
    patterns, all_rates = np.zeros((rank, longest)), np.empty(longest)
    free = np.empty(rank, np.intp)
    for row in range(top, bottom):
        at, size, count = start + row, starts[row + 1] - starts[row], 0
        for r in range(rank):
            if support[r, at]:
                free[count] = r
                count += 1
            else:
                stacked[r, at] = 0.0
        z, rates = counts[starts[row] : starts[row + 1]], all_rates[:size]
        _gather(stacked, free[:count], others[starts[row] : starts[row + 1]], patterns)
        rates[:] = floor
        for k in range(count):
            entry, pattern = stacked[free[k], at], patterns[k]
            if entry != 0.0:
                for c in range(size):
                    rates[c] += entry * pattern[c]
        move, moved = 0.0, patterns[0]  # a move reaches the rates in the next loop that reads them
        for again in range(passes):
            for k in range(count):
                entry, pattern = stacked[free[k], at], patterns[k]
                if again and entry == 0.0:
                    continue  # it seldom moves before the other modes have
                pull = curvature = fourths = 0.0
                for c in range(size):
                    rate = rates[c] + move * moved[c]
                    rate = rate if rate > floor else floor
                    rates[c], share = rate, pattern[c] / rate
                    pull += z[c] * share
                    curvature += z[c] * (share * share)
                    fourths += (share * share) * (share * share)
                push = exposures[free[k], row] + threshold + ridge[at] * entry
                move = _move(entry, pull, push, curvature, ridge[at], np.sqrt(np.sqrt(fourths)))
                stacked[free[k], at], moved = entry + move, pattern
        if with_losses:
            loss = 0.0
            for r in range(rank):
                loss += exposures[r, row] * stacked[r, at]
            for c in range(size):
                loss -= z[c] * np.log(max(rates[c] + move * moved[c], floor))
            losses[row] = loss


@kernel
def _gather(stacked: np.ndarray, free: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    """The patterns of some components. Four share each reading of a cell's place."""
    fours = len(free) - len(free) % 4
    for k in range(0, fours, 4):
        a, b = stacked[free[k]], stacked[free[k + 1]]
        d, e = stacked[free[k + 2]], stacked[free[k + 3]]
        for c in range(len(places)):
            i, j = places[c, 0], places[c, 1]
            out[k, c], out[k + 1, c] = a[i] * a[j], b[i] * b[j]
            out[k + 2, c], out[k + 3, c] = d[i] * d[j], e[i] * e[j]
    for k in range(len(free)):
        component, pattern = stacked[free[k]], out[k]
        if k >= fours:
            for c in range(len(places)):
                pattern[c] = component[places[c, 0]] * component[places[c, 1]]
        for mode in range(2, places.shape[1]):
            for c in range(len(places)):
                pattern[c] *= component[places[c, mode]]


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
