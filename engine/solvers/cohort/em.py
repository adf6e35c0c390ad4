"""Loadings, noise and the traits' correlations by expectation–maximisation, on S alone.

A sweep's cost does not depend on the number of subjects.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.solvers.objective import Stopping

LEAST_NOISE = 0.02  # of a measure's variance; without a floor, one may pass for its own trait
# The traits' correlations are shrunk by this and λ. Two traits could otherwise become nearly one,
# with large loadings that cancel.
_APART = 0.01


@dataclass(frozen=True, eq=False)
class FactorModel:
    """What just two measures share has a column in `doublets`. It is no trait and is not shown, but
    left unexplained it would draw the traits to itself."""

    loadings: np.ndarray  # W, measures × rank
    noise: np.ndarray  # ψ, a variance for each measure
    among: np.ndarray  # Φ, the traits' correlations
    doublets: np.ndarray  # measures × their number; they correlate with nothing
    misfit: float = np.nan  # log det Σ + trace(Σ⁻¹S)
    converged: bool = True
    iterations: int = 0

    @classmethod
    def of(cls, loadings: np.ndarray, noise: np.ndarray, among: np.ndarray) -> "FactorModel":
        return cls(loadings, noise, among, loadings[:, :0])

    @property
    def rank(self) -> int:
        return int(self.loadings.shape[1])

    @property
    def own_variances(self) -> np.ndarray:
        """The share of each trait that the others do not predict."""
        return 1 / np.diag(np.linalg.inv(self.among))

    def with_doublets(self) -> tuple[np.ndarray, np.ndarray]:
        """The loadings and the correlations of the traits, and then of the doublets."""
        columns = np.hstack([self.loadings, self.doublets])
        among = np.eye(columns.shape[1])
        among[: self.rank, : self.rank] = self.among
        return np.ascontiguousarray(columns), among

    def without(self, trait: int, pair: np.ndarray | None = None) -> "FactorModel":
        """What the other traits predict of it goes to them, and the rest to the noise or, for a
        `pair` of measures, to a doublet."""
        kept = np.delete(np.arange(self.rank), trait)
        among, lost = self.among[np.ix_(kept, kept)], self.loadings[:, trait]
        loadings = self.loadings[:, kept] + np.outer(
            lost, np.linalg.solve(among, self.among[kept, trait])
        )
        own, doublets = lost * np.sqrt(self.own_variances[trait]), self.doublets
        if pair is not None and not (doublets[pair] != 0).all(axis=0).any():
            doublet = np.where(np.isin(np.arange(len(own)), pair), own, 0)
            own, doublets = own - doublet, np.column_stack([doublets, doublet])
        return FactorModel(loadings, self.noise + own**2, among, doublets)


@dataclass(frozen=True, eq=False)
class FactorObjective:
    """Everything about the problem except λ."""

    root: np.ndarray  # rootᵀ·root = S, whose diagonal is 1
    l1_ratio: float = 1.0
    nonnegative: bool = False
    equal_noise: bool = False

    def minimise(
        self, start: FactorModel, lam: float, stopping: Stopping, keep_zeros: bool = False
    ) -> FactorModel:
        from engine.solvers.cohort.kernels import update_loadings

        (loadings, among), noise = start.with_doublets(), start.noise
        is_trait = np.arange(len(among)) < start.rank
        before, sweeps, apart = np.inf, 0, _APART + lam
        while True:
            alive = (
                np.count_nonzero(loadings, axis=0) > 1
            )  # of one measure, the noise can say the same
            if not alive.all():
                noise, is_trait = noise + (loadings[:, ~alive] ** 2).sum(axis=1), is_trait[alive]
                loadings, among = loadings.compress(alive, axis=1), among[np.ix_(alive, alive)]
            pulls, gram, known, misfit = self._expect(loadings, noise, among)
            # The misfit's zero is arbitrary, so changes are measured against one a measure.
            settled = abs(before - misfit) <= stopping.tol * len(noise)
            if settled or sweeps == stopping.max_iter:
                traits = loadings[:, is_trait], noise, among[np.ix_(is_trait, is_trait)]
                return FactorModel(*traits, loadings[:, ~is_trait], misfit, settled, sweeps)
            before, sweeps = misfit, sweeps + 1
            # Chance pulls as much less on a trait as its scores are less well known.
            levels, held = lam * np.sqrt(known) * is_trait, ~is_trait | keep_zeros
            update_loadings(
                loadings, pulls, gram, levels, self.l1_ratio, is_trait & self.nonnegative, held
            )
            residual = 1 - ((2 * pulls - loadings @ gram) * loadings).sum(axis=1)
            noise = np.maximum(
                np.full_like(noise, residual.mean()) if self.equal_noise else residual, LEAST_NOISE
            )
            # The scores' spread moves into the loadings, which saves most sweeps.
            spreads = np.sqrt(np.diag(gram))
            among = gram / np.outer(spreads, spreads) * np.outer(is_trait, is_trait) / (1 + apart)
            np.fill_diagonal(among, 1)
            loadings = shrunk_to_unit(loadings * spreads, among, 0.0)[0]

    def _expect(
        self, loadings: np.ndarray, noise: np.ndarray, among: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """The means over subjects of x·zᵀ and of z·zᵀ, the expected scores' variances, and the
        model's misfit."""
        weighted = loadings / noise[:, None]
        information = loadings.T @ weighted
        spread = np.eye(len(among)) + among @ information
        uncertainty = np.linalg.solve(spread, among)
        uncertainty = (uncertainty + uncertainty.T) / 2
        if self._moments is None:
            pulls = self.root.T @ (self.root @ weighted) @ uncertainty
        else:
            pulls = self._moments @ weighted @ uncertainty
        log_det = np.log(noise).sum() + np.linalg.slogdet(spread)[1]
        trace = (1 / noise).sum() - np.vdot(pulls, weighted)
        known = uncertainty @ (weighted.T @ pulls)
        return pulls, uncertainty + known, np.diag(known), float(log_det + trace)

    @cached_property
    def _moments(self) -> np.ndarray | None:
        """S, where one product with it costs less than two with its root."""
        return self.root.T @ self.root if 2 * len(self.root) > self.root.shape[1] else None


def shrunk_to_unit(
    loadings: np.ndarray, among: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """Loadings that leave each standardised measure at least so much noise, and that noise."""
    common = ((loadings @ among) * loadings).sum(axis=1)
    kept = (1 - least) / np.maximum(common, 1 - least)
    return loadings * np.sqrt(kept)[:, None], 1 - common * kept
