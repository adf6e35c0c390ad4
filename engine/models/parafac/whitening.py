"""The correlation of residuals along one mode, and what is left of them once it is taken out."""

import math
from typing import NamedTuple

import numpy as np

_LONGEST = 128  # a longer fibre is cut into pieces, as the work grows with its square
_FIBRES_A_ROW = 4  # with fewer for each of its rows, a correlation matrix is mostly chance
_STEADY_PAIRS = 10  # of independent cells, added to each correlation to steady it
_LEAST_EIGENVALUE = 1e-3  # with holes, correlations rest on different fibres and may not agree


class Whitened(NamedTuple):
    residuals: np.ndarray  # each less what the earlier ones of its fibre foretell, rescaled
    root: np.ndarray  # Cholesky's, of the correlations within a piece of a fibre
    gain: float  # in −2 log likelihood
    values: int  # the correlations that were estimated for it


class Fibres:
    """Residuals, zero in the holes, as fibres along one mode."""

    def __init__(
        self, residuals: np.ndarray, seen: np.ndarray, mode: int, fitted_away: np.ndarray, runs: int
    ) -> None:
        """`fitted_away` is the covariance that the fit took out of noise of variance 1, as its
        square root. Without it, a fit to noise would leave a pattern that seemed to save much.
        The mode's rows come in so many `runs` of neighbours, of equal length."""
        self._mode, self._moved = mode, np.moveaxis(residuals, mode, 0)
        self._pieces = min(runs * math.ceil(seen.shape[mode] / runs / _LONGEST), seen.shape[mode])
        self._size = seen.shape[mode] // self._pieces
        self._values, self._seen = self._cut(self._moved), self._cut(np.moveaxis(seen, mode, 0))
        self._cells = int(np.count_nonzero(self._seen))
        self._has_holes = self._cells < self._seen.size
        if self._has_holes:
            known = self._seen.astype(np.float32)
            self._pairs = (known @ known.T).astype(float)
        else:
            self._pairs = np.full((self._size, self._size), float(self._seen.shape[1]))
        self._products = self._values @ self._values.T
        self._energy = float(np.trace(self._products))
        self._products *= self._cells / (self._energy or 1)
        if self._pieces == 1:
            self._products += self._pairs * (fitted_away @ fitted_away.T)

    def by_lag(self) -> Whitened | None:
        """With a correlation for each distance: smooth noise, and an offset of each fibre's own."""
        if self._size < 2 or not self._energy:
            return None
        lags = np.abs(np.arange(self._size)[:, None] - np.arange(self._size))
        pairs = np.bincount(lags.ravel(), self._pairs.ravel())
        covariances = np.bincount(lags.ravel(), self._products.ravel()) / (pairs + _STEADY_PAIRS)
        return self._whitened(covariances[lags] / covariances[0], self._size - 1)

    def by_pair(self) -> Whitened | None:
        """With a correlation for each two rows, as suits features that stand in no order."""
        size = self._size
        if self._pieces > 1 or self._cells < _FIBRES_A_ROW * size**2 or not self._energy:
            return None
        steadied = self._products + _STEADY_PAIRS * np.eye(size)
        covariances = steadied / (self._pairs + _STEADY_PAIRS)
        spreads = np.sqrt(np.diag(covariances))
        return self._whitened(covariances / np.outer(spreads, spreads), size * (size - 1) // 2)

    def _whitened(self, correlations: np.ndarray, values: int) -> Whitened:
        eigenvalues, vectors = np.linalg.eigh(correlations)
        least = max(_LEAST_EIGENVALUE, -eigenvalues[0])
        root = np.linalg.cholesky(vectors * np.maximum(eigenvalues, least) @ vectors.T)
        own = np.diag(root)[:, None]
        if self._has_holes:
            # What was new in a hole stays unknown, and widens the spread of the cells after it.
            variances = own**2 + np.tril(root, -1) ** 2 @ ~self._seen
            weights, fresh = self._seen * own / variances, np.zeros(self._values.shape)
            for row in range(self._size):
                fresh[row] = weights[row] * (self._values[row] - root[row, :row] @ fresh[:row])
            fresh *= np.sqrt(variances) / own
            logs = np.sum(np.log(variances) * self._seen)
        else:
            fresh = np.linalg.inv(root) @ self._values
            logs = 2 * self._seen.shape[1] * np.log(own).sum()
        share = float(np.vdot(fresh, fresh)) / self._energy
        fresh /= math.sqrt(share)
        return Whitened(self._joined(fresh), root, -self._cells * math.log(share) - logs, values)

    def _cut(self, array: np.ndarray) -> np.ndarray:
        """A column for each piece. The few rows left over at the end are taken as they are."""
        pieces = array[: self._pieces * self._size].reshape(self._pieces, self._size, -1)
        return pieces.swapaxes(0, 1).reshape(self._size, -1)

    def _joined(self, columns: np.ndarray) -> np.ndarray:
        pieces = columns.reshape(self._size, self._pieces, -1).swapaxes(0, 1)
        rows = pieces.reshape(-1, *self._moved.shape[1:])
        return np.moveaxis(np.concatenate([rows, self._moved[len(rows) :]]), 0, self._mode)
