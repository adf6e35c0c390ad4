"""Split halves and bootstrap intervals, as jobs that are saved with a run."""

from engine.analysis.checks import repeats
from engine.analysis.checks.repeats import RESAMPLES, Halves, Intervals
from engine.progress import Map, Progress
from engine.runs.run import Run
from engine.workers.jobs import Job, Record, Work, saved_results


def halves_job(work: Work) -> Record:
    """The fields of `Halves`, which serve every step of the run."""
    run = work.run
    return vars(repeats.fit_halves(run.dataset, run.settings, map=work.map, progress=work.progress))


def intervals_job(work: Work, step: int, penalised: bool, resamples: int) -> Record:
    """The fields of `Intervals`."""
    run = work.run
    given = run.dataset, run.settings, run.steps[step], penalised, resamples
    return vars(repeats.loading_intervals(*given, map=work.map, progress=work.progress))


def interval_arguments(index: int, penalised: bool, resamples: int = RESAMPLES) -> Record:
    """One spelling for `intervals_job`, checked before any work starts."""
    return {"step": index, "penalised": penalised, "resamples": repeats.resample_count(resamples)}


def halves_of(
    run: Run, compute: bool = False, progress: Progress | None = None, map: Map = map
) -> Halves | None:
    """The saved halves; with `compute`, fitted now if need be. None with too few samples."""
    job = Job(run, halves_job)
    compute = compute and repeats.can_resample(run.dataset)
    found = job.compute(progress, map) if compute else job.result()
    return None if found is None else Halves(**found)


def intervals_of(
    run: Run,
    index: int,
    penalised: bool,
    compute: int = 0,
    progress: Progress | None = None,
    map: Map = map,
) -> Intervals | None:
    """A solution's latest saved intervals; or, from `compute` resamples, made now if need be."""
    if compute and repeats.can_resample(run.dataset):
        job = Job(run, intervals_job, **interval_arguments(index, penalised, compute))
        return Intervals(**job.compute(progress, map))
    for arguments, found in reversed(saved_results(run, intervals_job)):
        if (arguments["step"], arguments["penalised"]) == (index, penalised):
            return Intervals(**found)
    return None
