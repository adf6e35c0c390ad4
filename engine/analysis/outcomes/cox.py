"""Cox's partial likelihood, with Efron's rule for ties.

statsmodels' PHReg loops over the event times in Python, and a page needs about a hundred models.
The same sums are cumulative sums here, and the tests hold them to PHReg's answers.
"""

import numpy as np
from scipy.sparse import csc_array

Derivatives = tuple[float, np.ndarray, np.ndarray]  # log-likelihood, gradient, information


class RiskSets:
    """Who was still followed at each event. Columns are given in the subjects' own order."""

    def __init__(self, time: np.ndarray, event: np.ndarray) -> None:
        events = np.flatnonzero(event)
        self._events = events[np.argsort(time[events], kind="stable")]
        times, self._first, self._tie, sizes = np.unique(
            time[self._events], return_index=True, return_inverse=True, return_counts=True
        )
        # Efron: the k-th of d tied events sees a risk set that lacks k/d of each of them.
        self._gone = (np.arange(len(events)) - self._first[self._tie]) / sizes[self._tie]
        self._mid_rank = ((self._first + sizes / 2) / len(events))[self._tie]
        self._outlived = np.searchsorted(times, time, side="right")  # event times at risk for
        self._leaving = csc_array(  # adds up those who leave after each event time
            (np.ones(len(time)), self._outlived, np.arange(len(time) + 1)),
            (len(times) + 1, len(time)),
        )

    def derivatives(self, columns: np.ndarray, coefficients: np.ndarray) -> Derivatives:
        log_risk = columns @ coefficients
        log_risk -= log_risk.max()
        risk = np.exp(log_risk)
        totals, means = self._at_risk(columns, risk)
        value = float(log_risk[self._events].sum() - np.log(totals).sum())
        gradient = (columns[self._events] - means).sum(axis=0)
        return value, gradient, self._covariance(columns, risk, totals, means, 1.0)

    def drift_test(self, columns: np.ndarray, coefficients: np.ndarray, tested: slice) -> float:
        """The p-value of proportional hazards for the `tested` columns of a fitted model.

        It is the score test of effects that change with the rank of time (Grambsch and Therneau).
        """
        from scipy.special import chdtrc

        log_risk = columns @ coefficients
        risk = np.exp(log_risk - log_risk.max())
        totals, means = self._at_risk(columns, risk)
        clock = self._mid_rank - 0.5
        score = (clock @ (columns[self._events] - means))[tested]
        plain, mixed, squared = (
            self._covariance(columns, risk, totals, means, clock**power) for power in range(3)
        )
        variance = (squared - mixed @ np.linalg.pinv(plain) @ mixed)[tested, tested]
        return float(chdtrc(len(score), score @ np.linalg.pinv(variance) @ score))

    def _at_risk(self, columns: np.ndarray, risk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each event: the total risk, and the columns' means weighted by risk."""
        weighted = np.empty((len(risk), columns.shape[1] + 1))
        weighted[:, 0] = risk
        np.multiply(columns, risk[:, None], out=weighted[:, 1:])
        present = (self._leaving @ weighted)[:0:-1].cumsum(axis=0)[::-1]
        tied = np.add.reduceat(weighted[self._events], self._first)
        sums = present[self._tie] - self._gone[:, None] * tied[self._tie]
        totals = np.maximum(sums[:, 0], np.finfo(float).tiny)
        return totals, sums[:, 1:] / totals[:, None]

    def _covariance(
        self,
        columns: np.ndarray,
        risk: np.ndarray,
        totals: np.ndarray,
        means: np.ndarray,
        weights: np.ndarray | float,
    ) -> np.ndarray:
        """The weighted sum, over the events, of the columns' covariance in the risk set."""
        steps = weights / totals
        exposure = np.append(0, np.add.reduceat(steps, self._first).cumsum())[self._outlived]
        exposure[self._events] -= np.add.reduceat(steps * self._gone, self._first)[self._tie]
        return (columns.T * (risk * exposure)) @ columns - (means.T * weights) @ means
