"""Refits of a cohort on other subjects, as a job of its run."""

from engine.analysis.components import stability
from engine.workers.jobs import Record, Work


def refit_subsamples(
    work: Work, step: int, penalised: bool = False, repeats: int = stability.REPEATS
) -> Record:
    """The fields of a `Stability`."""
    run = work.run
    return stability.refit_subsamples(
        run.dataset, run.settings, run.steps, step, penalised, repeats, work.progress, work.map
    )
