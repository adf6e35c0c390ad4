"""Fits to a large tensor, in memory or in a file, with most sweeps on a compressed stand-in."""

from dataclasses import replace

import numpy as np

from engine.solvers import bcd
from engine.solvers.objective import Fit, Objective, Stopping
from engine.solvers.starts import random_start
from engine.tensors.compression import CompressedCells, compress, is_worth_compressing

# Times `tol`: a real sweep that gains less is the last. What the stand-in left out comes back
# almost whole in one sweep, and the next gains a tenth as much or less.
_FINISH = 200
_SPENT_SHARE = 50  # a stand-in that used all its sweeps leaves the real tensor one in this many
_PILOT = Stopping(1e-4, 60, patience=1)  # its error matters, and its factors do not
_PILOT_RIDGE = 1e-6  # of the λ that would remove everything: it keeps the pilot bounded
_MOST_ROUNDS = 6  # of filling the holes; each takes exact data's error down by tenfold or more
_STEADY = 0.8  # of the last round's error
_FAITHFUL = 0.05  # the stand-in's error may differ from the real one by this share


def make_stand_in(objective: Objective, rank: int) -> CompressedCells | None:
    """None where it would save too little, or where the holes are too orderly to average out.

    Holes are filled from a pilot fit, which is made on a first stand-in, and so on until the
    pilot stops improving. The seed is fixed, so that the stand-in depends on the tensor alone.
    """
    cells = objective.cells
    if not is_worth_compressing(cells, rank):
        return None
    model, error = cells.split(np.zeros((1, sum(cells.shape)))), cells.energy
    if cells.observed_share == 1:
        return compress(cells, rank, model, error)
    free = replace(objective.with_ridge_alone(), nonnegative=(False,) * len(cells.shape))
    pilot = random_start(free, rank, np.random.default_rng(0))
    lam = _PILOT_RIDGE * cells.energy ** (1 - 1 / len(cells.shape))
    for _ in range(_MOST_ROUNDS):
        stand_in = compress(cells, rank, model, error)
        pilot = bcd.minimise(replace(free, cells=stand_in), pilot, lam, _PILOT).stacked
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
    rough = bcd.minimise(small, start, lam / objective.cells.observed_share, stopping, support)
    support = None if support is None else rough.stacked != 0
    stopping = replace(stopping, tol=_FINISH * stopping.tol)
    if not rough.converged:
        stopping = replace(stopping, max_iter=max(stopping.max_iter // _SPENT_SHARE, 1))
    fit = bcd.minimise(objective, rough.stacked, lam, stopping, support)
    converged = fit.converged and rough.converged
    return replace(fit, converged=converged, iterations=rough.iterations + fit.iterations)
