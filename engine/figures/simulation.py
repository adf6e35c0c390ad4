"""True factors beside recovered ones, and the scores of repeated trials."""

from collections.abc import Sequence

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from engine.figures.factors import component_axis, loading_heatmap, row_axis
from engine.figures.style import category_colour, styled
from engine.simulation.trials import Row
from engine.solvers.matching import aligned
from engine.solvers.solution import Solution

_METHODS = ("SPMS", "SPML", "SPMSR", "SPMLR", "CP-ALS", "LRTI")  # fixes each one's colour


def truth_figure(truth: Solution, solution: Solution) -> go.Figure:
    """A row of heatmaps for each mode: the truth, and beside it what was recovered."""
    modes = len(truth.shape)
    titles = [f"Mode {n + 1}: {side}" for n in range(modes) for side in ("true", "recovered")]
    figure = make_subplots(
        modes, 2, subplot_titles=titles, horizontal_spacing=0.06, vertical_spacing=0.22 / modes
    )
    found = aligned(truth.factors, solution.factors)
    for mode, pair in enumerate(zip(truth.factors, found, strict=True)):
        rows = [str(row + 1) for row in range(truth.shape[mode])]
        for side, factor in enumerate(pair):
            columns = [
                str(column + 1) if column < truth.rank else f"+{column + 1 - truth.rank}"
                for column in range(factor.shape[1])
            ]
            trace = loading_heatmap(factor, columns, rows, 1.0)
            bar = {"title": "Loading", "lenmode": "pixels", "len": 180, "y": 1, "yanchor": "top"}
            trace.update(showscale=not (mode or side), colorbar=bar)
            figure.add_trace(trace, mode + 1, side + 1)
    figure.update_xaxes(component_axis() | {"title": None}).update_yaxes(row_axis())
    figure.update_xaxes(title="Component", row=modes).update_annotations(font_size=14)
    return styled(figure, height=60 + 270 * modes)


def scores_figure(rows: Sequence[Row], measure: str = "score") -> go.Figure:
    """A box for each method, with a point for each trial. `measure` names the score to show."""
    figure = go.Figure()
    for method in dict.fromkeys(row["method"] for row in rows):
        own = [row for row in rows if row["method"] == method]
        figure.add_box(
            y=[row[measure] for row in own],
            name=method,
            text=[f"Trial {row['trial'] + 1}, rank {row['rank']}" for row in own],
            boxpoints="all",
            pointpos=0,
            marker_color=category_colour(_METHODS.index(method)),
        )
    figure.update_layout(showlegend=False, yaxis_title="Score (1 is perfect recovery)")
    trials = len({row["trial"] for row in rows})
    return styled(figure, f"Scores on simulated tensors (trials: {trials})", 400)
