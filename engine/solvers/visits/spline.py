"""Smooth functions of time: natural cubic splines, which stay level beyond their knots."""

import numpy as np

_MOST_KNOTS = 6  # enough for a course that rises and passes, and too few to follow chance


def knots_of(times: np.ndarray) -> np.ndarray:
    """The distinct times, if they are few; or else places that share the later times evenly."""
    distinct = np.unique(times)
    if len(distinct) <= _MOST_KNOTS:
        return distinct if len(distinct) > 1 else np.append(distinct, distinct + 1)
    later = np.quantile(times[times > distinct[0]], np.linspace(0, 1, _MOST_KNOTS)[1:])
    # Halfway to even spacing, as a crowded start would otherwise leave the rest to one cubic.
    return (np.append(distinct[0], later) + np.linspace(distinct[0], distinct[-1], _MOST_KNOTS)) / 2


def basis(knots: np.ndarray, times: np.ndarray) -> np.ndarray:
    """`times` × knots. A spline's coefficients are its value at the first knot, and then its rise
    from there to each of the others."""
    times, count = np.clip(times, knots[0], knots[-1]), len(knots)
    span = np.clip(knots.searchsorted(times) - 1, 0, count - 2)
    width = np.diff(knots)[span][..., None]
    after = (times - knots[span])[..., None] / width
    before, bends, unit = 1 - after, _second_derivatives(knots), np.eye(count)
    bent = (before**3 - before) * bends[span] + (after**3 - after) * bends[span + 1]
    columns = before * unit[span] + after * unit[span + 1] + bent * width**2 / 6
    columns[..., 0] = 1
    return columns


def roughness(knots: np.ndarray) -> np.ndarray:
    """The integral of a spline's squared second derivative, over a span of 1, as a quadratic form
    in its coefficients."""
    knots = (knots - knots[0]) / (knots[-1] - knots[0])
    bends = _second_derivatives(knots)
    bends[:, 0] = 0
    return bends.T @ _overlaps(knots) @ bends


def _overlaps(knots: np.ndarray) -> np.ndarray:
    widths = np.diff(knots)
    beside = np.diag(widths / 6, 1)
    return np.diag(np.append(widths, 0) + np.append(0, widths)) / 3 + beside + beside.T


def _second_derivatives(knots: np.ndarray) -> np.ndarray:
    """At each knot, from the values at all of them. They are 0 at both ends."""
    slopes = np.diff(np.eye(len(knots)), axis=0) / np.diff(knots)[:, None]
    bends = np.zeros((len(knots), len(knots)))
    bends[1:-1] = np.linalg.solve(_overlaps(knots)[1:-1, 1:-1], np.diff(slopes, axis=0))
    return bends
