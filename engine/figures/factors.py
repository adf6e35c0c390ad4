"""A solution's factors as heatmaps and curves, and its components' sizes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from engine.analysis.shown import shown_values
from engine.data.dataset import Dataset
from engine.figures.rows import Rows, arrange_rows, mode_title, row_labels, strongest_rows
from engine.figures.style import CATEGORICAL, DIVERGING, category_colour, plain, styled
from engine.figures.time_axis import time_axis
from engine.models import Components

_ROW_PIXELS, _NAME_PIXELS = 18, 90
_MOST_NAMED = 40  # columns; the names of more would overlap
_DASHES = ["solid", "dash", "dot", "dashdot", "longdash"]


def factor_heatmaps(components: Components, modes: Sequence[int] | None = None) -> go.Figure:
    """The heatmaps of `modes` (by default all), side by side. Exact zeros are left empty."""
    shown = list(range(len(components.by_mode)) if modes is None else modes)
    gap = min(0.11, 0.4 / len(shown))
    width = (1 - gap * (len(shown) - 1)) / len(shown)
    traces, titles = [], []
    layout: dict[str, Any] = {"shapes": []}
    for place, mode in enumerate(shown):
        what, values = shown_values(components, mode)
        suffix, left = str(place + 1) if place else "", place * (width + gap)
        # Only the outer edges have room for long labels.
        last = place > 0 and place == len(shown) - 1
        limit = 36 if last else 22 if place == 0 else 11
        bar = {"orientation": "h", "x": left + width / 2, "len": width, "y": -0.16}
        bar["title"] = {"text": what, "side": "bottom", "font": {"size": 11}}
        trace, rows = _heatmap(
            components.dataset,
            mode,
            what,
            values,
            np.arange(len(values)),
            range(components.rank),
            limit,
        )
        traces.append(
            trace.update(xaxis=f"x{suffix}", yaxis=f"y{suffix}", colorbar=bar | {"yanchor": "top"})
        )
        domain = [left, min(left + width, 1)]
        layout[f"xaxis{suffix}"] = component_axis(width) | {
            "domain": domain,
            "anchor": f"y{suffix}",
        }
        side = "right" if last else "left"
        layout[f"yaxis{suffix}"] = row_axis() | rows.ticks | {"anchor": f"x{suffix}", "side": side}
        layout["shapes"] += rows.lines(f"x{suffix}", f"y{suffix}")
        titles.append({"text": rows.title, "x": left + width / 2, "xanchor": "center"})
    figure = go.Figure(traces, layout)
    for heading in titles:
        figure.add_annotation(
            heading, xref="paper", yref="paper", y=1, yanchor="bottom", showarrow=False
        )
    return styled(figure, height=480)


def factor_heatmap(
    components: Components,
    mode: int,
    rows: Sequence[int] | np.ndarray | None = None,
    shown: range | None = None,
    every_label: bool = False,
    *,
    names: Sequence[str] | None = None,
) -> go.Figure:
    """One mode's heatmap. Labels thin out to fit, unless `every_label` lets the figure grow.

    `names` has one for each of the components, to write under the columns.
    """
    what, values = shown_values(components, mode)
    wanted = np.arange(len(values)) if rows is None else np.asarray(rows, dtype=int)
    shown = shown or range(components.rank)
    trace, drawn = _heatmap(components.dataset, mode, what, values, wanted, shown, 56)
    trace.update(colorbar={"title": what, "lenmode": "pixels", "len": 160, "y": 1})
    trace.update(colorbar_yanchor="top")
    layout = {"xaxis": component_axis(), "yaxis": row_axis(), "shapes": drawn.lines()}
    figure, count = go.Figure(trace, layout), len(drawn.labels)
    height = 130 + max(_ROW_PIXELS * count, 140)
    height = height if every_label else min(height, 620)
    figure.update_yaxes({"dtick": 1} if every_label or count <= 30 else drawn.ticks)
    if names and len(shown) <= _MOST_NAMED:
        text = [f"{r + 1} · {plain(names[r], 26)}" for r in shown]
        figure.update_xaxes(tickvals=[r + 1 for r in shown], ticktext=text, tickangle=-45)
        figure.update_xaxes(title=None, tickfont_size=11)
        height += _NAME_PIXELS
    return styled(figure, drawn.title, height)


def factor_curves(
    components: Components,
    mode: int,
    rows: Sequence[int] | np.ndarray,
    shown: range,
) -> go.Figure:
    """A line a component: the usual view of an ordered mode, such as wavelength or time."""
    dataset, (what, values) = components.dataset, shown_values(components, mode)
    drawn = strongest_rows(values, np.asarray(rows, dtype=int))
    axis = time_axis(dataset.visits) if dataset.visits and mode == 1 else None
    names = axis.places[drawn] if axis else row_labels(dataset, mode, drawn, 28)
    figure = go.Figure()
    for index, component in enumerate(shown):
        dash = _DASHES[index % len(_DASHES)]
        figure.add_scatter(
            x=names,
            y=values[drawn, component],
            name=str(component + 1),
            mode="lines+markers" if len(drawn) <= 20 else "lines",
            line={"color": category_colour(index), "dash": dash},
        )
    figure.update_layout(legend_title="Component", yaxis_title=what, showlegend=True)
    figure.update_xaxes(axis.layout if axis else {"type": "category", "nticks": 20})
    return styled(figure, mode_title(dataset, mode, len(drawn)), 380)


def shares_figure(components: Components) -> go.Figure:
    bars = go.Bar(
        x=np.arange(1, components.rank + 1),
        y=components.variance_shares,
        customdata=components.solution.weights,
        marker={"color": CATEGORICAL[0], "line": {"width": 0}},
        hovertemplate="Component %{x}<br>%{y:.1%}; weight %{customdata:.4g}<extra></extra>",
    )
    axes = {"xaxis": component_axis(), "yaxis": {"title": "Variance share", "tickformat": ".1~%"}}
    return styled(go.Figure(bars, axes), "Size of each component", 260)


def _heatmap(
    dataset: Dataset,
    mode: int,
    what: str,
    values: np.ndarray,
    rows: np.ndarray,
    shown: range,
    limit: int,
) -> tuple[go.Heatmap, Rows]:
    loadings = values[rows][:, list(shown)]
    arranged = arrange_rows(dataset, mode, rows, loadings, limit)
    drawn, numbers = arranged.of(loadings), [component + 1 for component in shown]
    return loading_heatmap(drawn, numbers, arranged.labels, arranged.reach(drawn), what), arranged


def loading_heatmap(
    loadings: np.ndarray,
    columns: Sequence[object],
    rows: Sequence[str],
    reach: float,
    what: str = "Loading",
) -> go.Heatmap:
    """On a diverging scale from −`reach` to `reach`, with exact zeros left empty."""
    reach = reach or 1.0
    return go.Heatmap(
        z=np.where(loadings == 0, np.nan, loadings).astype(np.float32),
        x=columns,
        y=rows,
        zmin=-reach,
        zmax=reach,
        colorscale=DIVERGING,
        colorbar={"thickness": 10, "outlinewidth": 0, "nticks": 5},
        xgap=1 if len(columns) <= 40 else 0,
        ygap=1 if len(rows) <= 60 else 0,
        hoverongaps=False,
        hovertemplate="%{y}<br>Component %{x}<br>" + what + " %{z:.3g}<extra></extra>",
    )


def component_axis(width: float = 1.0) -> dict[str, Any]:
    """`width` is the axis's share of the figure, which decides how many numbers fit along it."""
    ticks = {"tickangle": 0, "nticks": min(max(round(28 * width), 2), 21)}
    return ticks | {"title": "Component", "type": "category", "showgrid": False}


def row_axis() -> dict[str, Any]:
    """A category axis thins its labels to fit, and brings them back on zooming in."""
    frame = {"showgrid": False, "zeroline": False}
    return frame | {"type": "category", "autorange": "reversed", "tickfont": {"size": 11}}
