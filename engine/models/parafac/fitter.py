"""One tensor with one set of settings: the fits that paths and single fits are made of."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.models.parafac.grid import first_lambda, removal_levels
from engine.models.parafac.room import require_room
from engine.path.settings import PathSettings
from engine.solvers import adamax, bcd, huber
from engine.solvers.bottleneck import through_bottleneck
from engine.solvers.compressed import CompressedSolver, compressed_huber_solver, compressed_solver
from engine.solvers.growth import determined_rank, grown_start, needs_growing, useful_rank
from engine.solvers.losses import Loss, fits_as_well
from engine.solvers.objective import Fit, Objective, Stopping, estimate_variances, stack
from engine.solvers.solution import Solution
from engine.solvers.starts import clear_unseen, like_components, nvecs_start, random_start
from engine.tensors.cells import Cells, open_cells
from engine.tensors.cells.huber import huber_cells

_WARM_UP_TOL, _WARM_UP_SWEEPS = 1e-4, 100  # the first step carries on from there
_FAINT = 0.3  # the size of columns that join a fitted model: enough to grow, too little to upset it
_NEGLIGIBLE = 1e-5  # of the λ that would remove a starting component
_LEAD_UP = 3  # times λ, from one fit to the next: a longer stride would lose real components
_REVIVALS = 3  # a component that dies so often has nothing to fit
# Counts cannot be compressed. From about 65,000 of them, a penalised fit within a path stops at
# this many times `tol`: its refit does not, and the next step carries on from it.
_COSTLY, _ON_THE_WAY = 1 << 20, 10


class Fitter:
    """Holds the objective, and fits it at any λ from any start."""

    def __init__(self, tensor: Any, settings: PathSettings, init: Solution | None = None) -> None:
        self.settings, self.init = settings, init
        self._rank = max(settings.max_rank, init.rank if init else 0)
        cells = open_cells(tensor)
        if init and init.shape != cells.shape:
            raise InputError(
                f"The starting solution has shape {init.shape}, but the tensor has {cells.shape}."
            )
        require_room(cells, self._rank if init else useful_rank(cells, self._rank), settings)
        sweeps = min(2 * PathSettings().sweep_limit(self._rank), _WARM_UP_SWEEPS)
        self._warming = Stopping(_WARM_UP_TOL, sweeps)
        self._pilot = np.empty((0, sum(cells.shape)))
        if settings.loss == "huber":
            self.objective = self._for_starts = self._objective(huber.winsorised(cells))
            cutoff = init.huber_cutoff if init else None
            robust = huber_cells(cells, cutoff) if cutoff else self._calibrated(cells)
            self.objective = replace(self.objective, cells=robust)
        else:
            self.objective = self._for_starts = self._objective(Loss(settings.loss).of(cells))

    def start(self, lam: float | None = None) -> np.ndarray:
        """Factors to begin from: the solution given, or a cold start warmed up.

        Zero factors are a fixed point, so a cold start at a large λ would lose real components
        for good. It is first fitted at a negligible λ, then led up towards `lam`.
        """
        if self.init:
            stacked = clear_unseen(self.objective.cells, stack(self.init))
            return np.abs(stacked) if self.settings.loss == "poisson" else stacked
        most = useful_rank(self.objective.cells.source, self._rank) if lam is None else self._rank
        stacked = self._warm_up(most)
        if lam is None:
            return stacked
        level = first_lambda(self.objective, stacked)
        while level < lam and len(stacked):
            stacked = self._minimise(stacked, level, self._warming).stacked
            level *= _LEAD_UP
        return stacked

    def cold_start(self, rng: np.random.Generator) -> np.ndarray:
        """The factors that `init` names, before any fitting."""
        if self.settings.init == "nvecs":
            return nvecs_start(self._for_starts, self._rank, rng)
        # Compression fills the holes, but Huber's pilot and the stochastic solver start without it.
        is_plain = self.settings.loss == "squared" and self.settings.solver != "adamax"
        grows = needs_growing(self._for_starts.cells) and not (is_plain and self._compressed)
        return (grown_start if grows else random_start)(self._for_starts, self._rank, rng)

    def penalised(self, start: np.ndarray, lam: float) -> Solution:
        """The elastic-net solution at `lam`."""
        start = self.objective.balanced(start)[0]
        return self.objective.solution(self._minimise(start, lam, self._stopping(start)), lam)

    def attempt(self, start: np.ndarray, lam: float, least_rank: int) -> Solution | None:
        """The same, or None as soon as the rank falls below `least_rank`."""
        start = self.objective.balanced(start)[0]
        stopping = replace(self._stopping(start), least_rank=max(least_rank, 1))
        if self.settings.loss == "poisson" and self.objective.cells.cost >= _COSTLY:
            stopping = replace(stopping, tol=_ON_THE_WAY * stopping.tol)
        fit = self._minimise(start, lam, stopping)
        return self.objective.solution(fit, lam) if len(fit.stacked) >= least_rank else None

    def refit(
        self, penalised: Solution, earlier: Solution | None = None, ridge: float = 0.0
    ) -> Solution:
        """Minimise the loss over a solution's non-zero entries, which undoes the shrinkage.

        An `earlier` refit of much the same components is a closer start than the shrunk ones.
        `ridge` keeps the penalty ridge/2 · Σ‖a‖² on every column.
        """
        shrunk = stack(penalised)
        support = shrunk != 0
        closer = like_components(penalised, earlier) if earlier else None
        if closer is not None:
            fit = self._unpenalised(closer * support, ridge, support)
            refit = self.objective.solution(fit, penalised.lam)
            if refit.rank == penalised.rank and fits_as_well(refit, penalised):
                return refit
        return self.objective.solution(self._unpenalised(shrunk, ridge, support), penalised.lam)

    def _unpenalised(self, start: np.ndarray, ridge: float, support: np.ndarray) -> Fit:
        fit = self._minimise(start, ridge, self._stopping(start), support)
        further = through_bottleneck(self.objective.cells, fit.stacked, self.settings.tol)
        if not further or self.settings.max_iter or len(fit.stacked) < len(start):
            return fit
        more = self._minimise(fit.stacked, ridge, further, support)
        converged = fit.converged or more.converged
        return replace(more, converged=converged, iterations=fit.iterations + more.iterations)

    def _objective(self, cells: Cells) -> Objective:
        settings, modes = self.settings, len(cells.shape)
        if settings.prior == "data":
            precisions = 1 / np.concatenate(estimate_variances(cells, self._rank))
        else:
            precisions = np.ones(sum(cells.shape))
        ratios, nonnegative = settings.l1_ratios(modes), settings.nonnegative_modes(modes)
        return Objective(cells, precisions, ratios, nonnegative)

    def _calibrated(self, cells: Cells) -> Cells:
        """Under Huber's loss. Its pilot has no more components than leave the noise to be seen."""
        rng = np.random.default_rng(self.settings.random_state)
        start = self.start() if self.init else self.cold_start(rng)
        start = self.objective.balanced(start[: determined_rank(cells)])[0]
        robust, self._pilot = huber.calibrate(cells, self.objective, start, self._negligible(start))
        return robust

    def _stopping(self, start: np.ndarray) -> Stopping:
        return Stopping(self.settings.tol, self.settings.sweep_limit(len(start)), patience=1)

    def _minimise(
        self, start: np.ndarray, lam: float, stopping: Stopping, support: np.ndarray | None = None
    ) -> Fit:
        if self.settings.solver == "adamax" and support is None:  # refits are always exact
            given = self.settings
            sampling = adamax.Sampling(given.batch_sizes, given.step_size, given.random_state)
            return adamax.minimise(self.objective, start, lam, stopping, sampling)
        objective = self.objective if support is None else self.objective.with_ridge_alone()
        return (self._compressed or bcd).minimise(objective, start, lam, stopping, support)

    @cached_property
    def _compressed(self) -> CompressedSolver | None:
        fits = len(self.settings.lambdas or ()) or self.settings.n_steps
        if self.settings.loss == "huber":
            return compressed_huber_solver(self.objective, self._rank, fits, self._pilot)
        return compressed_solver(self.objective, self._rank, fits)

    def _warm_up(self, most: int) -> np.ndarray:
        rng = np.random.default_rng(self.settings.random_state)
        stacked = self.cold_start(rng)[:most]
        if not (rank := len(stacked)):
            return stacked
        if len(self._pilot) == rank:
            return self._pilot
        if len(self._pilot):
            stacked = np.vstack([self._pilot, _FAINT * stacked[len(self._pilot) :]])
        lam = self._negligible(stacked)
        stacked = self._minimise(self.objective.balanced(stacked)[0], lam, self._warming).stacked
        # A sign constraint can clip a whole column to zero in the first sweeps; try those again.
        for _ in range(_REVIVALS if any(self.objective.nonnegative) else 0):
            if len(stacked) < rank:
                fresh = _FAINT * random_start(self._for_starts, rank - len(stacked), rng)
                stacked = self._minimise(np.vstack([fresh, stacked]), lam, self._warming).stacked
        return stacked

    def _negligible(self, stacked: np.ndarray) -> float:
        levels = removal_levels(self.objective, stacked)
        return _NEGLIGIBLE * float(levels.min()) if len(levels) else 0.0
