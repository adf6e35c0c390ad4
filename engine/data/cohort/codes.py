"""Codes for "refused" and "don't know" that stand apart from a column's real values."""

import numpy as np

_NINES = {10.0**digits - 1 for digits in range(1, 10)} | {999.9, 9999.9}
_OTHERS = {
    code
    for nines in _NINES
    if nines.is_integer()
    for code in (nines - 1, nines - 2, nines / 9 * 7, nines / 9 * 8)
}
_CODES = _NINES | _OTHERS | {3.0}
_WELL_USED = 10  # answers, for a value to be the top of a scale rather than the tail of a count
_MOST_CODES = 8  # at one end of a column: 7, 8, 9, 77, 88, 97, 98 and 99
_LEAST_GAP = 1 / 20  # of the code: 99 after 97 is the top of the real values
_REPEATED = 3  # a run of nines that so many have is no outlier, and needs half the usual gap
_MANY_VALUES = 10  # distinct real ones, for their span to be trusted


def suspect_codes(numbers: np.ndarray) -> list[float]:
    """9 after a scale of 1 and 2 is a code; 7 after 1 to 6, or 77 among ages, is not."""
    ends = {np.fmax.reduce(numbers, initial=-np.inf), -np.fmin.reduce(numbers, initial=np.inf)}
    if not ends & _CODES:
        return []
    values, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
    if values.tolist() == [0, 1, 3]:  # COPDGene's no, yes and don't know
        return [3.0]
    low = _run_of_codes(-values)
    high = _run_of_codes(values[::-1])
    # Codes at one end must not widen the range by which those at the other are judged.
    top = len(values) - high
    low = next(
        (n for n in range(low, 0, -1) if _stand_below(values[:n], values[n : max(top, n + 1)])), 0
    )
    values, counts, codes = values[low:], counts[low:], values[:low].tolist()
    for first in range(max(len(values) - high, 1), len(values)):
        if _stand_above(values[first:], counts[first:], values[:first], counts[first - 1]):
            return codes + values[first:].tolist()
    return codes


def _run_of_codes(values: np.ndarray) -> int:
    """How many of the first values look like codes."""
    is_code = [value in _NINES or value in _OTHERS for value in values[:_MOST_CODES].tolist()]
    return [*is_code, False].index(False)


def _stand_below(codes: np.ndarray, real: np.ndarray) -> bool:
    if not len(real):
        return False
    gap = real[0] - codes[-1]
    return bool(real[0] >= 0 or gap > max((real[-1] - real[0]) / 2, 2))


def _stand_above(codes: np.ndarray, counts: np.ndarray, real: np.ndarray, top_count: int) -> bool:
    gap, span = codes[0] - real[-1], real[-1] - real[0]
    if gap < 2 or gap < _LEAST_GAP * codes[0]:
        return False
    is_scale = len(real) == span + 1 and not (real % 1).any()
    if codes[0] < 10 and is_scale and top_count >= _WELL_USED:
        return True
    if codes[0] in _NINES:
        return bool(
            gap > span / 2
            or (counts[0] >= _REPEATED and gap > span / 4 and len(real) >= _MANY_VALUES)
        )
    return bool(gap > max(span, real[-1] / 2))
