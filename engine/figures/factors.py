"""A solution's factors as heatmaps and curves, and its weights."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from engine.analysis.features.screen import feature_title
from engine.data.dataset import Dataset
from engine.figures.style import CATEGORICAL, DIVERGING, category_colour, plain, styled
from engine.solvers.solution import Solution

MOST_ROWS = 2000  # of a longer mode, the rows with the largest loadings are drawn
_ROW_PIXELS = 18
_DASHES = ["solid", "dash", "dot", "dashdot", "longdash"]


def row_names(dataset: Dataset, mode: int) -> Sequence[str]:
    """A mode's labels as people read them: features described, stages named."""
    if (cohort := dataset.cohort) and mode == 0:
        return cohort.stage_names
    if cohort and mode == 2:
        return [feature_title(f, cohort.feature_labels.get(f, "")) for f in cohort.features]
    return dataset.modes[mode].labels


def factor_heatmaps(
    dataset: Dataset, solution: Solution, modes: Sequence[int] | None = None
) -> go.Figure:
    """The heatmaps of `modes` (by default all), side by side. Exact zeros are left empty."""
    shown = list(range(len(solution.shape)) if modes is None else modes)
    gap = min(0.11, 0.4 / len(shown))
    width = (1 - gap * (len(shown) - 1)) / len(shown)
    traces, layout, titles = [], {}, []
    for place, mode in enumerate(shown):
        suffix, left = str(place + 1) if place else "", place * (width + gap)
        # Only the outer edges have room for long labels.
        last = place > 0 and place == len(shown) - 1
        limit = 36 if last else 22 if place == 0 else 11
        rows = strongest_rows(solution.factors[mode], np.arange(solution.shape[mode]))
        bar = {"orientation": "h", "x": left + width / 2, "len": width, "y": -0.16}
        bar["title"] = {"text": "Loading", "side": "bottom", "font": {"size": 11}}
        trace = _heatmap(dataset, solution, mode, rows, range(solution.rank), limit)
        traces.append(
            trace.update(xaxis=f"x{suffix}", yaxis=f"y{suffix}", colorbar=bar | {"yanchor": "top"})
        )
        domain = [left, min(left + width, 1)]
        layout[f"xaxis{suffix}"] = component_axis(width) | {
            "domain": domain,
            "anchor": f"y{suffix}",
        }
        side = "right" if last else "left"
        layout[f"yaxis{suffix}"] = row_axis() | {"anchor": f"x{suffix}", "side": side}
        title = mode_title(dataset, mode, len(rows), solution.shape[mode])
        titles.append({"text": title, "x": left + width / 2, "xanchor": "center"})
    figure = go.Figure(traces, layout)
    for heading in titles:
        figure.add_annotation(
            heading, xref="paper", yref="paper", y=1, yanchor="bottom", showarrow=False
        )
    return styled(figure, height=480)


def factor_heatmap(
    dataset: Dataset,
    solution: Solution,
    mode: int,
    rows: Sequence[int] | np.ndarray | None = None,
    components: range | None = None,
    every_label: bool = False,
) -> go.Figure:
    """One mode's heatmap. Labels thin out to fit, unless `every_label` lets the figure grow."""
    wanted = np.arange(solution.shape[mode]) if rows is None else np.asarray(rows, dtype=int)
    drawn = strongest_rows(solution.factors[mode], wanted)
    trace = _heatmap(dataset, solution, mode, drawn, components or range(solution.rank), 56)
    trace.update(colorbar={"title": "Loading", "lenmode": "pixels", "len": 160, "y": 1})
    trace.update(colorbar_yanchor="top")
    figure = go.Figure(trace, {"xaxis": component_axis(), "yaxis": row_axis()})
    height = 130 + max(_ROW_PIXELS * len(drawn), 140)
    if every_label or len(drawn) <= 30:
        figure.update_yaxes(dtick=1)
    title = mode_title(dataset, mode, len(drawn), solution.shape[mode])
    return styled(figure, title, height if every_label else min(height, 620))


