"""The picture on a component's card, and where a tensor's samples differ."""

from itertools import islice
from typing import Any

import numpy as np
import plotly.graph_objects as go

from engine.analysis.components.cards import Card, Pattern
from engine.analysis.components.variation import variation_map, variation_shares
from engine.analysis.features.profiles import Profile
from engine.data.dataset import Dataset, Visits
from engine.figures.factors import component_axis, loading_heatmap, row_axis
from engine.figures.features import group_axis, profile_trace, unadjusted_trace
from engine.figures.pictures import component_pictures
from engine.figures.style import (
    ACCENT,
    NEGATIVE,
    NEUTRAL,
    POSITIVE,
    SEQUENTIAL,
    index_ticks,
    plain,
    styled,
)
from engine.figures.time_axis import time_axis
from engine.models import Components
from engine.models.visits.course import LEVEL

_MOST_MAPPED = 300_000  # cells
_MOST_BARS = 20  # whose labels fit without overlap
_BARS_A_MODE = 4  # where a card shows several modes
_PANEL_GAP = 0.12  # of a card's width: room for the next axis's title
_WHISKER = "#666666"  # shows on a bar, on a light page and on a dark one

_Panel = tuple[list[go.Scatter], dict[str, Any], dict[str, Any]]  # traces, x axis and y axis
_MOST_WRITTEN = 12  # components whose correlations are written in their cells


def card_figure(card: Card, components: Components) -> go.Figure:
    """Side by side: the largest loadings or the picture, any course over time, and any groups."""
    dataset = components.dataset
    is_picture = dataset.kind == "images"
    pattern, layout = _picture(card, components) if is_picture else _loadings(card, dataset)
    panels = []
    if card.course and dataset.visits and components.shapes[card.number - 1] != LEVEL:
        panels.append(_course(card.course, dataset.visits))
    panels += [_scores(card, card.profile)] if card.profile else []
    width = (1 - _PANEL_GAP * len(panels)) / (len(panels) + 1)
    layout["xaxis"]["domain"] = [0, width]
    traces = [pattern]
    for n, (drawn, across, up) in enumerate(panels, start=2):
        traces += [trace.update(xaxis=f"x{n}", yaxis=f"y{n}") for trace in drawn]
        left = (n - 1) * (width + _PANEL_GAP)
        layout[f"xaxis{n}"] = across | {"domain": [left, min(left + width, 1)], "anchor": f"y{n}"}
        layout[f"yaxis{n}"] = up | {"anchor": f"x{n}"}
    height = 320 if is_picture else 100 + 80 * max(len(card.patterns), 2)
    return styled(go.Figure(traces, layout), height=height).update_layout(margin_t=24)


def _scores(card: Card, profile: Profile) -> _Panel:
    traces = [profile_trace(profile, card.groups, ACCENT if card.linked else NEUTRAL, card.staged)]
    ends = [profile.lows, profile.highs]
    if card.unadjusted:
        traces.append(unadjusted_trace(card.unadjusted, card.groups))
        ends.append(card.unadjusted.means)
    reach = max(1.0, 1.1 * np.abs(np.nan_to_num(ends)).max())  # so that a flat profile looks flat
    return traces, group_axis(card.groups), {"title": "Mean score (SD)", "range": [-reach, reach]}


def _course(course: Pattern, visits: Visits) -> _Panel:
    axis = time_axis(visits)
    line = go.Scatter(
        x=axis.places,
        y=np.where(visits.counts > 0, course.loadings, np.nan),
        error_y=_error_bars([course], None),
        mode="lines+markers",
        marker_color=POSITIVE,
        hovertext=[plain(title) for title in course.titles],
        hovertemplate="%{hovertext}<br>Loading %{y:.2f}<extra></extra>",
        showlegend=False,
    )
    return [line], axis.layout, {"title": "Course over time", "rangemode": "tozero"}


def _error_bars(patterns: list[Pattern], most: int | None) -> dict[str, Any] | None:
    gaps = [np.abs(p.limits - p.loadings)[:, :most] for p in patterns if p.limits is not None]
    if not gaps:
        return None
    below, above = np.hstack(gaps)
    return {"array": above, "arrayminus": below, "thickness": 1.2, "width": 3, "color": _WHISKER}


def _picture(card: Card, components: Components) -> tuple[go.Heatmap, dict[str, Any]]:
    heatmap = component_pictures(components, range(card.number - 1, card.number)).data[0]
    hidden = {"visible": False, "constrain": "domain"}
    layout = {"xaxis": hidden, "yaxis": hidden | {"autorange": "reversed", "scaleanchor": "x"}}
    return heatmap.update(colorbar={"x": 0, "xanchor": "left"}), layout


