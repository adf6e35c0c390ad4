"""The jobs worth starting as soon as a path ends, before any page asks for them."""

from engine.analysis.checks.held_out import FOLDS
from engine.analysis.checks.repeats import can_resample
from engine.analysis.checks.restarts import RESTARTS
from engine.runs.run import Run
from engine.workers.checks import held_out_job, refits_quickly, restart_arguments, restarts_job
from engine.workers.jobs import Job
from engine.workers.maps import map_arguments, map_job, maps_at_once
from engine.workers.repeats import halves_job, interval_arguments, intervals_job


def background_jobs(run: Run) -> list[Job]:
    """The recommended solution's map and checks, most wanted first, as the pages ask for them.

    Checks that would take minutes are left for the user to start.
    """
    index, dataset = run.path.best_index, run.dataset
    maps, repeats, checks = [], [], []
    if run.best.rank and not maps_at_once(dataset):
        maps = [Job(run, map_job, **map_arguments(dataset, index, False))]
    if refits_quickly(run):
        if can_resample(dataset):
            repeats = [Job(run, halves_job)]
            if run.best.rank:
                repeats.append(Job(run, intervals_job, **interval_arguments(index, False)))
        again = restart_arguments(run, RESTARTS, [])
        checks = [Job(run, held_out_job, folds=FOLDS), Job(run, restarts_job, **again)]
    # A study is read from its components, whose cards wait for the halves and the intervals.
    return [*repeats, *maps, *checks] if dataset.cohort else [*maps, *repeats, *checks]