def factor_curves(
    dataset: Dataset,
    solution: Solution,
    mode: int,
    rows: Sequence[int] | np.ndarray,
    components: range,
) -> go.Figure:
    """A line a component: the usual view of an ordered mode, such as wavelength or time."""
    drawn = strongest_rows(solution.factors[mode], np.asarray(rows, dtype=int))
    names = row_labels(dataset, mode, drawn, 28)
    figure = go.Figure()
    for index, component in enumerate(components):
        dash = _DASHES[index % len(_DASHES)]
        figure.add_scatter(
            x=names,
            y=solution.factors[mode][drawn, component],
            name=str(component + 1),
            mode="lines+markers" if len(drawn) <= 20 else "lines",
            line={"color": category_colour(index), "dash": dash},
        )
    figure.update_layout(legend_title="Component", yaxis_title="Loading", showlegend=True)
    figure.update_xaxes(type="category", nticks=20)
    return styled(figure, mode_title(dataset, mode, len(drawn), solution.shape[mode]), 380)


def weights_figure(solution: Solution) -> go.Figure:
    """The size of each component."""
    bars = go.Bar(
        x=np.arange(1, solution.rank + 1),
        y=solution.weights,
        marker={"color": CATEGORICAL[0], "line": {"width": 0}},
        hovertemplate="Component %{x}<br>Weight %{y:.4g}<extra></extra>",
    )
    figure = go.Figure(bars, {"xaxis": component_axis(), "yaxis": {"exponentformat": "power"}})
    return styled(figure.update_yaxes(title="Weight (γ)"), "Size of each component", 260)


def _heatmap(
    dataset: Dataset, solution: Solution, mode: int, rows: np.ndarray, components: range, limit: int
) -> go.Heatmap:
    loadings = solution.factors[mode][rows][:, list(components)]
    numbers = [component + 1 for component in components]
    reach = float(np.abs(loadings).max(initial=0))
    return loading_heatmap(loadings, numbers, row_labels(dataset, mode, rows, limit), reach)


def loading_heatmap(
    loadings: np.ndarray, columns: Sequence[object], rows: Sequence[str], reach: float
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
        hovertemplate="%{y}<br>Component %{x}<br>Loading %{z:.3g}<extra></extra>",
    )


def strongest_rows(factor: np.ndarray, rows: np.ndarray) -> np.ndarray:
    if len(rows) <= MOST_ROWS:
        return rows
    sizes = np.abs(factor[rows]).max(axis=1, initial=0)
    return rows[np.sort(np.argsort(-sizes, kind="stable")[:MOST_ROWS])]


def row_labels(dataset: Dataset, mode: int, rows: np.ndarray, limit: int) -> list[str]:
    """Plotly merges rows of one name, so names that repeat once cut are numbered."""
    names = row_names(dataset, mode)
    cut = [plain(names[row], limit) for row in rows]
    counts = Counter(cut)
    return [
        name if name and counts[name] == 1 else f"{plain(names[row], limit - 4)} #{row + 1}"
        for name, row in zip(cut, rows, strict=True)
    ]


def mode_title(dataset: Dataset, mode: int, drawn: int, length: int) -> str:
    name = dataset.modes[mode].name
    title = plain(name[:1].upper() + name[1:], 40)
    if drawn == length:
        return title
    return f"{title}: {f'the {drawn:,} largest' if drawn == MOST_ROWS else drawn} of {length:,}"


def component_axis(width: float = 1.0) -> dict[str, Any]:
    """`width` is the axis's share of the figure, which decides how many numbers fit along it."""
    ticks = {"tickangle": 0, "nticks": min(max(round(28 * width), 2), 21)}
    return ticks | {"title": "Component", "type": "category", "showgrid": False}


def row_axis() -> dict[str, Any]:
    """A category axis thins its labels to fit, and brings them back on zooming in."""
    frame = {"showgrid": False, "zeroline": False}
    return frame | {"type": "category", "autorange": "reversed", "tickfont": {"size": 11}}
