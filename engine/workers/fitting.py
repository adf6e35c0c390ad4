"""Fill a run with the steps of its path, here or in a worker."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from engine.progress import Progress
from engine.runs.run import Run
from engine.runs.tasks import new_worker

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
        model = replace(run.model, spread=spread)
        compiling = not model.is_compiled

        def announce(fraction: float, message: str) -> None:
            report(fraction, COMPILING if compiling else message)

        announce(0.0, "Reading the data")
        for step in model.walk(run.steps, announce):
            compiling = False
            run.add_step(step)
        run.finish(model.recommend(run.steps))
    return run


def start_worker(run: Run, work_ahead: bool = False) -> None:
    """Start or resume the fit in a worker process, which may go on to its map and checks."""
    if not run.finished:
        run.fit_task.start({"run": str(run.folder), "work_ahead": work_ahead})


def start_compiling() -> None:
    """Have a worker compile the kernels, if they are not cached yet."""
    with new_worker({}):
        pass
