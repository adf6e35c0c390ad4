"""Loadings and noise by expectation–maximisation, on the features' second moments alone.

A sweep's cost does not depend on the number of subjects.
"""

from dataclasses import dataclass

import numpy as np

from engine.solvers.objective import Stopping


@dataclass(frozen=True, eq=False)
class FactorModel:
    loadings: np.ndarray  # W, features × rank
    noise: np.ndarray  # ψ, a variance for each feature
    misfit: float = np.nan  # log det Σ + trace(Σ⁻¹S)
    converged: bool = True
    iterations: int = 0

    @property
    def rank(self) -> int:
        return int(self.loadings.shape[1])

    def strongest(self, rank: int) -> "FactorModel":
        """Without its weakest components, whose variance joins the noise."""
        order = np.argsort(-(self.loadings**2).sum(axis=0), kind="stable")
        lost = (self.loadings[:, order[rank:]] ** 2).sum(axis=1)
        return FactorModel(self.loadings[:, order[:rank]], self.noise + lost)


@dataclass(frozen=True, eq=False)
class FactorObjective:
    """Everything about the problem except λ."""

    root: np.ndarray  # rootᵀ·root = S, with no more rows than subjects or features
    noise_floor: float | np.ndarray  # the least ψ, for all features or for each
    l1_ratio: float = 1.0
    nonnegative: bool = False
    equal_noise: bool = False

    def minimise(
        self, start: FactorModel, lam: float, stopping: Stopping, keep_zeros: bool = False
    ) -> FactorModel:
        variances = np.einsum("if,if->f", self.root, self.root)
        loadings, noise = start.loadings.T.copy(), start.noise
        before, sweeps = np.inf, 0
        while True:
            # One feature alone is no pattern: the noise can say the same.
            loadings = loadings[np.count_nonzero(loadings, axis=1) > 1]
            pulls, gram, misfit = self._expect(loadings, noise, variances)
            value = misfit / 2 + lam * self._penalty(loadings)
            # The misfit's zero is arbitrary, so changes are measured against one a feature.
            settled = abs(before - value) <= stopping.tol * len(noise) / 10
            if settled or sweeps == stopping.max_iter:
                return FactorModel(loadings.T, noise, misfit, settled, sweeps)
            before, sweeps = value, sweeps + 1
            self._update_loadings(loadings, pulls, gram, lam * noise, keep_zeros)
            residual = variances - ((2 * pulls - gram @ loadings) * loadings).sum(axis=0)
            if not lam:  # the scores' spread moves into the loadings, which saves most sweeps
                loadings *= np.sqrt(np.diag(gram))[:, None]
            if self.equal_noise:
                residual[:] = residual.mean()
            noise = np.maximum(residual, self.noise_floor)

    def _expect(
        self, loadings: np.ndarray, noise: np.ndarray, variances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The means over subjects of z·xᵀ and of z·zᵀ, and the model's misfit."""
        weighted = loadings / noise
        precision = np.eye(len(loadings)) + weighted @ loadings.T
        uncertainty = np.linalg.inv(precision)
        evidence = weighted @ self.root.T
        scores = uncertainty @ evidence
        log_det = np.log(noise).sum() + np.linalg.slogdet(precision)[1]
        trace = (variances / noise).sum() - np.vdot(scores, evidence)
        return scores @ self.root, uncertainty + scores @ scores.T, float(log_det + trace)

    def _update_loadings(
        self,
        loadings: np.ndarray,
        pulls: np.ndarray,
        gram: np.ndarray,
        levels: np.ndarray,
        keep_zeros: bool,
    ) -> None:
        """The paper's soft-thresholded update of one column at a time."""
        threshold, ridge = self.l1_ratio * levels, (1 - self.l1_ratio) * levels
        lowest = -np.inf if self.nonnegative else -threshold
        for r, column in enumerate(loadings):
            pull = pulls[r] - gram[r] @ loadings + gram[r, r] * column
            shrunk = (pull - np.minimum(np.maximum(pull, lowest), threshold)) / (gram[r, r] + ridge)
            column[:] = shrunk * (column != 0) if keep_zeros else shrunk

    def _penalty(self, loadings: np.ndarray) -> float:
        ridge = (1 - self.l1_ratio) / 2 * np.vdot(loadings, loadings)
        return float(ridge + self.l1_ratio * np.abs(loadings).sum())
