"""Stochastic block coordinate descent with Adamax steps: the paper's Algorithm 4.

A step draws some indices of every mode, and moves each column towards its optimum as estimated
from the fibres through those indices. No other cell is read, not even to decide when to stop.
docs/stochastic.md lists where this departs from the printed algorithm.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import ceil, prod

import numpy as np

from engine.errors import InputError
from engine.solvers.kernels.adamax import move_columns, subtract_model
from engine.solvers.objective import Fit, Objective, Stopping
from engine.tensors.kernels.threads import threads_for
from engine.tensors.products import khatri_rao

STEP_SIZE = 0.15  # as a share of a column's length, so that units do not matter
_CUT = 0.2  # the paper's
# For each step size in turn: the steps in a round, and the idle rounds in a row that end it.
_SCHEDULE = ((15, 3), (20, 2), (30, 1))
_USUAL_TOL, _FINEST_TOL = 1e-5, 1e-8  # the schedule suits the first; the second takes ten times it
_DRIFTING = 0.2  # the cosine between two rounds' moves from which they go the same way
_FALLING = 0.8  # a new low must be this share of the old one, or less
_FEWEST_FIBRES, _FIBRES_A_COMPONENT = 150, 12  # with fewer, sampling noise removes components
_FIRST_MULTIPLE, _MULTIPLE_GROWTH = 0.5, 1.05  # of a length's root: a fine search from below
_FADED = 1e-3  # a component's energy over its penalty, far below that of any minimum


@dataclass(frozen=True)
class Sampling:
    """What is particular to the stochastic solver. None means the default."""

    batch_sizes: Sequence[int] | None = None
    step_size: float | None = None
    seed: int = 0


def minimise(
    objective: Objective,
    start: np.ndarray,
    lam: float,
    stopping: Stopping,
    sampling: Sampling,
) -> Fit:
    """Descend from `start` (rank × total length).

    An iteration is a round of steps. When a round no longer goes on in the direction of the one
    before, what moves the factors is sampling noise: the step is cut, and in the end the fit stops.
    """
    descent = _Descent(objective, start, lam, sampling)
    with threads_for(descent.cells_a_step * len(start)):
        return _descend(descent, stopping)


def _descend(descent: "_Descent", stopping: Stopping) -> Fit:
    rounds = 0
    # A slower drift takes a longer round to stand out from the noise.
    stretch = round((_USUAL_TOL / np.clip(stopping.tol, _FINEST_TOL, _USUAL_TOL)) ** (1 / 3))
    for cuts, (steps, patience) in enumerate(_SCHEDULE):
        watch = _Watch()
        while watch.idle < patience:
            if not stopping.goes_on(len(descent.stacked), 0, rounds):
                return Fit(descent.stacked, not len(descent.stacked), rounds)
            rounds += 1
            before = descent.stacked.copy()
            value = descent.take_steps(stretch * steps, _CUT**cuts)
            if len(descent.stacked) < len(before):
                continue
            move = descent.move_since(before)
            if np.vdot(move, move) <= stopping.tol * value * _CUT**cuts:
                return Fit(descent.stacked, True, rounds)
            watch.note(move, np.append(descent.energies(), value))
    return Fit(descent.stacked, True, rounds)


def batch_sizes_for(shape: Sequence[int], rank: int, given: Sequence[int] | None) -> list[int]:
    """The indices to draw from each mode. By default in proportion to the root of its length,
    and as few as give every mode enough fibres to tell the components apart."""
    if given is not None:
        if len(given) != len(shape):
            raise InputError(
                f"batch_sizes needs one number for each of the tensor's {len(shape)} modes, "
                f"not {len(given)}."
            )
        return [min(size, length) for size, length in zip(given, shape, strict=True)]
    wanted = max(_FEWEST_FIBRES, _FIBRES_A_COMPONENT * rank)
    multiple = _FIRST_MULTIPLE
    while True:
        sizes = [min(ceil(multiple * length**0.5), length) for length in shape]
        pairs = zip(sizes, shape, strict=True)
        if all(prod(sizes) // s >= min(wanted, prod(shape) // length) for s, length in pairs):
            return sizes
        multiple *= _MULTIPLE_GROWTH


def cells_a_step(shape: Sequence[int], sizes: Sequence[int]) -> int:
    """The cells that one step reads."""
    return sum(prod(sizes) // size * length for size, length in zip(sizes, shape, strict=True))


class _Watch:
    """Tells progress from sampling noise, round by round, at one step size."""

    def __init__(self) -> None:
        self.idle = 0  # rounds in a row without progress
        self._move, self._lowest = np.empty(0), np.empty(0)

    def note(self, move: np.ndarray, levels: np.ndarray) -> None:
        """Progress is a move in the direction of the last, or a clear new low in any of `levels`:
        the objective, and each component's energy, which falls as the component dies."""
        if move.shape != self._move.shape:
            self.idle, self._move, self._lowest = 0, move, levels
            return
        lengths = np.linalg.norm(move) * np.linalg.norm(self._move)
        is_drifting = np.vdot(move, self._move) > _DRIFTING * lengths
        is_falling = (levels < _FALLING * self._lowest).any()
        self.idle = 0 if is_drifting or is_falling else self.idle + 1
        self._move, self._lowest = move, np.minimum(levels, self._lowest)


