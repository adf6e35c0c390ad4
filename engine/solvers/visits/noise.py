"""What comes and goes between one visit and the next, as on a bad day or in a diluted sample.

Features that share such noise have correlated trends too, though nobody changes.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.tensors.nested import row_blocks

_CHANCE = 4  # squared standard errors, for a correlation of the noise to be believed
_LEAST_EIGENVALUE = 0.005  # of a matrix of correlations that is to be inverted


@dataclass(frozen=True, eq=False)
class Noise:
    covariance: np.ndarray  # measures × measures
    freedom: float  # behind a usual measure's variance

    @classmethod
    def of(cls, values: np.ndarray, freedom: np.ndarray) -> "Noise":
        """From rows of noise, 0 where unknown, and the root of each one's degrees of freedom. What
        chance could give is shrunk away, unless most of the covariance is clear."""
        products, counts = np.zeros((2, values.shape[1], values.shape[1]))
        for rows in row_blocks(values):
            products += values[rows].T @ values[rows]
            counts += freedom[rows].T @ freedom[rows]
        covariance = products / np.maximum(counts, 1)
        variances = np.maximum(np.diag(covariance), 1e-12)
        squares, errors = covariance**2 / np.outer(variances, variances), 1 / np.maximum(counts, 1)
        apart = ~np.eye(len(counts), dtype=bool) & (counts > 1)
        by_chance = min(errors[apart].sum() / (squares[apart].sum() or 1), 1)
        kept = np.maximum(1 - _CHANCE * by_chance * errors / np.maximum(squares, 1e-12), 0)
        known = np.diag(counts)[np.diag(counts) > 1]
        usual = float(np.median(known)) if len(known) else 0.0
        return cls(np.where(apart, covariance * kept, np.diag(variances)), usual)

    def beside(
        self, correlations: np.ndarray, spreads: np.ndarray, measures: np.ndarray, subjects: float
    ) -> tuple[np.ndarray, int]:
        """The noise's part in the correlations of some measures' trends; and in how many directions
        those trends vary more than the noise and chance allow."""
        noise = self.covariance[np.ix_(measures, measures)] / np.outer(spreads, spreads)
        np.fill_diagonal(noise, np.where(np.diag(noise) > 1e-9, np.diag(noise), 1))
        values, vectors = np.linalg.eigh(noise)
        root = vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))
        whitening = np.linalg.inv(root)
        ratios, axes = np.linalg.eigh(whitening @ correlations @ whitening.T)
        edge = (1 + math.sqrt(len(measures) * (1 / subjects + 1 / self.freedom))) ** 2
        # Where the trends vary far less, what was taken for noise is a course of another shape.
        lower = root @ axes * np.sqrt(np.where(ratios < 1 / edge, 1 - np.maximum(ratios, 0), 0))
        return noise - lower @ lower.T, int((ratios > edge).sum())
