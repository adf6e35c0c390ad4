"""The objective that every solver minimises, and the rule that stops them.

    ½‖(Z − [[A]]) ∘ Δ‖² + λ Σₙ Σᵣ [ (1 − α)/2 · aᵀRₙ⁻¹a + α‖a‖₁ ]

Δ marks the observed cells, a is column r of mode n's factor, and each Rₙ is diagonal. This is
the paper's equation (7). Under another loss, half the deviance takes the first term's place.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.solvers.kernels import descent
from engine.solvers.solution import Solution, standard_form
from engine.tensors.cells import Cells
from engine.tensors.kernels.threads import threads_for

_VARIANCE_FLOOR = 1e-8  # as a share of the mode's mean variance, so that units do not matter


def estimate_variances(cells: Cells, rank: int) -> list[np.ndarray]:
    """The diagonal of each Rₙ, by equation (33).

    That is a slice's energy over rank · θ^(N−1), where θ = (‖Z‖² / rank)^(1/N).
    Energies are scaled up by the share observed; an unobserved slice takes its mode's mean.
    """
    if cells.energy == 0:
        return [np.ones(length) for length in cells.shape]
    theta = (cells.energy / cells.observed_share / rank) ** (1 / len(cells.shape))
    variances = []
    for energies, counts in zip(cells.slice_energies, cells.slice_counts, strict=True):
        mean_squares = energies / np.maximum(counts, 1)
        mean_squares[counts == 0] = mean_squares[counts > 0].mean()
        shares = mean_squares / mean_squares.sum()
        variances.append(theta * np.maximum(shares, _VARIANCE_FLOOR / len(shares)))
    return variances


@dataclass(frozen=True)
class Stopping:
    """Stop when a sweep changes the objective by less than `tol` of its value."""

    tol: float
    max_iter: int
    patience: int = 2  # such sweeps in a row, since one small gain may only be an overshoot
    least_rank: int = 1  # give up once fewer components than this are alive

    def goes_on(self, rank: int, settled: int, sweeps: int) -> bool:
        return rank >= self.least_rank and settled < self.patience and sweeps < self.max_iter

    def has_settled(self, before: float, after: float, resolution: float = 0.0) -> bool:
        """`resolution` is the smallest change that rounding leaves measurable."""
        return abs(before - after) <= self.tol * abs(after) + resolution


@dataclass(frozen=True)
class Fit:
    """Where a solver stopped."""

    stacked: np.ndarray  # rank × total length, without dead components
    converged: bool
    iterations: int
    deviance: float | None = None  # where the solver knows it exactly


@dataclass(frozen=True, eq=False)
class Penalty:
    """The elastic net at one λ, and the sign constraints, as the kernels take them."""

    offsets: np.ndarray  # where each mode begins
    ridge: np.ndarray  # λ(1 − α)T of equation (22), for every index of every mode
    thresholds: np.ndarray  # λα of equation (24), for each mode
    nonnegative: tuple[bool, ...]
    least_energy: float  # of a living component

    def in_mode(self, mode: int) -> tuple[np.ndarray, float, bool]:
        return self.ridge, self.thresholds[mode], self.nonnegative[mode]

    def of(self, stacked: np.ndarray) -> float:
        return descent.penalty(stacked, self.offsets, self.ridge, self.thresholds)

    def rebalance(self, stacked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rescale components in place to their least penalty; return it, and which are alive."""
        return descent.rebalance(
            stacked, self.offsets, self.ridge, self.thresholds, self.least_energy
        )


@dataclass(frozen=True, eq=False)
class Objective:
    """Everything about the problem except λ."""

    cells: Cells  # with their loss
    precisions: np.ndarray  # the diagonals of every Rₙ⁻¹, side by side
    l1_ratios: tuple[float, ...]  # α, for each mode
    nonnegative: tuple[bool, ...]

    def penalty(self, lam: float) -> Penalty:
        cells, ratios = self.cells, np.array(self.l1_ratios)
        ridge = lam * (1 - np.repeat(ratios, cells.shape)) * self.precisions
        return Penalty(cells.offsets, ridge, lam * ratios, self.nonnegative, cells.least_energy)

    def with_ridge_alone(self) -> "Objective":
        """The same loss under the penalty λ/2 · Σ‖a‖²."""
        ratios = (0.0,) * len(self.l1_ratios)
        return replace(self, precisions=np.ones(len(self.precisions)), l1_ratios=ratios)

    def balanced(self, stacked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The living components at their best scaling, and each one's penalty at λ = 1."""
        stacked = stacked.copy()
        penalties, alive = self.penalty(1.0).rebalance(stacked)
        return stacked[alive], penalties[alive]

    def solution(self, fit: Fit, lam: float) -> Solution:
        """A solver's result in the form that users see."""
        cells, factors = self.cells, self.cells.split(fit.stacked)
        deviance, is_plain = fit.deviance, cells.source is cells
        with threads_for(cells.cost * len(fit.stacked)):
            if not len(fit.stacked):
                squared_error = cells.energy
                deviance = squared_error if is_plain else cells.deviance(factors)
            elif deviance is None:
                deviance, squared_error = cells.errors(factors)
            else:
                squared_error = deviance if is_plain else cells.squared_error(factors)
        raw_factors = [factor.T.astype(cells.result_dtype) for factor in factors]
        return Solution(
            standard_form(raw_factors, self.nonnegative),
            float(np.sqrt(squared_error / cells.energy)) if cells.energy else 0.0,
            fit.converged,
            fit.iterations,
            float(lam),
            loss=cells.loss,
            deviance=float(deviance),
            huber_cutoff=cells.cutoff,
        )


def stack(solution: Solution) -> np.ndarray:
    """A solution's factors side by side, as solvers take them."""
    return np.ascontiguousarray(np.vstack(solution.raw_factors).T, dtype=np.float64)
