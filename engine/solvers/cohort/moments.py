"""The measures' correlations S, from a table with holes and coarse answers.

Each entry is about as unsure as a correlation among all the subjects. A measure that few have, or
that has few levels, is so weakened, and its loadings with it. The fit can then weigh every loading
alike, and the weakening is undone afterwards.
"""

import math

import numpy as np

from engine.tensors.nested import row_blocks

_MOST_PAIRED, _ALWAYS_PAIRED = 1000, 600  # measures for which every pair is worked out
_FLAT = 0.05  # of a measure's variance; with less among those who have another, it is its gate
_NEARLY_LINEAR = 0.99  # correlation of a feature's scores with its normal variable
_CLEAR, _PRESENCE_SWEEPS = 4, 8  # squared standard errors, for a correlation to count
_MOST_UNSURE = 1.3  # times a whole entry's error; beyond it an entry is shrunk towards zero
_HIGHEST, _HALVINGS = 0.98, 14  # in the search for a latent correlation


def can_pair(shape: tuple[int, ...]) -> bool:
    subjects, measures = shape
    return measures <= min(max(2 * subjects, _ALWAYS_PAIRED), _MOST_PAIRED)


def pairwise(table: np.ndarray, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's correlation among the subjects who have both, and how many those are.

    The columns are standardised. `weights` count each subject, as a bootstrap draw does.
    """
    size = table.shape[1]
    products, counts, sums, squares = np.zeros((4, size, size))
    for rows in row_blocks(table):
        block: np.ndarray = table[rows].astype(np.float64 if weights is None else np.float32)
        times = None
        if weights is not None:  # a draw's own error dwarfs that of single precision
            drawn = np.flatnonzero(weights[rows])
            block, times = block[drawn], weights[rows][drawn, None].astype(block.dtype)
        holes = np.isnan(block)
        block[holes] = 0
        counted, seen = (block, 1.0 - holes) if times is None else (block * times, ~holes * times)
        products += counted.T @ block
        # Only measures with holes need more than the columns' totals.
        holed = np.flatnonzero(holes.any(axis=0))
        gaps = holes[:, holed].astype(block.dtype)
        for total, part in ((sums, counted), (squares, counted * block), (counts, seen)):
            total += part.sum(axis=0)[:, None]
            total[:, holed] -= part.T @ gaps
    means = sums / np.maximum(counts, 1)
    variances = squares / np.maximum(counts, 1) - means * means
    is_told = (variances > _FLAT) & (variances.T > _FLAT) & (counts > 2)
    spreads = np.sqrt(np.where(is_told, variances * variances.T, 1))
    correlations = is_told * (products / np.maximum(counts, 1) - means * means.T) / spreads
    return np.clip(correlations, -1, 1), counts


def presence(correlations: np.ndarray, counts: np.ndarray, subjects: int) -> np.ndarray:
    """What holes weaken each measure by, so that two measures' product is about the root of the
    share of subjects who have both. Items that are asked together, behind one gate, lose less."""
    roots = np.sqrt(np.maximum(counts, 1) / subjects)
    alone = present = np.diag(roots)
    weights = np.maximum(correlations**2 - _CLEAR / np.maximum(counts, 1), 0) * (
        1 - np.eye(len(roots))
    )
    for _ in range(_PRESENCE_SWEEPS):
        wanted = ((weights * roots) @ present + 1e-9 * alone) / (weights @ present**2 + 1e-9)
        present = np.clip(np.sqrt(present * wanted), alone, np.sqrt(alone))
    return present


def weakened(
    correlations: np.ndarray,
    counts: np.ndarray,
    subjects: int,
    hermite: np.ndarray,
    present: np.ndarray,
) -> np.ndarray:
    """S: each latent correlation, times both measures' first coefficients and `presence`."""
    moments = _latent(correlations, counts, hermite)
    moments *= np.minimum(np.outer(present, present), _MOST_UNSURE * np.sqrt(counts / subjects))
    np.fill_diagonal(moments, 1)
    return moments


def _latent(correlations: np.ndarray, counts: np.ndarray, hermite: np.ndarray) -> np.ndarray:
    """Without the terms of the second and higher order, by which two items correlate more for
    being alike in difficulty. This is the polychoric correlation, by Mehler's formula.

    The terms are worked out one standard error nearer zero: two rare items that never meet would
    otherwise have a latent correlation of −1.
    """
    sure = np.sign(correlations) * np.maximum(abs(correlations) - np.maximum(counts, 1) ** -0.5, 0)
    is_coarse = hermite[:, 0] < _NEARLY_LINEAR
    one, other = np.nonzero(np.triu(np.outer(is_coarse, is_coarse) & (sure != 0), 1))
    terms, wanted = (hermite[one] * hermite[other]).T, sure[one, other]
    latent, step = np.zeros(len(wanted)), _HIGHEST / 2
    for _ in range(_HALVINGS):
        reached = latent * np.polynomial.polynomial.polyval(latent, terms, tensor=False)
        latent, step = latent + np.where(reached < wanted, step, -step), step / 2
    result = correlations.copy()
    result[one, other] = result[other, one] = result[one, other] - wanted + terms[0] * latent
    return result


def root_of(moments: np.ndarray) -> np.ndarray:
    """A matrix whose Gram matrix is S, or the nearest with no negative eigenvalue."""
    values, vectors = np.linalg.eigh(moments)
    root = (vectors[:, values > 0] * np.sqrt(values[values > 0])).T
    return root / np.maximum(np.linalg.norm(root, axis=0), np.finfo(float).tiny)


def wide_root(table: np.ndarray) -> np.ndarray:
    """For very many measures: zeros in the holes weaken them as `weakened` does."""
    filled = np.nan_to_num(table).astype(np.float64, copy=False)
    filled -= filled.mean(axis=0)
    filled /= np.maximum(np.linalg.norm(filled, axis=0), math.ulp(0))
    return np.asarray(np.linalg.qr(filled, mode="r")) if len(filled) > filled.shape[1] else filled
