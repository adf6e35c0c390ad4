"""Fits to a large tensor, in memory or in a file, with most sweeps on a compressed stand-in."""

from dataclasses import replace

import numpy as np

from engine.solvers import bcd
from engine.solvers.objective import Fit, Objective, Stopping
from engine.solvers.starts import random_start
from engine.tensors.cells import Cells
from engine.tensors.compression import CompressedCells, compress, is_worth_compressing

# Times `tol`: a real sweep that gains less is the last. What the stand-in left out comes back
# almost whole in one sweep, and the next gains a fraction of that.
_FINISH = 400
_HOLES_POWER = 3  # of the observed share, which lowers that: filled holes hold a sweep back
_SPENT_SHARE = 50  # a stand-in that used all its sweeps leaves the real tensor one in this many
_PILOT = Stopping(1e-4, 30, patience=1)  # its error matters, and its factors do not
_CORRECTION = Stopping(0.1, 5, patience=1)  # on the real tensor: few cells make a noisy stand-in
# Of the last round's error: the pilot's ridge removes smaller components. They would fit the
# faults of the filling, and so keep them.
_PILOT_LEAST = 0.03
_MOST_ROUNDS = 6  # of filling the holes; exact data would go on gaining severalfold in each
_STEADY = 0.8  # of the last round's error
# Of the energy. Under more noise, small sparse components lie outside the leading subspaces, and
# only sweeps of the real tensor find them.
_LEAST_SIGNAL = 0.25
_FAITHFUL = 0.05  # the stand-in's error may differ from the real one by this share


def make_stand_in(objective: Objective, rank: int) -> CompressedCells | None:
    """For fits of up to this rank. None where it would save too little, or mislead."""
    cells = objective.cells
    if not is_worth_compressing(cells, rank):
        return None
    stand_in: CompressedCells | None
    if cells.observed_share == 1:
        stand_in = compress(cells, rank, _no_model(cells), cells.energy)
    else:
        stand_in = _through_holes(objective, rank)
    return stand_in if stand_in and stand_in.signal_share >= _LEAST_SIGNAL else None


def _no_model(cells: Cells) -> list[np.ndarray]:
    return cells.split(np.zeros((1, sum(cells.shape))))


def _through_holes(objective: Objective, rank: int) -> CompressedCells | None:
    """Holes are filled from a pilot fit, which is made on a first stand-in, and so on until the
    pilot stops improving. The seed is fixed, so that the stand-in depends on the tensor alone.

    None where the holes are too orderly to average out.
    """
    cells = objective.cells
    model, error = _no_model(cells), cells.energy
    free = replace(objective.with_ridge_alone(), nonnegative=(False,) * len(cells.shape))
    start = random_start(free, rank, np.random.default_rng(0))
    for _ in range(_MOST_ROUNDS):
        stand_in = compress(cells, rank, model, error)
        on_stand_in = replace(free, cells=stand_in)
        lam = (_PILOT_LEAST * error / cells.observed_share) ** (1 - 1 / len(cells.shape)) / 2
        pilot = bcd.minimise(on_stand_in, start, 0.0, _PILOT).stacked
        pilot = bcd.minimise(on_stand_in, pilot, lam, _PILOT).stacked
        pilot = bcd.minimise(free, pilot, lam * cells.observed_share, _CORRECTION).stacked
        if not len(pilot):
            return None
        model = cells.split(pilot)
        before, error = error, cells.squared_error(model)
        if error > _STEADY * before:
            break
    strongest = cells.split(pilot[[cells.explained(model).argmax()]])
    estimate = stand_in.squared_error(strongest) * cells.observed_share
    real = cells.squared_error(strongest)
    is_faithful = abs(estimate - real) <= _FAITHFUL * real and error <= before / _STEADY
    return stand_in if is_faithful else None


def minimise(
    objective: Objective,
    stand_in: CompressedCells,
    start: np.ndarray,
    lam: float,
    stopping: Stopping,
    support: np.ndarray | None = None,
) -> Fit:
    """As `bcd.minimise`. The real tensor has the last word, and gives the error."""
    small = replace(objective, cells=stand_in.narrowed(len(start)))
    share = objective.cells.observed_share
    rough = bcd.minimise(small, start, lam / share, stopping, support)
    support = None if support is None else rough.stacked != 0
    stopping = replace(stopping, tol=_FINISH * share**_HOLES_POWER * stopping.tol)
    if not rough.converged:
        stopping = replace(stopping, max_iter=max(stopping.max_iter // _SPENT_SHARE, 1))
    fit = bcd.minimise(objective, rough.stacked, lam, stopping, support)
    converged = fit.converged and rough.converged
    return replace(fit, converged=converged, iterations=rough.iterations + fit.iterations)
