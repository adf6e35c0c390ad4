"""The solution path: rank, sparsity and error against λ."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go

from engine.figures.style import ACCENT, CATEGORICAL, POSITIVE, plain, styled
from engine.models import zeros_shown
from engine.path.result import Step

_PANELS = {"Components (rank)": "", "Zeros (sparsity)": ".1~%", "Relative error": ""}
_GAP = 0.065
_SAME_RANK = 0.2  # of the room of a step that changes the rank
_TICKS, _MOST_NAMED = 5, 4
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
    lost: Sequence[Sequence[str]] | None = None,
) -> go.Figure:
    """Three panels. Each marker's `customdata` is its step's index, so a click can pick it.

    With the components that each step has `lost`, it is laid out for picking: a step's room then
    follows what it changes, and not its λ.
    """
    table = path_table(steps)
    x = _positions(steps) if lost is None else _spaced(steps)
    axis = _log_axis(x) if lost is None else _spaced_axis(x, table["lam"])
    hover = [_describe(index, step) + _turnover(index, lost) for index, step in enumerate(steps)]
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
    return styled(go.Figure(traces, _layout(axis)), height=250)


def _positions(steps: Sequence[Step]) -> list[float]:
    """A log axis has no place for λ = 0, so that step stands a decade before the next."""
    least = min((step.lam for step in steps if step.lam), default=1.0)
    return [step.lam or least / 10 for step in steps]


def _log_axis(x: list[float]) -> dict[str, Any]:
    decades = math.log10(max(x) / min(x)) if x else 0
    dtick = math.ceil(decades / 5) if decades > 2 else None
    return {"type": "log", "exponentformat": "power", "dtick": dtick}


def _spaced(steps: Sequence[Step]) -> list[float]:
    gaps = (1 if a.refit.rank != b.refit.rank else _SAME_RANK for a, b in pairwise(steps))
    return list(accumulate(gaps, initial=0.0))


def _spaced_axis(x: list[float], lambdas: list[float]) -> dict[str, Any]:
    marked = np.unique(abs(np.subtract.outer(np.linspace(0, x[-1], _TICKS), x)).argmin(axis=1))
    text = [f"{lambdas[index]:.2g}" for index in marked]
    return {"tickvals": [x[index] for index in marked], "ticktext": text, "zeroline": False}


def _turnover(index: int, lost: Sequence[Sequence[str]] | None) -> str:
    """A step adds what the next one loses."""
    text = ""
    for heading, place in (("Loses, from the step before", index), ("Adds to the next", index + 1)):
        if lost and place < len(lost) and (names := lost[place]):
            shown = [plain(name, 60) for name in names[:_MOST_NAMED]]
            more = [f"and {len(names) - len(shown)} more"] if len(names) > len(shown) else []
            text += f"<br><b>{heading}</b><br>" + "<br>".join([*shown, *more])
    return text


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


def _layout(axis: dict[str, Any]) -> dict[str, Any]:
    layout: dict[str, Any] = {
        "legend": {"orientation": "h", "y": 1.04, "yanchor": "bottom", "x": 0},
        "hovermode": "closest",
    }
    width = (1 - 2 * _GAP) / 3
    for panel, (title, tickformat) in enumerate(_PANELS.items()):
        left = panel * (width + _GAP)
        layout[f"xaxis{panel + 1}"] = axis | {
            "title": {"text": "Penalty (λ)", "standoff": 6},
            "domain": [left, min(left + width, 1)],
            "anchor": f"y{panel + 1}",
        }
        layout[f"yaxis{panel + 1}"] = {
            "title": {"text": title, "standoff": 4},
            "anchor": f"x{panel + 1}",
            "rangemode": "tozero" if panel < 2 else "normal",
            "tickformat": tickformat,
        }
    return layout
