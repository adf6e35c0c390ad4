"""The map of a run's samples as a job, since t-SNE takes seconds a thousand samples."""

from collections.abc import Sequence
from typing import Any

from engine.analysis.clusters import map_samples
from engine.data.dataset import Dataset
from engine.path.result import Step
from engine.runs.tasks import Progress


def map_job(
    dataset: Dataset,
    steps: Sequence[Step],
    step: int,
    penalised: bool,
    perplexity: float,
    max_points: int,
    progress: Progress,
) -> dict[str, Any]:
    """The fields of a `SampleMap`."""
    progress(0.0, "Placing the samples on the map (t-SNE), which takes some seconds a thousand")
    return vars(map_samples(dataset, steps[step].form(penalised), perplexity, max_points))
