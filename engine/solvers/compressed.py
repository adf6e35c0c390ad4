"""Fits to a large tensor, however it is stored, with most sweeps on its Tucker compression."""

from dataclasses import dataclass, replace

import numpy as np

from engine.solvers import bcd
from engine.solvers.huber import HUBER_SDS
from engine.solvers.objective import Fit, Objective, Stopping
from engine.solvers.starts import random_start
from engine.tensors.cells import Cells
from engine.tensors.cells.huber import HuberCells
from engine.tensors.compression import (
    CompressedCells,
    HalfCompressedCells,
    compress,
    is_worth_compressing,
)

# Times `tol`: a real sweep that gains less is the last. What compression left out comes back
# almost whole in one sweep, and the next gains a fraction of that.
_FINISH = 400
# Filled holes hold a sweep back, so that is lowered by this power of the observed share. Many
# holes are not filled, so the share counts as no less than this.
_HOLES_POWER, _LEAST_SCALE = 3, 0.5
_LEFT_OVER_SHARE = 50  # if all sweeps are used up, the real tensor still gets one in this many
_PILOT = Stopping(1e-4, 30, patience=1)  # its error matters, and its factors do not
_CORRECTION = Stopping(0.1, 5, patience=1)  # on the real tensor: few cells make a noisy filling
# Of the error: a pilot drops smaller components. They would fit the faults of the filling, and so
# keep them.
_PILOT_LEAST = 0.005
_MOST_ROUNDS = 6  # of filling the holes; exact data would go on gaining severalfold in each
_STEADY = 0.97  # of the last round's error: weak components show only once the rest fit well
_WORSE = 1.25  # times that error: the filling has led the pilot astray
# Of the energy. Under more noise, small sparse components lie outside the leading subspaces, and
# only sweeps of the real tensor find them.
_LEAST_SIGNAL = 0.25
# The compressed error may differ from the real one by this share, or by what chance gives a sum
# over few cells: this over the root of their number, as a product's squares have heavy tails.
_FAITHFUL, _CHANCE = 0.05, 12
_HUBER_LEAST = 0.03  # of the noise: a pilot's smaller components may only fit wild cells
_HUBER_REACH = 2.0  # times the pilot's error: by then a tenth fewer cells are within the cutoff
_FAR = 100  # times `tol`, beyond that reach: such a fit is far from the best, and its sweeps dear


