"""Two solutions' matched components."""

import numpy as np
import plotly.graph_objects as go

from engine.analysis.components.comparison import Comparison
from engine.data.dataset import Dataset
from engine.figures.factors import component_axis, loading_heatmap, row_axis
from engine.figures.rows import arrange_rows
from engine.figures.style import styled


def matched_heatmaps(
    dataset: Dataset, comparison: Comparison, mode: int, shown: slice = slice(None)
) -> go.Figure:
    """One mode of A and of B on one scale, partners in the same place, and their difference.

    `dataset` is that of A, and `shown` picks among the pairs.
    """
    both = comparison.loadings[mode][:, :, shown]
    guide = np.nan_to_num(np.where(np.isnan(both[0]), both[1], both[0]))  # A's, or else B's
    rows = arrange_rows(dataset, mode, comparison.rows[mode], guide, 36)
    both = np.array([rows.of(side) for side in both])
    reach = rows.reach(both)
    pairs = [
        f"{'–' if pair.first is None else pair.first + 1}<br>"
        f"{'–' if pair.second is None else pair.second + 1}"
        for pair in comparison.pairs[shown]
    ]
    panels = {"A": both[0], "B": both[1], "B − A": both[1] - both[0]}
    figure = go.Figure(layout={"yaxis": row_axis() | rows.ticks})
    for place, (title, loadings) in enumerate(panels.items()):
        axis, left = f"{place + 1}".removeprefix("1"), 0.345 * place
        trace = loading_heatmap(loadings, pairs, rows.labels, reach)
        figure.add_trace(trace.update(xaxis=f"x{axis}", showscale=not place))
        frame = {"domain": [left, min(left + 0.31, 1)], "title": "Component in A, and in B"}
        figure.update_layout({f"xaxis{axis}": component_axis(0.31) | frame})
        figure.layout.shapes += tuple(rows.lines(f"x{axis}"))
        figure.add_annotation(
            text=f"<b>{title}</b>", x=left + 0.155, y=1, xref="paper", yref="paper",
            xanchor="center", yanchor="bottom", showarrow=False,
        )  # fmt: skip
    height = min(170 + max(18 * len(rows.labels), 110), 560)
    return styled(figure, rows.title, height)
