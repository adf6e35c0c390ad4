"""The map of a run's samples as a job, since t-SNE takes seconds a thousand samples."""

from engine.analysis.clusters.embedding import map_samples
from engine.workers.jobs import Record, Work


def map_job(work: Work, step: int, penalised: bool, perplexity: float, max_points: int) -> Record:
    """The fields of a `SampleMap`."""
    work.progress(0.0, "Placing the samples on the map (t-SNE): some seconds a thousand")
    solution = work.run.steps[step].form(penalised)
    return vars(map_samples(work.run.dataset, solution, perplexity, max_points))