@dataclass(frozen=True)
class CompressedSolver:
    """A complete tensor whose squared error, times `scale`, changes as the real deviance does."""

    cells: CompressedCells
    scale: float
    reach: float = np.inf  # the squared error up to which that holds
    half: HalfCompressedCells | None = None  # for the first sweep after the compressed ones

    def minimise(
        self,
        objective: Objective,
        start: np.ndarray,
        lam: float,
        stopping: Stopping,
        support: np.ndarray | None = None,
    ) -> Fit:
        """As `bcd.minimise`. The real tensor has the last word, and gives the error."""
        small = self.cells.narrowed(len(start))
        rough = bcd.minimise(
            replace(objective, cells=small), start, lam / self.scale, stopping, support
        )
        if not self._reaches(small, rough):
            stopping = replace(stopping, tol=_FAR * stopping.tol)
            return bcd.minimise(objective, start, lam, stopping, support)
        support = None if support is None else rough.stacked != 0
        held_back = max(self.scale, _LEAST_SCALE) ** _HOLES_POWER
        stopping = replace(stopping, tol=_FINISH * held_back * stopping.tol)
        if not rough.converged:
            stopping = replace(stopping, max_iter=max(stopping.max_iter // _LEFT_OVER_SHARE, 1))
        fit = self._finish(objective, rough.stacked, lam, stopping, support)
        converged = fit.converged and rough.converged
        return replace(fit, converged=converged, iterations=rough.iterations + fit.iterations)

    def _finish(
        self,
        objective: Objective,
        start: np.ndarray,
        lam: float,
        stopping: Stopping,
        support: np.ndarray | None,
    ) -> Fit:
        if not self.half:
            return bcd.minimise(objective, start, lam, stopping, support)
        once = replace(stopping, max_iter=1, patience=1)
        first = bcd.minimise(replace(objective, cells=self.half), start, lam, once, support)
        if first.converged:
            return first
        support = None if support is None else first.stacked != 0
        fit = bcd.minimise(objective, first.stacked, lam, stopping, support)
        return replace(fit, iterations=first.iterations + fit.iterations)

    def _reaches(self, small: CompressedCells, fit: Fit) -> bool:
        return self.reach == np.inf or small.squared_error(small.split(fit.stacked)) <= self.reach


def compressed_solver(objective: Objective, rank: int, fits: int) -> CompressedSolver | None:
    """For so many fits of up to this rank. None where it would save too little, or mislead."""
    cells = objective.cells
    if not is_worth_compressing(cells, rank, fits):
        return None
    if cells.observed_share < 1:
        return _through_holes(objective, rank)
    small = compress(cells, rank, _no_model(cells), cells.energy)
    if small.signal_share < _LEAST_SIGNAL:
        return None
    return CompressedSolver(small, 1.0, half=small.half_of(cells))


def compressed_huber_solver(
    objective: Objective, rank: int, fits: int, pilot: np.ndarray
) -> CompressedSolver | None:
    """Near a pilot fit, Huber's loss is the squared error of a tensor without the wild values."""
    cells = objective.cells
    assert isinstance(cells, HuberCells)
    if not len(pilot) or not is_worth_compressing(cells.source, rank, fits):
        return None
    noise = cells.observed * (cells.cutoff / HUBER_SDS) ** 2
    model = cells.split(pilot[cells.explained(cells.split(pilot)) >= _HUBER_LEAST * noise])
    cleaned, within = cells.cleaned(model)
    if not (plain := compressed_solver(replace(objective, cells=cleaned), rank, fits)):
        return None
    return CompressedSolver(
        plain.cells, plain.scale * within, _HUBER_REACH * plain.cells.squared_error(model)
    )


def _no_model(cells: Cells) -> list[np.ndarray]:
    return cells.split(np.zeros((1, sum(cells.shape))))


def _through_holes(objective: Objective, rank: int) -> CompressedSolver | None:
    """Holes are filled from a pilot fit, made on a first compression, and so on until the
    pilot stops improving. The seed is fixed, so that the result depends on the tensor alone.

    None where the holes are too orderly to average out.
    """
    cells, share = objective.cells, objective.cells.observed_share
    model, error = _no_model(cells), cells.energy
    free = replace(objective.with_ridge_alone(), nonnegative=(False,) * len(cells.shape))
    start = random_start(free, rank, np.random.default_rng(0))
    for _ in range(_MOST_ROUNDS):
        small, anchor, before = compress(cells, rank, model, error), model, error
        on_small = replace(free, cells=small)
        lam = (_PILOT_LEAST * error / share) ** (1 - 1 / len(cells.shape)) / 2
        pilot = bcd.minimise(on_small, start, 0.0, _PILOT).stacked
        pilot = bcd.minimise(on_small, pilot, lam, _PILOT).stacked
        pilot = bcd.minimise(free, pilot, lam * share, _CORRECTION).stacked
        if not len(pilot):
            return None
        model = cells.split(pilot)
        error = cells.squared_error(model)
        if error > _STEADY * before:
            break
    strongest = cells.split(pilot[[cells.explained(model).argmax()]])
    estimate = before + share * (small.squared_error(strongest) - small.squared_error(anchor))
    real = cells.squared_error(strongest)
    allowed = max(_FAITHFUL, _CHANCE / cells.observed**0.5)
    is_faithful = abs(estimate - real) <= allowed * real and error <= _WORSE * before
    has_signal = error <= (1 - _LEAST_SIGNAL) * cells.energy
    return CompressedSolver(small, share) if is_faithful and has_signal else None
