"""The objective that every solver minimises, and the rule that stops them.

    ½‖(Z − [[A]]) ∘ Δ‖² + λ Σₙ Σᵣ [ (1 − α)/2 · aᵀRₙ⁻¹a + α‖a‖₁ ]

Δ marks the observed cells, a is column r of mode n's factor, and each Rₙ is diagonal.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.solvers.kernels.descent import rebalance
from engine.solvers.solution import Solution, standard_form
from engine.tensors.cells import Cells
from engine.tensors.kernels.threads import threads_for

_VARIANCE_FLOOR = 1e-8  # as a share of the mode's mean variance, so that units do not matter


def estimate_variances(cells: Cells, rank: int) -> list[np.ndarray]:
    """The diagonal of each Rₙ: a slice's energy over rank · θ^(N−1), θ = (‖Z‖² / rank)^(1/N).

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
    squared_error: float | None = None  # where the solver knows it exactly


@dataclass(frozen=True, eq=False)
class Objective:
    """Everything about the problem except λ."""

    cells: Cells
    precisions: np.ndarray  # the diagonals of every Rₙ⁻¹, side by side
    l1_ratios: tuple[float, ...]  # α, for each mode
    nonnegative: tuple[bool, ...]

    @cached_property
    def least_energy(self) -> float:
        """A component this small is lost in the data's rounding, and counts as dead."""
        return float(np.finfo(self.cells.result_dtype).eps) ** 2 * self.cells.energy

    def ridge(self, lam: float) -> np.ndarray:
        """λ(1 − α)/Rₙ, for every index of every mode."""
        return lam * (1 - np.repeat(self.l1_ratios, self.cells.shape)) * self.precisions

    def thresholds(self, lam: float) -> np.ndarray:
        """λα, for each mode."""
        return lam * np.array(self.l1_ratios)

    def balanced(self, stacked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The living components at their best scaling, and each one's penalty at λ = 1."""
        stacked = stacked.copy()
        penalty = self.ridge(1.0), self.thresholds(1.0)
        penalties = rebalance(stacked, self.cells.offsets, *penalty, self.least_energy)
        return stacked[penalties >= 0], penalties[penalties >= 0]

    def solution(self, fit: Fit, lam: float) -> Solution:
        """A solver's result in the form that users see."""
        cells, factors = self.cells, self.cells.split(fit.stacked)
        squared_error = fit.squared_error
        if squared_error is None:
            with threads_for(cells.cost * len(fit.stacked)):
                squared_error = cells.squared_error(factors) if len(fit.stacked) else cells.energy
        raw_factors = [factor.T.astype(cells.result_dtype) for factor in factors]
        return Solution(
            standard_form(raw_factors, self.nonnegative),
            float(np.sqrt(squared_error / cells.energy)) if cells.energy else 0.0,
            fit.converged,
            fit.iterations,
            float(lam),
        )


def stack(solution: Solution) -> np.ndarray:
    """A solution's factors side by side, as solvers take them."""
    return np.ascontiguousarray(np.vstack(solution.raw_factors).T, dtype=np.float64)
