"""The Kalman filter and smoother of one feature's own level, drift and noise.

`values` are subjects × occasions × features, NaN where unmeasured, and `times` rise along the
occasions. A row of `own` is a feature's variances of level, drift and noise, and its drift's rate.
The filter follows the drift alone. The level is then taken out by Woodbury's identity.
"""

import numpy as np

from engine.tensors.kernels.compiled import kernel


@kernel
def _decay(known: np.ndarray, j: int, f: int, exponent: float) -> float:
    """exp(`exponent`). On a schedule it is the last subject's, which saves half the time."""
    if known[j, f, 0] != exponent:
        known[j, f, 0], known[j, f, 1] = exponent, np.exp(exponent)
    return known[j, f, 1]


@kernel
def weighted_products(
    values: np.ndarray, times: np.ndarray, design: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """With V a series' covariance and X = [design, values]: XᵀV⁻¹X for each subject and feature,
    and log det V for each feature. The design is subjects × occasions × terms, and starts with 1.
    """
    subjects, occasions, features = values.shape
    terms = design.shape[2] + 1
    products, log_dets = np.zeros((subjects, features, terms, terms)), np.zeros(features)
    state, surprise, known = np.empty(terms), np.empty(terms), np.ones((occasions, features, 2))
    for i in range(subjects):
        for f in range(features):
            level, drift, noise, rate = own[f, 0], own[f, 1], own[f, 2], own[f, 3]
            sums, doubt, last, det = products[i, f], drift, times[i, 0], 1.0
            state[:] = 0
            for j in range(occasions):
                if np.isnan(values[i, j, f]):
                    continue
                kept, last = _decay(known, j, f, rate * (last - times[i, j])), times[i, j]
                doubt = drift + kept * kept * (doubt - drift)
                weight = 1 / (doubt + noise)
                for k in range(terms):
                    seen = design[i, j, k] if k < terms - 1 else values[i, j, f]
                    surprise[k] = seen - kept * state[k]
                    state[k] = seen - noise * weight * surprise[k]
                    for other in range(k + 1):
                        sums[k, other] += weight * surprise[k] * surprise[other]
                det *= doubt + noise
                if not 1e-100 < det < 1e100:  # a logarithm at every step would double the time
                    log_dets[f], det = log_dets[f] + np.log(det), 1.0
                doubt *= noise * weight
            log_dets[f] += np.log(det * (1 + level * sums[0, 0]))
            share = level / (1 + level * sums[0, 0])
            for k in range(terms):
                surprise[k] = sums[k, 0]
                for other in range(k + 1):
                    sums[k, other] -= share * surprise[k] * surprise[other]
                    sums[other, k] = sums[k, other]
    return products, log_dets


@kernel
def smooth(
    values: np.ndarray, times: np.ndarray, wanted: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The expected level plus drift at the `wanted` times, which rise (subjects × their number);
    and each value less what the rest of its series predicts of it (de Jong's smoother)."""
    subjects, occasions, features = values.shape
    lines = np.zeros((subjects, wanted.shape[1], features))
    left_out = np.full(values.shape, np.nan)
    turn = np.empty(occasions, np.int64)
    work, known = np.empty((5, occasions)), np.ones((occasions, features, 2))
    back, ahead = np.ones((wanted.shape[1], features, 2)), np.ones((wanted.shape[1], features, 2))
    kept, weight, of_value, of_one, precision = work[0], work[1], work[2], work[3], work[4]
    for i in range(subjects):
        for f in range(features):
            level, drift, noise, rate = own[f, 0], own[f, 1], own[f, 2], own[f, 3]
            count, doubt, last = 0, drift, times[i, 0]
            state = unit = ones = total = 0.0
            for j in range(occasions):
                if np.isnan(values[i, j, f]):
                    continue
                k, turn[count] = count, j
                kept[k], last = _decay(known, j, f, rate * (last - times[i, j])), times[i, j]
                doubt = drift + kept[k] ** 2 * (doubt - drift)
                weight[k] = 1 / (doubt + noise)
                of_value[k], of_one[k] = values[i, j, f] - kept[k] * state, 1 - kept[k] * unit
                state = values[i, j, f] - noise * weight[k] * of_value[k]
                unit = 1 - noise * weight[k] * of_one[k]
                ones += weight[k] * of_one[k] ** 2
                total += weight[k] * of_one[k] * of_value[k]
                doubt, count = doubt * noise * weight[k], count + 1
            share = level / (1 + level * ones)
            pull = pull_of_one = certainty = 0.0
            for k in range(count - 1, -1, -1):  # leaves V⁻¹ times the values in `of_value`
                onward = kept[k + 1] if k + 1 < count else 0.0
                gain = onward * (1 - noise * weight[k])
                solved = weight[k] * of_value[k] - gain * pull
                solved_one = weight[k] * of_one[k] - gain * pull_of_one
                precision[k] = weight[k] + gain * gain * certainty - share * solved_one**2
                pull, pull_of_one = solved + onward * pull, solved_one + onward * pull_of_one
                certainty = weight[k] + (onward - gain) ** 2 * certainty
                of_value[k] = solved - share * total * solved_one
                left_out[i, turn[k], f] = of_value[k] / precision[k]
            k, carried, last = 0, 0.0, -np.inf
            for q in range(wanted.shape[1]):  # from the occasions up to each wanted time
                while k < count and times[i, turn[k]] <= wanted[i, q]:
                    carried, last = carried * kept[k] + of_value[k], times[i, turn[k]]
                    k += 1
                before = carried * _decay(back, q, f, rate * (last - wanted[i, q])) if k else 0.0
                lines[i, q, f] = share * total + drift * before
            k, carried = count - 1, 0.0
            for q in range(wanted.shape[1] - 1, -1, -1):  # and from those after it
                while k >= 0 and times[i, turn[k]] > wanted[i, q]:
                    carried = carried * (kept[k + 1] if k + 1 < count else 0.0) + of_value[k]
                    last, k = times[i, turn[k]], k - 1
                if k < count - 1:
                    lines[i, q, f] += (
                        drift * carried * _decay(ahead, q, f, rate * (wanted[i, q] - last))
                    )
    return lines, left_out


def compile_filters() -> None:
    values, times, own = np.ones((1, 1, 1)), np.ones((1, 1)), np.ones((1, 4))
    weighted_products(values, times, values, own)
    smooth(values, times, times, own)
