"""One feature's mixed model, with sandwich variances: its drift, and its course in each group.

The tests are score tests, whose variance is taken under the null hypothesis. So they hold their
level in small groups, and even if the model's variances are wrong.
"""

from dataclasses import dataclass

import numpy as np

from engine.solvers.visits.own import as_read

_RIDGE = 1e-8  # of a term's information; keeps at 0 what nobody shows


@dataclass(frozen=True, eq=False)
class MixedModel:
    """A regression whose columns are each a function of time, times a number of each subject's."""

    products: np.ndarray  # subjects × terms × terms: of the functions and, last, the values

    @classmethod
    def of(
        cls, values: np.ndarray, times: np.ndarray, functions: np.ndarray, own: np.ndarray
    ) -> "MixedModel":
        """`functions` are subjects × occasions × terms, and start with 1."""
        from engine.solvers.visits.kernels import weighted_products

        read = as_read(values[..., None], times, functions, own[None])
        return cls(weighted_products(*read)[0][:, 0])

    def estimate(self, terms: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients and their covariance. Column c is function `terms[c]` × `columns[:, c]`."""
        inverse = _inverse(self._gram(terms, columns))
        coefficients = inverse @ (self.products[:, -1, terms] * columns).sum(axis=0)
        influences = self._pulls(terms, columns, coefficients) @ inverse
        subjects, used = (self.products[:, 0, 0] > 0).sum(), np.bincount(terms).max()
        return coefficients, influences.T @ influences * subjects / max(subjects - used, 1)

    def p_value(self, terms: np.ndarray, columns: np.ndarray, tested: int) -> float:
        """Of the last `tested` columns, beside the others."""
        from scipy.special import chdtrc

        gram, kept = self._gram(terms, columns), len(terms) - tested
        inverse = _inverse(gram[:kept, :kept])
        null = inverse @ (self.products[:, -1, terms] * columns).sum(axis=0)[:kept]
        pulls = self._pulls(terms, columns, np.append(null, np.zeros(tested)))
        scores = pulls[:, kept:] - pulls[:, :kept] @ inverse @ gram[:kept, kept:]
        explained, _, freedom, _ = np.linalg.lstsq(scores, np.ones(len(scores)), rcond=1e-6)
        is_flat = (scores**2).sum() <= _RIDGE * np.trace(gram[kept:, kept:])
        return 1.0 if is_flat else float(chdtrc(freedom, scores.sum(axis=0) @ explained))

    def _gram(self, terms: np.ndarray, columns: np.ndarray) -> np.ndarray:
        gram = np.empty((len(terms), len(terms)))
        for term in np.unique(terms):
            weighted = self.products[:, term, terms] * columns
            gram[terms == term] = columns[:, terms == term].T @ weighted
        return gram

    def _pulls(
        self, terms: np.ndarray, columns: np.ndarray, coefficients: np.ndarray
    ) -> np.ndarray:
        """Each subject's term of the likelihood's gradient."""
        members = terms[:, None] == np.arange(self.products.shape[1])
        own = columns @ (members * coefficients[:, None])
        left = self.products[:, -1] - np.einsum("ikl,il->ik", self.products, own)
        return left[:, terms] * columns


def crossed(*blocks: tuple[range | list[int], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The `terms` and `columns` in which each block's functions meet each of its columns."""
    terms = [np.repeat(functions, matrix.shape[1]) for functions, matrix in blocks]
    columns = [np.tile(matrix, len(functions)) for functions, matrix in blocks]
    return np.concatenate(terms).astype(int), np.hstack(columns)


def _inverse(gram: np.ndarray) -> np.ndarray:
    return np.linalg.inv(gram + _RIDGE * max(np.diag(gram).max(), 1e-12) * np.eye(len(gram)))
