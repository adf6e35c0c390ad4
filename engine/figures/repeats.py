"""Agreement between two halves of the samples, and loadings with their intervals."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from engine.figures.style import CATEGORICAL, NEUTRAL, POSITIVE, index_ticks, plain, styled
from engine.solvers.matching import SAME_COMPONENT


def agreement_figure(agreement: np.ndarray, names: Sequence[str]) -> go.Figure:
    """A bar for each component, against the cosine from which it repeats."""
    numbers = np.arange(1, len(agreement) + 1)
    bars = go.Bar(
        x=numbers,
        y=agreement,
        width=min(0.12 * len(agreement), 0.7),
        marker_color=np.where(agreement >= SAME_COMPONENT, CATEGORICAL[0], POSITIVE).tolist(),
        hovertext=[plain(name, 80) for name in names],
        hovertemplate="%{x}. %{hovertext}<br>Cosine %{y:.3f}<extra></extra>",
    )
    layout = {
        "xaxis": {"title": "Component", "tickvals": numbers[:: len(numbers) // 40 + 1]},
        "yaxis": {"title": "Cosine between halves", "range": [0, 1.02]},
    }
    figure = go.Figure(bars, layout)
    figure.add_hline(SAME_COMPONENT, line={"color": NEUTRAL, "dash": "dash", "width": 1.5})
    return styled(figure, height=240)


def interval_figure(
    loadings: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    *,
    labels: Sequence[str],
    mode: str,
    most: int,
) -> go.Figure:
    """One component's `most` largest non-zero loadings on one mode, in that mode's order."""
    nonzero = np.count_nonzero(loadings)
    rows = np.sort(np.argsort(-np.abs(loadings))[: min(nonzero, most)])
    names, values = [labels[row] for row in rows], loadings[rows]
    points = go.Scatter(
        y=values,
        mode="markers",
        marker={"color": CATEGORICAL[0], "size": 6},
        error_y={"array": high[rows] - values, "arrayminus": values - low[rows], "width": 0},
        hovertext=[
            f"{plain(name, 80)}<br>{loadings[row]:.3f} ({low[row]:.3f} to {high[row]:.3f})"
            for name, row in zip(names, rows, strict=True)
        ],
        hoverinfo="text",
    )
    which = "zeros left out" if len(rows) == nonzero else f"the {len(rows)} largest"
    title = plain(mode) + f" ({which})" * (len(rows) < len(loadings))
    layout = {"xaxis": index_ticks(names) | {"title": title}, "yaxis": {"title": "Loading"}}
    return styled(go.Figure(points, layout), height=360)
