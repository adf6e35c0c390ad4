"""Whether one solution of a run is sound: every check, and its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.analysis.checks import verdicts
from engine.analysis.checks.core import core_consistency, why_no_core
from engine.analysis.checks.held_out import FOLDS, HeldOut
from engine.analysis.checks.outliers import Outliers, find_outliers
from engine.analysis.checks.repeats import RESAMPLES, Halves, Intervals, can_resample
from engine.analysis.checks.restarts import RESTARTS, Ratio, Restart
from engine.progress import Map, Progress
from engine.runs.run import Run
from engine.solvers.solution import Solution
from engine.tensors.blocks import stored_cells
from engine.tensors.sparse import SparseTensor
from engine.workers.analyses import Analyses
from engine.workers.jobs import Job

_QUICK_PASS = 5e8  # cells times rank, for a pass over the cells of under a second
_READING_RANK = 20  # below it, reading the cells is the cost


@dataclass(frozen=True, eq=False)
class Checks:
    """Whether one solution of a run is sound. A check that has not been run is None."""

    run: Run
    index: int
    penalised: bool
    held_out: HeldOut | None
    restarts: list[Restart] | None
    halves: Halves | None = None
    intervals: Intervals | None = None

    @property
    def solution(self) -> Solution:
        return self.run.steps[self.index].form(self.penalised)

    @cached_property
    def outliers(self) -> Outliers | None:
        if self._outliers_are_quick:
            return find_outliers(self.run.components(self.index, self.penalised))
        return self._jobs.outliers().result()

    @cached_property
    def agreement(self) -> np.ndarray | None:
        """For each component, the cosine between its counterparts in two halves of the samples."""
        return self.halves.agreement(self.solution, self.penalised) if self.halves else None

    @cached_property
    def why_no_core(self) -> str | None:
        return why_no_core(self.run.dataset, self.solution)

    @cached_property
    def core_consistency(self) -> float | None:
        if self.why_no_core:
            return None
        if self._core_is_quick:
            return core_consistency(self.run.dataset, self.solution)
        return self._jobs.core().result()

    @property
    def like_restarts(self) -> list[Restart]:
        """The restarts that differ from the run only in their start."""
        return [each for each in self.restarts or () if each.l1_ratio == self.run.settings.l1_ratio]

    @cached_property
    def verdicts(self) -> list[verdicts.Verdict]:
        noun = f"{self.run.dataset.sample_noun}s"
        return [
            verdicts.held_out_verdict(self.held_out, self.run.steps, self.index, self.penalised),
            verdicts.restarts_verdict(self.like_restarts, self.solution),
            verdicts.degeneracy_verdict(self.solution),
            verdicts.outliers_verdict(self.outliers, noun),
            verdicts.halves_verdict(self.agreement, noun, can_resample(self.run.dataset)),
            verdicts.core_verdict(self.core_consistency, self.why_no_core),
        ]

    @property
    def _jobs(self) -> Analyses:
        return Analyses(self.run, self.index, self.penalised)

    @property
    def _outliers_are_quick(self) -> bool:
        dataset = self.run.dataset
        cohort = dataset.cohort if dataset.is_subsample else None
        cells = cohort.values.size if cohort else stored_cells(dataset.tensor)
        return cells * max(self.solution.rank, _READING_RANK) <= _QUICK_PASS

    @property
    def _core_is_quick(self) -> bool:
        tensor = self.run.dataset.tensor
        if isinstance(tensor, SparseTensor):  # each listed cell meets the whole core
            return bool(len(tensor.values) * self.solution.rank**tensor.ndim <= _QUICK_PASS)
        return self._outliers_are_quick


def check_run(
    run: Run,
    index: int | None = None,
    penalised: bool | None = None,
    *,
    folds: int = FOLDS,
    restarts: int = RESTARTS,
    l1_ratios: Sequence[Ratio] = (),
    halves: bool = True,
    resamples: int = RESAMPLES,
    map: Map = map,
    progress: Progress | None = None,
) -> Checks:
    """Run every check on one step of a finished run.

    Results are saved with the run, and never computed twice.

    Parameters
    ----------
    run : a saved run, from `load_run`.
    index, penalised : the step, from 0, and which of its solutions. By default the picked one.
    folds : of the held-out check; 0 skips it.
    restarts : the paths to fit again from other starts; 0 skips them.
    l1_ratios : other values of l1_ratio, at each of which `restarts` paths are also fitted.
    halves : whether to fit two halves of the samples, to see which components repeat.
    resamples : the bootstrap draws behind the loadings' intervals; 0 skips them.
    map : may spread the fits over other processes, as an executor's `map` does.
    progress : called with the fraction done and a short message.

    Returns
    -------
    Checks : each check's result, or None where it was skipped, and their `verdicts`.

    Examples
    --------
    After `sparafac fit sample:serology --max-rank 4 --out my-run`:

    >>> from engine import check_run, load_run
    >>> checks = check_run(load_run("my-run"), folds=0, restarts=2)
    >>> checks.held_out is None, len(checks.restarts)
    (True, 2)
    """
    index, penalised = run.require_finished().resolve(index, penalised)
    jobs = Analyses(run, index, penalised)
    planned: list[Job[Any] | None] = [
        jobs.held_out(folds) if folds else None,
        jobs.restarts(restarts, l1_ratios) if restarts or len(l1_ratios) else None,
        jobs.halves() if halves else None,
        jobs.intervals(resamples) if resamples else None,
    ]
    if not jobs.can_resample:
        planned[2:] = None, None
    found: list[Any] = [job and job.compute(progress, map) for job in planned]
    checks = Checks(run, index, penalised, *found)
    if not checks._outliers_are_quick:
        jobs.outliers().compute(progress)
    if not (checks.why_no_core or checks._core_is_quick):
        jobs.core().compute(progress)
    return checks
