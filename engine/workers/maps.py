"""The map of a run's samples as a job, since t-SNE takes seconds a thousand samples."""

from engine.analysis.clusters.embedding import PERPLEXITY, default_points, map_samples
from engine.analysis.samples import sample_names
from engine.data.dataset import Dataset
from engine.workers.jobs import Record, Work

_AT_ONCE = 300  # so few samples are mapped in less time than a worker takes to start


def map_job(work: Work, step: int, penalised: bool, perplexity: float, max_points: int) -> Record:
    """The fields of a `SampleMap`."""
    work.progress(0.0, "Placing the samples on the map (t-SNE): some seconds a thousand")
    solution = work.run.steps[step].form(penalised)
    return vars(map_samples(work.run.dataset, solution, perplexity, max_points))


def map_arguments(
    dataset: Dataset,
    index: int,
    penalised: bool,
    perplexity: int = int(PERPLEXITY),
    max_points: int | None = None,
) -> Record:
    """One spelling for `map_job`."""
    most = max_points or default_points(dataset)
    return {"step": index, "penalised": penalised, "perplexity": perplexity, "max_points": most}


def maps_at_once(dataset: Dataset, max_points: int | None = None) -> bool:
    return min(len(sample_names(dataset)), max_points or default_points(dataset)) <= _AT_ONCE
