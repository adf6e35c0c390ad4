"""Fill a run with the steps of its path, here or in a worker."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from engine.path.result import Step
from engine.progress import Progress
from engine.runs.run import Run
from engine.runs.tasks import new_worker
from engine.solvers.solution import Solution
from engine.tensors.nested import NestedTensor

COMPILING = "Compiling the solver. This happens once, and can take half a minute"


def fit_run(
    run: Run, progress: Progress | None = None, spread: Callable[[Any], Any] | None = None
) -> Run:
    """Fit the steps that the run lacks, saving each as it is finished.

    `spread` may put the tensor on a cluster first.
    """
    if run.finished:
        return run
    with run.fit_task.working(progress) as report:
        from engine.path.choice import recommend
        from engine.path.walk import walk_path
        from engine.solvers.kernels.adamax import move_columns
        from engine.solvers.kernels.descent import kernels_are_cached
        from engine.tensors.cells import open_cells
        from engine.tensors.kernels.compiled import is_cached

        tensor = run.dataset.tensor
        is_stochastic = run.settings.solver == "adamax"
        compiling = not kernels_are_cached() or (is_stochastic and not is_cached(move_columns))
        compiling &= not isinstance(tensor, NestedTensor)  # which needs no kernel

        def announce(fraction: float, message: str) -> None:
            report(fraction, COMPILING if compiling else message)

        announce(0.0, "Reading the data")
        cells = tensor
        if not isinstance(tensor, NestedTensor):
            cells = open_cells(spread(tensor) if spread else tensor)
        for step in walk_path(cells, run.settings, run.steps, announce):
            compiling = False
            run.add_step(_features_first(step, run) if run.dataset.visits else step)
        run.finish(recommend(run.steps, cells, run.settings))
    return run


def _features_first(step: Step, run: Run) -> Step:
    """With each component's largest feature loading positive, so that a high score reads as
    "bilirubin" and not as "low bilirubin". The subjects' scores take the sign."""
    if any(run.settings.nonnegative_modes(3)):
        return step

    def turned(solution: Solution) -> Solution:
        subjects, visits, features = solution.raw_factors
        signs = np.sign(features.max(axis=0) + features.min(axis=0) + np.finfo(features.dtype).tiny)
        return replace(solution, raw_factors=[subjects * signs + 0, visits, features * signs + 0])

    return replace(step, penalised=turned(step.penalised), refit=turned(step.refit))


def start_fit(run: Run, work_ahead: bool = False) -> None:
    """Start or resume the fit in a worker process, which may go on to its map and checks."""
    if not run.finished:
        run.fit_task.start({"run": str(run.folder), "work_ahead": work_ahead})


def start_compiling() -> None:
    """Have a worker compile the kernels, if they are not cached yet."""
    with new_worker({}):
        pass
