"""Each row's scores on fixed patterns, under any loss and with or without a sign constraint.

A row's problem is convex and has as many unknowns as components, so it is solved by Bertsekas's
projected Newton method, for many rows at once.
"""

from dataclasses import dataclass

import numpy as np

from engine.solvers.losses import Loss

_MOST_STEPS, _MOST_HALVINGS = 200, 50  # most rows take under 20 steps, and halve none
_SETTLED = 1e-9  # of a row's largest score: a shorter step is the last
# A cell beyond Huber's cutoff has no curvature, and nor has a count of zero. They are given this
# share of an upper bound and of a typical value, so that every step is finite.
_BEYOND_CUTOFF, _NO_COUNT = 0.1, 1e-6
_JITTER = 1e-12  # of the largest curvature: it lets patterns that repeat each other be solved for


@dataclass(frozen=True, eq=False)
class RowScorer:
    patterns: np.ndarray  # cells × rank
    loss: Loss
    nonnegative: bool
    floor: float  # added to every Poisson rate

    def __call__(self, values: np.ndarray, ridges: np.ndarray) -> np.ndarray:
        """Rows × rank: the a that minimises a row's loss outside its holes, plus Σ ridge·a²/2."""
        scores, moving = np.zeros(ridges.shape), np.arange(len(values))
        if self.loss.name == "poisson":
            totals = ~np.isnan(values) @ self.patterns.sum(axis=1)
            scores += (np.nansum(values, axis=1) / np.where(totals > 0, totals, np.inf))[:, None]
        for _ in range(_MOST_STEPS):
            before = scores[moving]
            scores[moving] = after = self._improved(values[moving], ridges[moving], before)
            moving = moving[abs(after - before).max(axis=1) > _SETTLED * abs(after).max(axis=1)]
            if not len(moving):
                break
        return scores

    def _improved(self, values: np.ndarray, ridges: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """After one step, which is halved for each row until it descends."""
        steps, better = self._newton_steps(values, ridges, scores), scores.copy()
        before = self.loss.deviances(values, scores @ self.patterns.T, self.floor)
        rows = np.flatnonzero(abs(steps).max(axis=1) > _SETTLED * abs(scores).max(axis=1))
        for halving in range(_MOST_HALVINGS):
            trial = scores[rows] + steps[rows] / 2**halving
            trial = np.maximum(trial, 0) if self.nonnegative else trial
            after = self.loss.deviances(values[rows], trial @ self.patterns.T, self.floor)
            # Cell by cell, as a wild value's own deviance would drown the others' change.
            change = np.nansum(after - before[rows], axis=1)
            descends = change + (ridges[rows] * (trial**2 - scores[rows] ** 2)).sum(axis=1) <= 0
            better[rows[descends]] = trial[descends]
            if not len(rows := rows[~descends]):
                break
        return better

    def _newton_steps(
        self, values: np.ndarray, ridges: np.ndarray, scores: np.ndarray
    ) -> np.ndarray:
        pulls, curvatures = self._derivatives(values, scores @ self.patterns.T)
        pulls = np.where(np.isnan(values), 0, pulls) @ self.patterns - ridges * scores
        grams = np.where(np.isnan(values), 0, curvatures)[:, None] * self.patterns.T @ self.patterns
        own = np.arange(scores.shape[1])
        diagonal = grams[:, own, own] + ridges
        diagonal += _JITTER * diagonal.max(axis=1, keepdims=True)
        if self.nonnegative:  # a score that is heading for zero moves by itself
            free = scores * diagonal + pulls > 0
            grams *= free[:, None] & free[:, :, None]
        grams[:, own, own] = diagonal
        return np.linalg.solve(grams, pulls[..., None])[..., 0]

    def _derivatives(self, values: np.ndarray, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each cell's loss: how fast it falls as the model rises, and its curvature."""
        if self.loss.name == "poisson":
            rates = model + self.floor
            return values / rates - 1, values / rates**2 + _NO_COUNT / rates.mean(axis=1)[:, None]
        residuals, cutoff = values - model, self.loss.cutoff
        if cutoff is None:
            return residuals, np.ones(values.shape)
        weights = cutoff / np.maximum(abs(residuals), cutoff)
        return weights * residuals, np.where(weights < 1, _BEYOND_CUTOFF * weights, 1)
