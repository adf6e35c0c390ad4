"""One feature's mixed model, with sandwich variances: its drift, and its course in each group.

The tests are score tests, whose variance is taken under the null hypothesis. So they hold their
level in small groups, and even if the model's variances are wrong.
"""

from collections.abc import Iterable
from itertools import product

import numpy as np

from engine.tensors.nested import row_blocks

_RIDGE = 1e-8  # of a term's information; keeps at 0 what nobody shows


Columns = list[tuple[int, int]]  # each a function of time, times a column of the subjects' matrix


class MixedModel:
    """Regressions of one feature on any `Columns`."""

    def __init__(self, products: np.ndarray, matrix: np.ndarray) -> None:
        """`products` are one feature's `weighted_products`, of the functions of time."""
        self._products, self._matrix = products, matrix
        self._subjects = int((products[:, 0, 0] > 0).sum())
        terms, size = products.shape[1], matrix.shape[1]
        self._sums = np.zeros((terms, terms, size, size))
        for rows in row_blocks(np.broadcast_to(0, (len(matrix), size * size))):
            pairs = matrix[rows, :, None] * matrix[rows, None]
            self._sums += np.tensordot(products[rows], pairs, (0, 0))

    def estimate(self, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients and their covariance."""
        gram, totals = self._normal_equations(columns)
        inverse = _inverse(gram)
        pulls = self._pulls(columns, inverse @ totals)
        used = len({column for _, column in columns})
        correction = self._subjects / max(self._subjects - used, 1)
        return inverse @ totals, inverse @ (pulls.T @ pulls) @ inverse * correction

    def p_value(self, beside: Columns, tested: Columns) -> float:
        from scipy.special import chdtrc

        (gram, totals), kept = self._normal_equations(beside + tested), len(beside)
        inverse = _inverse(gram[:kept, :kept])
        null = np.append(inverse @ totals[:kept], np.zeros(len(tested)))
        apart = np.vstack([-inverse @ gram[:kept, kept:], np.eye(len(tested))])
        scores = self._pulls(beside + tested, null) @ apart
        if (scores**2).sum() <= _RIDGE * np.trace(gram[kept:, kept:]):
            return 1.0
        explained, _, freedom, _ = np.linalg.lstsq(scores, np.ones(len(scores)), rcond=1e-6)
        return float(chdtrc(freedom, scores.sum(axis=0) @ explained))

    def _normal_equations(self, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
        """The matrix starts with a constant."""
        terms, places = np.transpose(columns)
        gram = self._sums[terms[:, None], terms, places[:, None], places]
        return gram, self._sums[-1, terms, 0, places]

    def _pulls(self, columns: Columns, coefficients: np.ndarray) -> np.ndarray:
        """Each subject's term of the likelihood's gradient."""
        terms, places = np.transpose(columns)
        table = np.zeros((self._matrix.shape[1], self._products.shape[1]))
        table[places, terms], table[0, -1] = -coefficients, 1
        left = np.einsum("ikl,il->ik", self._products, self._matrix @ table)
        return left.take(terms, axis=1) * self._matrix.take(places, axis=1)


def crossed(functions: Iterable[int], places: Iterable[int]) -> Columns:
    return list(product(functions, places))


def _inverse(gram: np.ndarray) -> np.ndarray:
    return np.linalg.inv(gram + _RIDGE * max(np.diag(gram).max(), 1e-12) * np.eye(len(gram)))