class _Descent:
    """The factors and Adamax's memory, at one λ."""

    def __init__(
        self, objective: Objective, start: np.ndarray, lam: float, sampling: Sampling
    ) -> None:
        self._cells = cells = objective.cells
        self._penalty = objective.penalty(lam)
        self._sizes = batch_sizes_for(cells.shape, len(start), sampling.batch_sizes)
        self.cells_a_step = cells_a_step(cells.shape, self._sizes)
        # Seeded by λ too, so that a fit does not depend on which fits came before it.
        self._rng = np.random.default_rng([sampling.seed, int(np.float64(lam).view(np.uint64))])
        self._seen = np.concatenate(
            [counts * len(counts) / prod(cells.shape) for counts in cells.slice_counts]
        )
        self.stacked = start.copy()
        self._moments = np.zeros(start.shape)
        self._reaches = (sampling.step_size or STEP_SIZE) * np.sqrt(self._squared_lengths())
        self._peaks = np.zeros(self._reaches.shape)
        self._steps = 0

    def take_steps(self, steps: int, damping: float) -> float:
        """Returns the mean objective on the way, as estimated from the samples."""
        total = 0.0
        for _ in range(steps):
            if len(self.stacked):
                total += 0.5 * self._step(damping) + self._rebalance()
        return total / steps

    def energies(self) -> np.ndarray:
        return self._squared_lengths().prod(axis=0)

    def move_since(self, before: np.ndarray) -> np.ndarray:
        """Each entry's move, in units of its effect on the model."""
        others = (self.energies() / self._squared_lengths()).T
        curvatures = np.repeat(others, self._cells.shape, axis=1) * self._seen
        return (self.stacked - before) * np.sqrt(curvatures)

    def _step(self, damping: float) -> float:
        """Move every column once. Returns an estimate of the squared error."""
        cells, edges = self._cells, self._cells.offsets.tolist()
        self._steps += 1
        picks = [
            np.sort(self._rng.choice(length, size, replace=False, shuffle=False))
            for length, size in zip(cells.shape, self._sizes, strict=True)
        ]
        factors = cells.split(self.stacked)
        grams = [factor @ factor.T for factor in factors[1:]]
        loss = 0.0
        for mode, factor in enumerate(factors):
            fibres = cells.fibres(mode, picks)
            others = [factors[n][:, picks[n]] for n in range(len(factors)) if n != mode]
            patterns = khatri_rao([other.astype(cells.dtype) for other in others])
            residual = patterns.T @ factor.astype(cells.dtype)
            scale = prod(cells.shape) / fibres.size
            loss += scale * subtract_model(fibres.ravel(), residual.ravel())
            move_columns(
                self.stacked, self._moments, self._peaks[mode], self._reaches[mode],
                edges[mode], scale * (patterns @ residual).astype(np.float64),
                reduce(np.multiply, grams), self._seen, *self._penalty.in_mode(mode),
                self._steps, damping,
            )  # fmt: skip
            grams = [*grams[1:], factor @ factor.T]
        return loss / len(factors)

    def _rebalance(self) -> float:
        """Give each component its best scaling, drop the dead ones, and return the penalty.

        Averaged steps only approach zero, so a component also counts as dead once its penalty
        dwarfs all that it could explain, which is so at no minimum.
        """
        penalties, alive = self._penalty.rebalance(self.stacked)
        alive &= self.energies() > _FADED * penalties
        if not alive.all():
            self.stacked, self._moments = self.stacked[alive], self._moments[alive]
            self._peaks = np.ascontiguousarray(self._peaks[:, alive])
            self._reaches = np.ascontiguousarray(self._reaches[:, alive])
        return float(penalties[alive].sum())

    def _squared_lengths(self) -> np.ndarray:
        """Modes × rank."""
        return np.add.reduceat(self.stacked**2, self._cells.offsets[:-1], axis=1).T.copy()
