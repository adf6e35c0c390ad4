"""Corrections for many tests, and the interval of a share, for every analysis."""

from collections.abc import Sequence

import numpy as np

FALSE_DISCOVERY_RATE = 0.05


def q_values(p_values: np.ndarray | Sequence[float]) -> np.ndarray:
    """Benjamini and Hochberg's, among the tests that could be made."""
    from statsmodels.stats.multitest import fdrcorrection

    q = np.array(p_values, float)
    q[~np.isnan(q)] = fdrcorrection(q[~np.isnan(q)])[1]
    return q


def holm_p_values(p_values: np.ndarray) -> np.ndarray:
    """Holm's, which bound the chance of any false finding among the tests that could be made."""
    order = np.argsort(p_values)[: np.sum(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def wilson_interval(shares: np.ndarray, sizes: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """The 95% limits of shares of so many subjects."""
    from statsmodels.stats.proportion import proportion_confint

    with np.errstate(divide="ignore", invalid="ignore"):  # a group of none has no limits
        return proportion_confint(shares * sizes, sizes, method="wilson")


def p_text(p: float) -> str:
    """As a paper prints it. Below 0.001 the digits reflect an approximation, not the data."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
