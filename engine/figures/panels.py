"""A grid of small panels, one a feature, each with its own scale."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from engine.figures.style import plain, styled

_PANEL_PIXELS, _PLOT_PIXELS, _TITLE_PIXELS, _LEGEND_PIXELS = 240, 125, 40, 30
_SIDE_PIXELS, _FOOT_PIXELS = 60, 20  # Plotly draws every panel again if it has to widen a margin
_TITLE_WIDTH = 42  # characters
_LEFT, _RIGHT = 0.16, 0.97  # of a column: room for the panel's own tick labels


def panel_grid(
    titles: Sequence[str],
    panels: Sequence[Sequence[go.Scatter]],
    axis: dict[str, Any],
    columns: int = 3,
) -> go.Figure:
    """`axis` lies along every panel. Named traces share one entry in the legend."""
    height = _PANEL_PIXELS * math.ceil(len(panels) / columns)
    traces, layout, named = list[go.Scatter](), dict[str, Any](annotations=[]), set()
    for place, (title, panel) in enumerate(zip(titles, panels, strict=True)):
        row, column = divmod(place, columns)
        suffix = str(place + 1) if place else ""
        left, right = (column + _LEFT) / columns, (column + _RIGHT) / columns
        top = 1 - (row * _PANEL_PIXELS + _TITLE_PIXELS) / height
        for trace in panel:
            trace.xaxis, trace.yaxis = f"x{suffix}", f"y{suffix}"
            if trace.name:
                trace.legendgroup, trace.showlegend = trace.name, trace.name not in named
                named.add(trace.name)
        traces += panel
        layout[f"xaxis{suffix}"] = axis | {"domain": [left, right], "anchor": f"y{suffix}"}
        layout[f"yaxis{suffix}"] = {
            "domain": [top - _PLOT_PIXELS / height, top],
            "anchor": f"x{suffix}",
            "tickfont": {"size": 11},
            "nticks": 5,
            "zeroline": False,
        }
        layout["annotations"].append(_heading(title, (left + right) / 2, top))
    layout["legend"] = {"orientation": "h", "y": 1, "yanchor": "bottom", "x": 1, "xanchor": "right"}
    margin = 20 + (_LEGEND_PIXELS if named else 0)
    figure = styled(go.Figure(traces, layout), height=height + margin + _FOOT_PIXELS)
    return figure.update_layout(margin={"t": margin, "l": _SIDE_PIXELS, "b": _FOOT_PIXELS})


def _heading(title: str, x: float, y: float) -> dict[str, Any]:
    lines = textwrap.wrap(title, _TITLE_WIDTH, max_lines=2, placeholder="…")
    place = {"xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
    text = {"text": "<br>".join(map(plain, lines)), "font": {"size": 12}, "showarrow": False}
    return place | text | {"x": x, "y": y}
