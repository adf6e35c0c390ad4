"""The solution path: rank, sparsity and error against λ."""

import math
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from engine.figures.style import ACCENT, CATEGORICAL, POSITIVE, styled
from engine.models import zeros_shown
from engine.path.result import Step

_PANELS = {"Components (rank)": "", "Zeros (sparsity)": ".1~%", "Relative error": ""}
_GAP = 0.065
_DETAIL = "#8E5BC4"  # the page's violet


def path_table(steps: Sequence[Step]) -> dict[str, list[Any]]:
    """The path's numbers by column, with steps counted from 1."""
    return {
        "step": list(range(1, len(steps) + 1)),
        "lam": [step.lam for step in steps],
        "rank": [step.refit.rank for step in steps],
        "sparsity": [step.refit.sparsity for step in steps],
        "nonzeros": [step.refit.nonzeros for step in steps],
        "penalised_error": [step.penalised.relative_error for step in steps],
        "refit_error": [step.refit.relative_error for step in steps],
        "converged": [step.penalised.converged and step.refit.converged for step in steps],
    }


def path_figure(
    steps: Sequence[Step],
    best_index: int | None = None,
    picked_index: int | None = None,
    penalised: bool = False,
    *,
    compact_index: int | None = None,
) -> go.Figure:
    """Three panels. Each marker's `customdata` is its step's index, so a click can pick it."""
    table, x = path_table(steps), _positions(steps)
    hover = [_describe(index, step) for index, step in enumerate(steps)]
    indices = [[index] for index in range(len(steps))]
    common: dict[str, list[Any]] = {"x": x, "customdata": indices, "hovertext": hover}
    refits = [table["rank"], [zeros_shown(step.refit) for step in steps], table["refit_error"]]
    shrunk: list[Any] = [
        [step.penalised.rank for step in steps],
        [zeros_shown(step.penalised) for step in steps],
        table["penalised_error"],
    ]
    traces = [_trace(2, "Penalised", CATEGORICAL[1], "diamond", 7, y=shrunk[2], **common)]
    for panel, y in enumerate(refits):
        traces.append(_trace(panel, "Refitted", CATEGORICAL[0], "circle", 7, y=y, **common))
    has_more = compact_index not in (None, best_index)
    starred, label = (compact_index, "To read") if has_more else (best_index, "Recommended")
    marks = [
        (best_index if has_more else None, refits, "More detail", _DETAIL, "square", 9),
        (starred, refits, label, ACCENT, "star", 15),
        (picked_index, shrunk if penalised else refits, "Picked", POSITIVE, "circle-open", 21),
    ]
    for index, series, name, colour, symbol, size in marks:
        if index is not None:
            point = {key: [values[index]] for key, values in common.items()}
            for panel, y in enumerate(series):
                traces.append(_trace(panel, name, colour, symbol, size, y=[y[index]], **point))
    return styled(go.Figure(traces, _layout(x)), height=250)


def _positions(steps: Sequence[Step]) -> list[float]:
    """A log axis has no place for λ = 0, so that step stands a decade before the next."""
    least = min((step.lam for step in steps if step.lam), default=1.0)
    return [step.lam or least / 10 for step in steps]


def _describe(index: int, step: Step) -> str:
    return (
        f"<b>Step {index + 1}</b>, λ = {step.lam:.3g}<br>"
        f"Rank {step.refit.rank}, {zeros_shown(step.refit):.0%} zeros<br>"
        f"Error {step.refit.relative_error:.4g} refitted, "
        f"{step.penalised.relative_error:.4g} penalised"
    )


def _trace(
    panel: int, name: str, colour: str, symbol: str, size: int, **data: Any
) -> dict[str, Any]:
    return data | {
        "type": "scatter",
        "mode": "lines+markers" if len(data["x"]) > 1 else "markers",
        "name": name,
        "legendgroup": name,
        "showlegend": panel == 2,
        "xaxis": f"x{panel + 1}",
        "yaxis": f"y{panel + 1}",
        "line": {"color": colour, "width": 1.5},
        "marker": {"color": colour, "symbol": symbol, "size": size},
        "marker_line_width": 2.5 if symbol.endswith("open") else 0,
        "unselected": {"marker": {"opacity": 1}},
        "hoverinfo": "text",
        "cliponaxis": False,
    }


def _layout(x: list[float]) -> dict[str, Any]:
    layout: dict[str, Any] = {
        "legend": {"orientation": "h", "y": 1.04, "yanchor": "bottom", "x": 0},
        "hovermode": "closest",
    }
    decades = math.log10(max(x) / min(x)) if x else 0
    width = (1 - 2 * _GAP) / 3
    for panel, (title, tickformat) in enumerate(_PANELS.items()):
        left = panel * (width + _GAP)
        layout[f"xaxis{panel + 1}"] = {
            "type": "log",
            "title": {"text": "Penalty (λ)", "standoff": 6},
            "domain": [left, min(left + width, 1)],
            "anchor": f"y{panel + 1}",
            "exponentformat": "power",
            "dtick": math.ceil(decades / 5) if decades > 2 else None,
        }
        layout[f"yaxis{panel + 1}"] = {
            "title": {"text": title, "standoff": 4},
            "anchor": f"x{panel + 1}",
            "rangemode": "tozero" if panel < 2 else "normal",
            "tickformat": tickformat,
        }
    return layout
