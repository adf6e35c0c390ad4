"""A run's checks: the slow ones as jobs that are saved with it, and what is known so far."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from engine.analysis.checks import verdicts
from engine.analysis.checks.core import core_consistency, why_no_core
from engine.analysis.checks.held_out import FOLDS, HeldOut, held_out_errors
from engine.analysis.checks.outliers import Outliers, find_outliers
from engine.analysis.checks.repeats import (
    RESAMPLES,
    Halves,
    Intervals,
    can_resample,
    resample_count,
)
from engine.analysis.checks.restarts import (
    RESTARTS,
    Ratio,
    Restart,
    fit_restarts,
    in_order,
    restart_settings,
    saved_ratio,
)
from engine.analysis.samples import sample_noun
from engine.errors import InputError
from engine.progress import Map, Progress
from engine.runs.run import Run
from engine.solvers.solution import Solution
from engine.tensors.nested import NestedTensor
from engine.tensors.sparse import SparseTensor
from engine.workers.jobs import Job, Record, Work, saved_results
from engine.workers.repeats import halves_of, intervals_of

# In cells times rank: a path of a few seconds, and a pass over the cells of under one.
_QUICK_PATH, _QUICK_PASS = 2e7, 5e8
_QUICK_COHORT = 1e8  # the same for a whole cohort, whose sweeps visit no subject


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
        if _outliers_are_quick(self.run, self.solution):
            return find_outliers(self.run.dataset, self.solution)
        saved = Job(self.run, outliers_job, step=self.index, penalised=self.penalised).result()
        return None if saved is None else Outliers(**saved)

    @cached_property
    def agreement(self) -> np.ndarray | None:
        """For each component, the cosine between its counterparts in two halves of the samples."""
        return self.halves.agreement(self.solution, self.penalised) if self.halves else None

    @cached_property
    def why_no_core(self) -> str | None:
        return why_no_core(self.run.dataset, self.solution, self.run.settings.loss)

    @cached_property
    def core_consistency(self) -> float | None:
        if self.why_no_core:
            return None
        if _core_is_quick(self.run, self.solution):
            return core_consistency(self.run.dataset, self.solution)
        saved = Job(self.run, core_job, step=self.index, penalised=self.penalised).result()
        return None if saved is None else float(saved["score"])

    @property
    def like_restarts(self) -> list[Restart]:
        """The restarts that differ from the run only in their start."""
        return [each for each in self.restarts or () if each.l1_ratio == self.run.settings.l1_ratio]

    @cached_property
    def verdicts(self) -> list[verdicts.Verdict]:
        noun = f"{sample_noun(self.run.dataset)}s"
        return [
            verdicts.held_out_verdict(self.held_out, self.run.steps, self.index, self.penalised),
            verdicts.restarts_verdict(self.like_restarts, self.solution),
            verdicts.degeneracy_verdict(self.solution),
            verdicts.outliers_verdict(self.outliers, noun),
            verdicts.halves_verdict(self.agreement, noun, can_resample(self.run.dataset)),
            verdicts.core_verdict(self.core_consistency, self.why_no_core),
        ]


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
    index, penalised = _finished(run).resolve(index, penalised)
    held_out = again = None
    arguments = restart_arguments(run, restarts, l1_ratios) if restarts or len(l1_ratios) else None
    draws = resamples and resample_count(resamples)
    if folds:
        held_out = HeldOut(**Job(run, held_out_job, folds=folds).compute(progress, map))
    if arguments:
        again = restarts_of(Job(run, restarts_job, **arguments).compute(progress, map))
    split = halves_of(run, True, progress, map) if halves else None
    intervals = intervals_of(run, index, penalised, draws, progress, map) if draws else None
    checks = Checks(run, index, penalised, held_out, again, split, intervals)
    if not _outliers_are_quick(run, checks.solution):
        Job(run, outliers_job, step=index, penalised=penalised).compute(progress)
    if not (checks.why_no_core or _core_is_quick(run, checks.solution)):
        Job(run, core_job, step=index, penalised=penalised).compute(progress)
    return checks


def saved_checks(run: Run, index: int | None = None, penalised: bool | None = None) -> Checks:
    """What is known of a solution, from the latest job of each kind. Nothing slow is started."""
    saved = saved_results(run, restarts_job)
    again = restarts_of(saved[-1][1]) if saved else None
    index, penalised = run.resolve(index, penalised)
    repeats = halves_of(run), intervals_of(run, index, penalised)
    return Checks(run, index, penalised, saved_held_out(run), again, *repeats)


def saved_held_out(run: Run) -> HeldOut | None:
    saved = saved_results(run, held_out_job)
    return HeldOut(**saved[-1][1]) if saved else None


def refits_quickly(run: Run) -> bool:
    most = _QUICK_COHORT if isinstance(run.dataset.tensor, NestedTensor) else _QUICK_PATH
    return _stored_cells(run) * run.settings.max_rank <= most


def could_memorise(run: Run, solution: Solution) -> bool:
    """A sign of overfitting that needs no fit: over half as many free values as cells."""
    tensor = run.dataset.tensor
    among_zeros = isinstance(tensor, SparseTensor) and tensor.unlisted == "zero"
    return solution.rank > 1 and not among_zeros and solution.nonzeros > _stored_cells(run) / 2


def restart_arguments(run: Run, restarts: int, l1_ratios: Sequence[Ratio]) -> dict[str, Any]:
    """One spelling for each job, checked before any work starts."""
    planned = restart_settings(run.settings, restarts, [run.settings.l1_ratio, *l1_ratios])
    return {"restarts": restarts, "l1_ratios": in_order(each.l1_ratio for each in planned)}


def restarts_of(result: dict[str, Any]) -> list[Restart]:
    return [
        Restart(**each | {"l1_ratio": saved_ratio(each["l1_ratio"])}) for each in result["restarts"]
    ]


def held_out_job(work: Work, folds: int) -> Record:
    run = _finished(work.run)
    spread: dict[str, Any] = {"map": work.map, "progress": work.progress}
    return vars(held_out_errors(run.dataset, run.settings, run.steps, folds, **spread))


def restarts_job(work: Work, restarts: int, l1_ratios: list[Any]) -> Record:
    ratios = [saved_ratio(each) for each in l1_ratios]
    tensor, settings = work.run.dataset.tensor, work.run.settings
    found = fit_restarts(tensor, settings, restarts, ratios, map=work.map, progress=work.progress)
    return {"restarts": [vars(each) for each in found]}


def outliers_job(work: Work, step: int, penalised: bool) -> Record:
    return vars(find_outliers(work.run.dataset, work.run.steps[step].form(penalised)))


def core_job(work: Work, step: int, penalised: bool) -> Record:
    return {"score": core_consistency(work.run.dataset, work.run.steps[step].form(penalised))}


def _finished(run: Run) -> Run:
    if not run.finished:
        raise InputError("This run is unfinished. Resume it before checking it.")
    return run


def _outliers_are_quick(run: Run, solution: Solution) -> bool:
    cohort = run.dataset.cohort if run.dataset.kind == "cohort" else None
    cells = cohort.values.size if cohort else _stored_cells(run)
    return cells * max(solution.rank, 20) <= _QUICK_PASS  # below that rank, reading is the cost


def _core_is_quick(run: Run, solution: Solution) -> bool:
    if isinstance(run.dataset.tensor, SparseTensor):  # each listed cell meets the whole core
        return bool(_stored_cells(run) * solution.rank ** len(run.shape) <= _QUICK_PASS)
    return _outliers_are_quick(run, solution)


def _stored_cells(run: Run) -> int:
    tensor = run.dataset.tensor
    return (
        tensor.values.size if isinstance(tensor, SparseTensor | NestedTensor) else prod(run.shape)
    )
