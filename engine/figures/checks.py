"""Held-out error along the path, agreement between restarts, and outlying samples."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from engine.analysis.checks.held_out import HeldOut
from engine.analysis.checks.outliers import Outliers
from engine.figures.style import ACCENT, CATEGORICAL, NEUTRAL, POSITIVE, SEQUENTIAL, plain, styled
from engine.path.result import Step

_LEGEND = {"orientation": "h", "y": 1.02, "yanchor": "bottom", "x": 0}
_MOST_ORDINARY = 3000  # samples within both limits are thinned to this many
_MOST_FLAGGED = 2000  # points; more would only slow the page


def held_out_figure(
    held_out: HeldOut, steps: Sequence[Step], picked: int | None = None, penalised: bool = False
) -> go.Figure:
    """Error on hidden and on fitted cells. Each marker's `customdata` is its step's index."""
    curve = held_out.curve(penalised)
    solutions = [step.form(penalised) for step in steps]
    fitted = [held_out.own_error(solution) for solution in solutions]
    # A fold that diverges must not flatten the rest of the picture.
    ceiling = 1.5 * max(curve.baseline, curve.error.min(), 1)
    hidden, own = np.minimum(curve.error, ceiling), np.minimum(fitted, ceiling)
    measure = "" if held_out.null_deviance is None else f", by the {solutions[0].loss.title()} loss"
    drawn = np.concatenate([hidden, own, [curve.baseline]])
    margin = 0.08 * np.ptp(drawn) or 0.1
    hover = [
        f"<b>Step {i + 1}</b>, λ = {step.lam:.3g}, rank {solutions[i].rank}<br>"
        f"Hidden cells {curve.error[i]:.4g} ± {curve.standard_error[i]:.2g}<br>"
        f"Its own cells {fitted[i]:.4g}"
        for i, step in enumerate(steps)
    ]

    def points(name: str, at: Sequence[int], y: np.ndarray, **marker: object) -> go.Scatter:
        return go.Scatter(
            name=name,
            x=[i + 1 for i in at],
            y=y[list(at)].tolist(),
            mode="lines+markers" if len(at) > 1 else "markers",
            customdata=[[i] for i in at],
            hovertext=[hover[i] for i in at],
            hoverinfo="text",
            marker=marker,
            line={"color": marker["color"], "width": 1.5},
            unselected={"marker": {"opacity": 1}},
        )

    every, off_scale = range(len(steps)), hidden < curve.error
    symbols = np.where(off_scale, "arrow-up", "circle").tolist()
    main = points("Hidden cells", every, hidden, color=CATEGORICAL[0], size=8, symbol=symbols)
    bars = np.where(off_scale, 0, curve.standard_error)
    traces = [
        main.update(error_y={"array": bars, "thickness": 1, "width": 3, "color": CATEGORICAL[0]}),
        points("Its own cells", every, own, color=CATEGORICAL[1], size=7, symbol="diamond"),
        _line("Plain means", [0.5, len(steps) + 0.5], [curve.baseline] * 2),
    ]
    marks = [
        ("Minimum", curve.minimum, ACCENT, "triangle-down-open", 17),
        ("One standard error", curve.one_standard_error, CATEGORICAL[3], "square-open", 17),
        ("Picked", picked, POSITIVE, "circle-open", 24),
    ]
    for name, index, colour, symbol, size in marks:
        if index is not None:
            look = {"color": colour, "symbol": symbol, "size": size, "line": {"width": 2.5}}
            traces.append(points(name, [index], hidden, **look))
    ticks = every[:: len(steps) // 30 + 1]
    layout = {
        "xaxis": {
            "title": "Step, and below it the rank: the penalty (λ) rises to the right",
            "tickvals": [i + 1 for i in ticks],
            "ticktext": [f"{i + 1}<br>{solutions[i].rank}" for i in ticks],
            "tickangle": 0,
        },
        "yaxis": {
            "title": f"Relative error{measure}",
            "range": [drawn.min() - margin, drawn.max() + margin],
        },
        "legend": _LEGEND,
    }
    return styled(go.Figure(traces, layout), height=400)


def match_figure(matrix: np.ndarray, names: Sequence[str]) -> go.Figure:
    """The factor match score between every two solutions."""
    labels = [plain(name) for name in names]
    heatmap = go.Heatmap(
        z=matrix,
        x=labels,
        y=labels,
        zmin=0,
        zmax=1,
        colorscale=SEQUENTIAL,
        colorbar={"title": "Match", "thickness": 10},
        xgap=1,
        ygap=1,
        texttemplate="%{z:.2f}" if len(labels) <= 14 else None,
        hovertemplate="%{y}<br>%{x}<br>Factor match %{z:.3f}<extra></extra>",
    )
    layout = {"xaxis": {"type": "category"}, "yaxis": {"type": "category", "autorange": "reversed"}}
    height = min(170 + 28 * len(labels), 640)
    return styled(go.Figure(heatmap, layout), "Factor match between fits", height)


def outlier_figure(outliers: Outliers, names: Sequence[str]) -> go.Figure:
    """Leverage against residual. Each marker's `customdata` is its sample's index."""
    ordinary = np.setdiff1d(np.flatnonzero(np.isfinite(outliers.residual)), outliers.flagged)
    stride = len(ordinary) // _MOST_ORDINARY + 1
    thinned = f" (1 in {stride} drawn)" if stride > 1 else ""
    groups = [
        (f"Ordinary{thinned}", ordinary[::stride], CATEGORICAL[0], "circle"),
        ("Past a limit", outliers.flagged[:_MOST_FLAGGED], POSITIVE, "diamond"),
    ]
    traces = [
        go.Scatter(
            name=name,
            x=outliers.leverage[members],
            y=outliers.residual[members],
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 10 if len(names) < 200 else 6},
            opacity=0.8,
            customdata=[[member] for member in members.tolist()],
            text=[plain(names[member], 60) for member in members],
            hovertemplate="%{text}<br>Leverage %{x:.3g}<br>Residual %{y:.3g}<extra></extra>",
        )
        for name, members, colour, symbol in groups
    ]
    layout = {
        "xaxis": {"title": "Leverage: how extreme its scores are", "rangemode": "tozero"},
        "yaxis": {"title": "Residual: how poorly it is fitted", "rangemode": "tozero"},
        "legend": _LEGEND,
        "showlegend": True,
    }
    figure, dashed = go.Figure(traces, layout), {"color": NEUTRAL, "dash": "dash", "width": 1.5}
    if np.isfinite(outliers.leverage_limit):
        figure.add_vline(outliers.leverage_limit, line=dashed)
    if np.isfinite(outliers.residual_limit):
        figure.add_hline(outliers.residual_limit, line=dashed)
    return styled(figure, height=380)


def _line(name: str, x: list[float], y: list[float]) -> go.Scatter:
    line = {"color": NEUTRAL, "dash": "dash", "width": 2}
    return go.Scatter(name=name, x=x, y=y, mode="lines", line=line, hoverinfo="name+y")
