"""Each subject's series split into a mean, smooth trends and a rough remainder.

The trends are orthonormal polynomials at the subject's own times. So noise has the same variance in
every trend and in the remainder, whatever the schedule, and a subject's level enters neither.
"""

from dataclasses import dataclass

import numpy as np

from engine.tensors.nested import row_blocks

ORDERS = 2  # a line for a course that lasts, and a parabola for one that passes


@dataclass(frozen=True, eq=False)
class Contrasts:
    """Of subjects × measures. A trend is NaN where a series is too short to have it."""

    means: np.ndarray
    trends: np.ndarray  # orders × subjects × measures
    at_entry: np.ndarray  # the same: each polynomial at its series' first time, or 0
    rough: np.ndarray  # subjects × occasions × measures: the remainder, or 0
    freedom: np.ndarray  # the same: the root of the degrees of freedom in each

    def take(self, rows: np.ndarray) -> "Contrasts":
        trends, at_entry = self.trends[:, rows], self.at_entry[:, rows]
        return Contrasts(self.means[rows], trends, at_entry, self.rough[rows], self.freedom[rows])


def contrasts_of(values: np.ndarray, times: np.ndarray) -> Contrasts:
    subjects, _, measures = values.shape
    means = np.empty((subjects, measures))
    trends, at_entry = np.empty((2, ORDERS, subjects, measures))
    rough, freedom = np.empty((2, *values.shape), np.float32)
    span = np.ptp(times) or 1
    for rows in row_blocks(values.reshape(subjects, -1)):
        seen = ~np.isnan(values[rows])
        rest, lengths = np.where(seen, values[rows], 0.0), seen.sum(axis=1)
        polynomials = [seen / np.sqrt(np.maximum(lengths, 1))[:, None]]
        means[rows] = np.where(lengths > 0, rest.sum(axis=1), np.nan) / np.maximum(lengths, 1)
        rest -= seen * np.nan_to_num(means[rows])[:, None]
        clock = (times[rows] - times[rows, :1])[..., None] / span
        for order in range(ORDERS):
            polynomial = polynomials[-1] * clock
            for lower in polynomials:
                polynomial -= lower * (lower * polynomial).sum(axis=1, keepdims=True)
            length = np.linalg.norm(polynomial, axis=1)
            exists = (lengths > order + 1) & (length > 1e-9)
            polynomials.append(polynomial * (exists / np.where(exists, length, 1))[:, None])
            trend = (polynomials[-1] * rest).sum(axis=1)
            rest -= polynomials[-1] * trend[:, None]
            trends[order, rows] = np.where(exists, trend, np.nan)
            first = seen.argmax(axis=1)[:, None]
            at_entry[order, rows] = np.take_along_axis(polynomials[-1], first, axis=1)[:, 0]
        rough[rows] = rest
        freedom[rows] = np.sqrt(np.maximum(1 - sum(each**2 for each in polynomials), 0)) * seen
    return Contrasts(means, trends, at_entry, rough, freedom)
