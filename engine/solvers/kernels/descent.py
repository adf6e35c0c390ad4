"""The compiled inner loops of coordinate descent.

All factors lie side by side in one float64 array, `stacked`, of rank × total length: row r
holds component r, and mode n takes the columns from ``offsets[n]`` to ``offsets[n + 1]``.
"""

import numpy as np

from engine.tensors.kernels.compiled import is_cached, kernel

# A pass that moves this little, in squared share of the first pass, is the last.
_SETTLED = 1e-2
# A row that sees this little of a component, beside the row that sees most, would need a vast
# entry to use it, so its entry may not grow.
_UNSEEN = 1e-12
_NEWTON_STEPS, _NEWTON_TOL = 50, 1e-12  # for the balance, which takes a handful to reach rounding


def kernels_are_cached() -> bool:
    """False when the next fit will have to compile first, which takes some seconds."""
    return is_cached(rebalance)


@kernel
def _shrink(pull: float, curvature: float, threshold: float, nonnegative: bool) -> float:
    """Equation (24), T(u) ⊘ d: the x that minimises ½·curvature·x² − pull·x + threshold·|x|."""
    above = max(pull - threshold, 0.0)
    below = 0.0 if nonnegative else min(pull + threshold, 0.0)
    return (above + below) / curvature if curvature > 0.0 else 0.0


@kernel
def descend(
    stacked: np.ndarray,
    support: np.ndarray,
    start: int,
    rhs: np.ndarray,
    gram: np.ndarray,
    ridge: np.ndarray,
    threshold: float,
    nonnegative: bool,
    passes: int,
) -> None:
    """Update one mode's columns in turn, where all its rows share one Gram matrix."""
    rank, length = rhs.shape
    stop = start + length
    pull = np.empty(length)
    row_ridge = ridge[start:stop]
    first_move = 0.0
    for sweep in range(passes):
        move = 0.0
        for r in range(rank):
            column, free, own = stacked[r, start:stop], support[r, start:stop], gram[r, r]
            for i in range(length):
                pull[i] = rhs[r, i]
            for s in range(0, rank, 4):
                # Four components a loop; a weight of zero pads the last group and skips r.
                s1, s2, s3 = min(s + 1, rank - 1), min(s + 2, rank - 1), min(s + 3, rank - 1)
                g0 = gram[r, s] if s != r else 0.0
                g1 = gram[r, s1] if s + 1 < rank and s1 != r else 0.0
                g2 = gram[r, s2] if s + 2 < rank and s2 != r else 0.0
                g3 = gram[r, s3] if s + 3 < rank and s3 != r else 0.0
                a0, a1 = stacked[s, start:stop], stacked[s1, start:stop]
                a2, a3 = stacked[s2, start:stop], stacked[s3, start:stop]
                for i in range(length):
                    pull[i] -= g0 * a0[i] + g1 * a1[i] + g2 * a2[i] + g3 * a3[i]
            for i in range(length):
                value = _shrink(pull[i], own + row_ridge[i], threshold, nonnegative)
                value = value if free[i] else 0.0
                move += own * (value - column[i]) ** 2
                column[i] = value
        if sweep == 0:
            first_move = move
        if move <= _SETTLED * first_move:
            return


@kernel
def descend_by_row(
    stacked: np.ndarray,
    support: np.ndarray,
    start: int,
    rhs: np.ndarray,
    grams: np.ndarray,
    ridge: np.ndarray,
    threshold: float,
    nonnegative: bool,
    passes: int,
) -> float:
    """As `descend`, with a Gram matrix for each row. Returns the sum of aᵀGa over the rows."""
    rank, length = rhs.shape
    row, floors = np.empty(rank), np.zeros(rank)
    for i in range(length):
        for r in range(rank):
            floors[r] = max(floors[r], _UNSEEN * grams[i, r, r])
    fitted_energy = 0.0
    for i in range(length):
        gram, at = grams[i], start + i
        for r in range(rank):
            row[r] = stacked[r, at] if support[r, at] else 0.0
        first_move = 0.0
        for sweep in range(passes):
            move = 0.0
            for r in range(rank):
                if not support[r, at]:
                    continue
                old, row[r] = row[r], 0.0
                pull = rhs[r, i]
                for s in range(rank):
                    pull -= gram[r, s] * row[s]
                row[r] = _shrink(pull, gram[r, r] + ridge[at], threshold, nonnegative)
                if gram[r, r] + ridge[at] < floors[r]:
                    row[r] = min(max(row[r], -abs(old)), abs(old))
                move += gram[r, r] * (row[r] - old) ** 2
            if sweep == 0:
                first_move = move
            if move <= _SETTLED * first_move:
                break
        for r in range(rank):
            stacked[r, at] = row[r]
            for s in range(rank):
                fitted_energy += row[r] * gram[r, s] * row[s]
    return fitted_energy