def _loadings(card: Card, dataset: Dataset) -> tuple[go.Bar, dict[str, Any]]:
    most = _BARS_A_MODE if len(card.patterns) > 1 else None
    rows = [
        (f"{dataset.modes[pattern.mode].name} = {title}" if most else title, float(loading), holds)
        for pattern in card.patterns
        for title, loading, holds in islice(
            zip(pattern.titles, pattern.loadings, pattern.confirmed, strict=True), most
        )
    ]
    titles = [title for title, _, _ in rows]
    bars = go.Bar(
        orientation="h",
        y=list(range(len(rows))),
        x=[loading for _, loading, _ in rows],
        error_x=_error_bars(card.patterns, most),
        width=0.7,
        marker_color=[_colour(loading, confirmed) for _, loading, confirmed in rows],
        hovertext=[plain(title, 120) for title in titles],
        hovertemplate="%{hovertext}<br>Loading %{x:.2f}<extra></extra>",
        showlegend=False,
    )
    return bars, {"xaxis": {"title": "Loading"}, "yaxis": _named_rows(titles, least=6)}


def variation_figures(components: Components) -> list[go.Figure]:
    """A map over the first two modes that are not the samples, and a ranking for each such mode."""
    dataset, modes = components.dataset, list(components.patterns)
    figures = []
    if dataset.tensor.shape[modes[0]] * dataset.tensor.shape[modes[1]] <= _MOST_MAPPED:
        figures.append(_map(components, modes[0], modes[1]))
    if dataset.kind != "images" or not figures:
        figures += [_ranking(components, mode) for mode in modes]
    return figures


def _map(components: Components, rows: int, columns: int) -> go.Figure:
    dataset, shares = components.dataset, variation_map(components, rows, columns)
    down, across = dataset.modes[rows], dataset.modes[columns]
    heatmap = go.Heatmap(
        z=(shares * shares.size).astype(np.float32),
        zmin=0,
        colorscale=SEQUENTIAL,
        colorbar={"title": "× average", "thickness": 10, "outlinewidth": 0},
        hovertemplate="%{z:.2f} × the average<extra></extra>",
    )
    figure = go.Figure(heatmap)
    frame = {"showgrid": False, "zeroline": False, "constrain": "domain"}
    figure.update_xaxes(index_ticks(across.labels, 11) | frame, title=plain(across.name, 40))
    figure.update_yaxes(index_ticks(down.labels, 14) | frame, title=plain(down.name, 40))
    figure.update_yaxes(autorange="reversed", scaleanchor="x" if dataset.kind == "images" else None)
    return styled(figure, "Variation between samples", 420)


def _ranking(components: Components, mode: int) -> go.Figure:
    dataset, shares = components.dataset, variation_shares(components, mode)
    order = np.argsort(-shares, kind="stable")[:_MOST_BARS]
    bars = go.Bar(
        orientation="h",
        y=list(range(len(order))),
        x=shares[order],
        marker_color=NEGATIVE,
        hovertemplate="%{x:.1%}<extra></extra>",
    )
    layout = {
        "xaxis": {"title": "Share of the variation between samples", "tickformat": ".1~%"},
        "yaxis": _named_rows([dataset.modes[mode].labels[index] for index in order]),
    }
    name = plain(dataset.modes[mode].name, 40)
    title = (
        name if len(order) == len(shares) else f"{name}: the top {len(order)} of {len(shares):,}"
    )
    return styled(go.Figure(bars, layout), title, 420)


def _colour(loading: float, confirmed: bool) -> str:
    return NEUTRAL if not confirmed else POSITIVE if loading > 0 else NEGATIVE


def _named_rows(titles: list[str], least: int = 1) -> dict[str, Any]:
    return {
        "tickmode": "array",
        "tickvals": list(range(len(titles))),
        "ticktext": [plain(title, 48) for title in titles],
        "tickfont": {"size": 12},
        "ticklabelstandoff": 4,
        "range": [max(len(titles), least) - 0.4, -0.6],
        "showgrid": False,
        "zeroline": False,
    }


def correlations_figure(components: Components) -> go.Figure:
    assert components.correlations is not None
    rank = components.rank
    rows = [f"{r + 1}. {name}" for r, name in enumerate(components.names)]
    trace = loading_heatmap(
        np.tril(components.correlations, -1)[1:, :-1],
        list(range(1, rank)),
        [plain(row) for row in rows[1:]],
        1.0,
        "Correlation",
    )
    trace.update(texttemplate="%{z:.2f}" if rank <= _MOST_WRITTEN else None)
    axes = {"xaxis": component_axis() | {"title": "Component"}, "yaxis": row_axis() | {"dtick": 1}}
    return styled(go.Figure(trace, axes), "How the components correlate", 150 + max(20 * rank, 90))
