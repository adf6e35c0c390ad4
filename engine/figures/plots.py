"""What `.plot()` draws for a dataset, a solution and a path: the dashboard's own figures."""

from dataclasses import replace
from functools import partial

import numpy as np
import plotly.graph_objects as go

from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.figures.data import slice_figure, stage_counts_figure
from engine.figures.factors import factor_heatmaps
from engine.figures.path import path_figure
from engine.models import components_of
from engine.path.result import SolutionPath
from engine.solvers.solution import Solution
from engine.tensors.sparse import SparseTensor

_MOST_CELLS = 10_000_000  # 80 MB, for the one slice of a sparse tensor that is made dense


def plot_dataset(dataset: Dataset) -> go.Figure:
    """A table's subjects by stage; of any other tensor, the first sample."""
    if dataset.kind == "cohort" and dataset.cohort:
        return _on_white(stage_counts_figure(dataset.cohort))
    if isinstance(dataset.tensor, SparseTensor):
        dataset = replace(dataset, tensor=_first_slice(dataset.tensor, dataset.sample_mode))
    return _on_white(slice_figure(dataset, dataset.sample_mode, 0))


def plot_solution(solution: Solution) -> go.Figure:
    read = solution.reader or partial(components_of, None)
    return _on_white(factor_heatmaps(read(solution)))


def plot_path(path: SolutionPath) -> go.Figure:
    return _on_white(path_figure(path.steps, path.best_index, compact_index=path.compact_index))


def _on_white(figure: go.Figure) -> go.Figure:
    """On Plotly's own pale blue, an empty cell would pass for a small negative value."""
    return figure.update_layout(template="plotly_white")


def _first_slice(tensor: SparseTensor, mode: int) -> np.ndarray:
    if tensor.size > _MOST_CELLS * tensor.shape[mode]:
        raise InputError("One sample of this sparse tensor has too many cells to draw.")
    first = tensor.indices[:, mode] == 0
    shape = tuple(1 if n == mode else length for n, length in enumerate(tensor.shape))
    cut = replace(tensor, shape=shape, indices=tensor.indices[first], values=tensor.values[first])
    return cut.to_dense()