@kernel
def rebalance(
    stacked: np.ndarray,
    offsets: np.ndarray,
    ridge: np.ndarray,
    thresholds: np.ndarray,
    floor: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Rescale each component's columns, their product fixed, to minimise its penalty.

    Returns each component's penalty, and whether it is alive. A dead one has no penalty, and an
    energy of `floor` or less: the ridge shrinks a component towards zero without ever reaching
    it. With no penalty at all, the columns are given equal lengths.
    """
    rank, modes = len(stacked), len(offsets) - 1
    penalties, living = np.zeros(rank), np.zeros(rank, np.bool_)
    square, linear, scale = np.empty(modes), np.empty(modes), np.empty(modes)
    penalised = thresholds[0] > 0.0 or ridge[0] > 0.0
    for r in range(rank):
        alive, energy = True, 1.0
        for n in range(modes):
            column, weights = stacked[r, offsets[n] : offsets[n + 1]], ridge[offsets[n] :]
            weighted, plain, absolute = 0.0, 0.0, 0.0
            for i in range(len(column)):
                weighted += weights[i] * column[i] ** 2
                plain += column[i] ** 2
                absolute += abs(column[i])
            square[n], linear[n] = weighted if penalised else plain, thresholds[n] * absolute
            alive, energy = alive and square[n] + linear[n] > 0.0, energy * plain
        if not alive or energy <= floor:
            continue
        _balancing_scales(square, linear, scale)
        living[r] = True
        for n in range(modes):
            column, factor = stacked[r, offsets[n] : offsets[n + 1]], scale[n]
            for i in range(len(column)):
                column[i] *= factor
            if penalised:
                penalties[r] += factor * (0.5 * square[n] * factor + linear[n])
    return penalties, living


@kernel
def _balancing_scales(square: np.ndarray, linear: np.ndarray, scale: np.ndarray) -> None:
    """Minimise Σ ½·square·c² + linear·c over scales c whose product is 1.

    At the minimum, square·c² + linear·c takes one level in every mode; Newton's method finds
    that level's logarithm.
    """
    modes = len(scale)
    log_level = 0.0
    for n in range(modes):
        log_level += np.log(square[n] + linear[n]) / modes
    excess = 0.0
    for _ in range(_NEWTON_STEPS):
        level, product, slope = np.exp(log_level), 1.0, 0.0
        for n in range(modes):
            q, p = square[n] / level, linear[n] / level
            scale[n] = 2.0 / (p + np.sqrt(p * p + 4.0 * q))
            product *= scale[n]
            slope += 1.0 / (scale[n] * (2.0 * q * scale[n] + p))
        excess = np.log(product)
        if abs(excess) < _NEWTON_TOL:
            break
        log_level -= excess / slope
    scale[0] *= np.exp(-excess)


@kernel
def penalty(
    stacked: np.ndarray, offsets: np.ndarray, ridge: np.ndarray, thresholds: np.ndarray
) -> float:
    """The elastic-net penalty of all the factors."""
    total = 0.0
    for r in range(stacked.shape[0]):
        for n, threshold in enumerate(thresholds):
            for i in range(offsets[n], offsets[n + 1]):
                total += 0.5 * ridge[i] * stacked[r, i] ** 2 + threshold * abs(stacked[r, i])
    return total


@kernel
def gram_matrix(stacked: np.ndarray, start: int, stop: int) -> np.ndarray:
    """The inner products of one mode's columns."""
    gram = np.empty((len(stacked), len(stacked)))
    for r in range(len(stacked)):
        for s in range(r + 1):
            one, other, total = stacked[r, start:stop], stacked[s, start:stop], 0.0
            for i in range(len(one)):
                total += one[i] * other[i]
            gram[r, s] = gram[s, r] = total
    return gram


@kernel
def inner(stacked: np.ndarray, start: int, other: np.ndarray) -> float:
    """The sum of `other` times the block of its own size that begins at column `start`."""
    total = 0.0
    for r in range(len(other)):
        row = stacked[r, start:]
        for i in range(other.shape[1]):
            total += row[i] * other[r, i]
    return total


@kernel
def extrapolate(current: np.ndarray, previous: np.ndarray, step: float) -> np.ndarray:
    """Go on in the direction of the last move, leaving zeros where they are."""
    out = np.empty(current.shape)
    for r in range(current.shape[0]):
        for i in range(current.shape[1]):
            value = current[r, i]
            out[r, i] = value + step * (value - previous[r, i]) if value != 0.0 else 0.0
    return out
