"""How much shorter a solution's residuals are to state, once their own pattern is allowed for.

Real noise is louder in some slices, grows with the signal, is smooth in time, or holds an offset
for each fibre. A model of independent noise can only buy those patterns with components. Here they
get a place beside the components. Lengths are in units of −2 log likelihood.
"""

import math

import numpy as np

from engine.models.parafac.excerpt import RUNS, Excerpt
from engine.models.parafac.whitening import Fibres, Whitened
from engine.solvers.losses import loss_of
from engine.solvers.solution import Solution

_LEVELS = (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98)  # quantiles of the fitted values' sizes
_FOR_QUANTILES = 5000  # cells are enough to place them
_STEADY_CELLS = 10  # of average noise, added to each class of cells to steady its variance
_QUIETEST = 0.02  # of the average variance: exact zeros would otherwise save without limit
_TO_NAME = 10.0  # the length of saying that a pattern is there, which chance seldom saves
_COUNT_FLOOR = 0.1  # of the mean count, added to each rate, as a rate can be exactly zero
_WILD = 0.999  # the quantile at which residuals are clipped, under a loss meant for long tails
_TINY = np.finfo(float).tiny


class Noise:
    """The pattern of one solution's residuals, judged from an excerpt of the tensor's cells."""

    def __init__(
        self, excerpt: Excerpt, solution: Solution, observed: int, unordered: int | None = None
    ) -> None:
        """Along the `unordered` mode any two rows may correlate; along the others, by distance."""
        self._excerpt, self._solution = excerpt, solution
        self._cells = int(np.count_nonzero(excerpt.seen))
        self.scale = observed / self._cells  # the tensor's cells for each of the excerpt's
        self.saving = 0.0  # on all the observed cells
        self.by_mode = np.zeros(len(solution.shape))  # what each mode's correlation saves a cell
        self.inefficiency = 0.0  # what a fit that knew the pattern would save besides
        fitted = excerpt.fitted(solution)
        self._residuals = _residuals(excerpt, fitted, solution)
        self._spreads = [np.ones(length) for length in fitted.shape]
        if not self._residuals.any():
            return
        if solution.loss == "squared":  # the other losses say how large a residual may be
            self._even_levels(np.abs(fitted))
            for mode in range(fitted.ndim):
                self._even_slices(mode)
        for mode in sorted(range(fitted.ndim), key=lambda mode: mode != unordered):
            is_cut = mode != unordered and fitted.shape[mode] < solution.shape[mode]
            away, runs = self._fitted_away(mode), RUNS if is_cut else 1
            fibres = Fibres(self._residuals, excerpt.seen, mode, away, runs)
            found = fibres.by_pair() if mode == unordered else fibres.by_lag()
            if found and (saving := self._take(found.gain, found.values)):
                self._residuals, self.by_mode[mode] = found.residuals, saving / observed
                self.inefficiency += self._inefficiency(mode, found)

    def _take(self, gain: float, values: int) -> float:
        """Count what is left of a gain in the excerpt, after stating the values that give it."""
        real = self.scale * (gain - values)
        if not values or real <= 0:
            return 0.0
        saving = max(real - values * math.log1p(real / values) - _TO_NAME * self.scale, 0.0)
        self.saving += saving
        return saving

    def _even_levels(self, sizes: np.ndarray) -> None:
        seen = self._excerpt.seen
        some = sizes[seen][:: max(self._cells // _FOR_QUANTILES, 1)]
        levels = sum((sizes > edge).view(np.uint8) for edge in np.quantile(some, _LEVELS))
        flat = np.ravel(levels).astype(np.intp)
        squares = np.bincount(flat, self._residuals.ravel() ** 2)
        if (spreads := self._uneven(squares, np.bincount(flat, seen.ravel()))) is not None:
            self._residuals = self._residuals / spreads[flat].reshape(sizes.shape)
            # As in `_inefficiency`, with the whole model as the column.
            energies = np.bincount(flat, (seen * sizes**2).ravel())
            shares = energies / max(energies.sum(), _TINY)
            ratio = float((shares @ spreads**2) * (shares @ spreads**-2))
            self.inefficiency += max(ratio - 1, 0) * self._solution.nonzeros

    def _even_slices(self, mode: int) -> None:
        others = tuple(n for n in range(self._residuals.ndim) if n != mode)
        squares = np.sum(self._residuals**2, axis=others)
        if (spreads := self._uneven(squares, self._excerpt.seen.sum(axis=others))) is not None:
            self._residuals = self._residuals / np.expand_dims(spreads, others)
            self._spreads[mode] = spreads

    def _uneven(self, squares: np.ndarray, counts: np.ndarray) -> np.ndarray | None:
        """Each class of cells' relative spread, if those are worth stating."""
        squares = squares * (self._cells / squares.sum())
        variances = np.maximum((squares + _STEADY_CELLS) / (counts + _STEADY_CELLS), _QUIETEST)
        length = self._cells * math.log(np.sum(squares / variances) / self._cells)
        gain = -length - float(counts @ np.log(variances))
        return np.sqrt(variances) if self._take(gain, len(counts) - 1) else None

    def _values_across(self, mode: int) -> np.ndarray:
        """Each component's non-zero values in the other modes."""
        counts = np.array([np.count_nonzero(raw, axis=0) for raw in self._solution.raw_factors])
        return counts.sum(axis=0) - counts[mode]

    def _fitted_away(self, mode: int) -> np.ndarray:
        """Each of those values takes up one fibre's noise, in the direction of its column."""
        solution = self._solution
        fibres = float(math.prod(solution.shape) // solution.shape[mode])
        columns = solution.factors[mode][self._excerpt.picks[mode]]
        return columns * np.sqrt(self._values_across(mode) / fibres)

    def _inefficiency(self, mode: int, found: Whitened) -> float:
        """Under a covariance Σ, least squares estimates a multiple of a unit column c with
        (cᵀΣc)(cᵀΣ⁻¹c) times the variance that generalised least squares would."""
        columns, spreads = self._excerpt.factors(self._solution)[mode], self._spreads[mode]
        size = len(found.root)
        whole = len(spreads) // size * size

        def squares(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
            pieces = rows[:, :whole].reshape(len(rows), whole // size, size)
            return np.sum((pieces @ matrix) ** 2, axis=(1, 2))

        lengths = np.maximum(squares(columns, np.eye(size)), _TINY)
        met = squares(columns * spreads, found.root) / lengths
        told = squares(columns / spreads, np.linalg.inv(found.root).T) / lengths
        return float(np.maximum(met * told - 1, 0) @ self._values_across(mode))


def _residuals(excerpt: Excerpt, fitted: np.ndarray, solution: Solution) -> np.ndarray:
    """Zero in the holes, and on the scale on which the solution's loss takes them to be even."""
    values = np.where(excerpt.seen, excerpt.values, fitted)
    residuals = values - fitted
    if solution.loss == "squared":
        return residuals
    if solution.loss == "poisson":
        residuals /= np.sqrt(np.maximum(fitted, 0) + (_COUNT_FLOOR * values.mean() or 1))
    else:
        residuals = np.copysign(np.sqrt(loss_of(solution).deviances(values, fitted)), residuals)
    limit = np.quantile(np.abs(residuals[excerpt.seen]), _WILD)
    return np.clip(residuals, -limit, limit)
