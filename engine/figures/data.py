"""A dataset before any fit: its stages, its holes and its cells."""

import math

import numpy as np
import plotly.graph_objects as go

from engine.data.dataset import Cohort, Dataset, Visits
from engine.figures.rows import row_names
from engine.figures.style import (
    DIVERGING,
    NEGATIVE,
    NEUTRAL,
    SEQUENTIAL,
    index_ticks,
    plain,
    styled,
)
from engine.figures.time_axis import time_axis
from engine.tensors.slabs import read_picks

_MOST_DRAWN = 400  # rows or columns of a heatmap
_MOST_BARS = 400  # about one a pixel
_HEIGHT = 340


def stage_counts_figure(cohort: Cohort) -> go.Figure:
    """Each stage's subjects in the table, and how many of them were drawn."""
    counts = {
        "In the file": (np.bincount(cohort.stage_of), NEUTRAL),
        "In the tensor": ((cohort.rows >= 0).sum(axis=1), NEGATIVE),
    }
    if np.array_equal(counts["In the file"][0], counts["In the tensor"][0]):
        del counts["In the file"]
    bars = [
        go.Bar(x=x, text=x, name=name, marker_color=colour, orientation="h", hoverinfo="skip")
        for name, (x, colour) in counts.items()
    ]
    figure = go.Figure(bars).update_traces(textposition="outside", cliponaxis=False)
    figure.update_layout(legend={"orientation": "h", "y": -0.04}, xaxis_visible=False)
    figure.update_xaxes(range=[0, 1.15 * np.bincount(cohort.stage_of).max()])
    figure.update_yaxes(autorange="reversed", **index_ticks(cohort.stage_names, 50))
    return styled(figure, "Subjects in each stage", max(_HEIGHT, 34 * len(cohort.stages)))


def visit_counts_figure(visits: Visits) -> go.Figure:
    axis, labels = time_axis(visits), [plain(label) for label in visits.labels]
    bar = go.Bar(x=axis.places, y=visits.counts, text=visits.counts, marker_color=NEGATIVE)
    figure = go.Figure(bar).update_traces(textposition="outside", cliponaxis=False)
    figure.update_traces(hovertext=labels, hoverinfo="text").update_xaxes(axis.layout)
    figure.update_yaxes(visible=False, range=[0, 1.15 * visits.counts.max()])
    what = "at each visit" if visits.edges is None else "in each time bin"
    return styled(figure, f"Subjects measured {what}", _HEIGHT)


def missing_by_feature(dataset: Dataset) -> np.ndarray:
    """Among all subjects, or among the visits that were attended."""
    assert dataset.cohort
    visits = dataset.visits
    return np.isnan(visits.values[visits.attended] if visits else dataset.cohort.values).mean(
        axis=0
    )


def missing_figure(dataset: Dataset, mode: int) -> go.Figure:
    """The share that is missing at each index of a mode, worst first. Padding does not count."""
    if dataset.cohort:
        shares = missing_by_feature(dataset)
    else:
        others = tuple(n for n in range(len(dataset.modes)) if n != mode)
        shares = np.isnan(dataset.tensor).mean(axis=others)
    order, names = np.argsort(-shares, kind="stable")[:_MOST_BARS], row_names(dataset, mode)
    bar = go.Bar(
        y=shares[order],
        customdata=[plain(names[index], 70) for index in order],
        marker_color=NEUTRAL,
        hovertemplate="%{customdata}: %{y:.1%}<extra></extra>",
    )
    name = plain(dataset.modes[mode].name, 30)
    figure = go.Figure(bar).update_yaxes(tickformat=".1~%", rangemode="tozero")
    figure.update_xaxes(title=f"Each {name}, worst first; point for its name", showticklabels=False)
    return styled(figure, f"Missing values by {name}", _HEIGHT)


def slice_figure(dataset: Dataset, mode: int, index: int) -> go.Figure:
    """The cells at one index of a mode, thinned to fit. Further modes stay at their first index."""
    shape = dataset.tensor.shape
    down, across, *_ = (n for n in range(len(shape)) if n != mode)
    picks = [np.array([index if n == mode else 0]) for n in range(len(shape))]
    for n in (down, across):
        picks[n] = np.arange(0, shape[n], math.ceil(shape[n] / _MOST_DRAWN))
    if dataset.is_nested:  # cut at a stage, it shows that stage's subjects
        own = np.flatnonzero(dataset.tensor.group_of == index)
        picks[down] = own[:: math.ceil(len(own) / _MOST_DRAWN)]
        cells = dataset.tensor.values[np.ix_(picks[down], picks[across])]
    else:
        cells = read_picks(dataset.tensor, picks, np.float64).reshape(len(picks[down]), -1)
    signed = bool((cells < 0).any() and (cells > 0).any())
    rows, columns = (
        [names[place] for place in picks[n]]
        for n in (down, across)
        for names in [row_names(dataset, n)]
    )
    heatmap = go.Heatmap(
        z=cells,
        colorscale=DIVERGING if signed else SEQUENTIAL,
        zmid=0 if signed else None,
        colorbar_thickness=10,
        hoverongaps=False,
        hovertemplate="%{z:.3g}<extra></extra>",
    )
    figure = go.Figure(heatmap)
    plain_axis = {"showgrid": False, "zeroline": False}
    figure.update_xaxes(
        title=plain(dataset.modes[across].name), **index_ticks(columns, 40), **plain_axis
    )
    figure.update_yaxes(title=plain(dataset.modes[down].name), **index_ticks(rows, 8), **plain_axis)
    figure.update_yaxes(autorange="reversed")
    title = f"{dataset.modes[mode].name}: {row_names(dataset, mode)[index]}"
    return styled(figure, plain(title[0].upper() + title[1:], 80), 460)


def thumbnails(dataset: Dataset, most: int = 20) -> dict[int, np.ndarray]:
    """Images from the first to the last, by index, on one brightness scale from 0 to 1."""
    height, width, count = dataset.tensor.shape
    indices = np.unique(np.arange(most) * count // most)
    stride = math.ceil(max(height, width) / 256)
    images = np.nan_to_num(dataset.tensor[::stride, ::stride, indices])
    low = min(images.min(), 0)
    images = (images - low) / (images.max() - low or 1)
    return {int(index): images[..., place] for place, index in enumerate(indices)}
