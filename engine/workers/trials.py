"""A simulation's repeated trials as a job of its run."""

from collections.abc import Sequence

from engine.simulation.trials import run_trials
from engine.workers.jobs import Record, Work


def trials_job(work: Work, solvers: Sequence[str], trials: int) -> Record:
    """Repeat a run's simulation on fresh draws. The first trial is the run's own tensor."""
    design = work.run.dataset.options["simulation"]
    return {"rows": run_trials(design, work.run.settings, solvers, trials, work.progress)}
