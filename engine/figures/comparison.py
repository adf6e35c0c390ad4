"""Two solutions' matched components."""

import numpy as np
import plotly.graph_objects as go

from engine.analysis.components.comparison import Comparison
from engine.data.dataset import Dataset
from engine.figures.factors import (
    component_axis,
    loading_heatmap,
    mode_title,
    row_axis,
    row_labels,
    strongest_rows,
)
from engine.figures.style import styled


def matched_heatmaps(
    dataset: Dataset, comparison: Comparison, mode: int, shown: slice = slice(None)
) -> go.Figure:
    """One mode of A and of B on one scale, partners in the same place, and their difference.

    `dataset` is that of A, and `shown` picks among the pairs.
    """
    both = comparison.loadings[mode][:, :, shown]
    kept = strongest_rows(np.nan_to_num(np.hstack(list(both))), np.arange(both.shape[1]))
    labels = row_labels(dataset, mode, comparison.rows[mode][kept], 36)
    reach = float(np.nanmax(np.abs(both), initial=0))
    pairs = [
        f"{'–' if pair.first is None else pair.first + 1}<br>"
        f"{'–' if pair.second is None else pair.second + 1}"
        for pair in comparison.pairs[shown]
    ]
    panels = {"A": both[0], "B": both[1], "B − A": both[1] - both[0]}
    figure = go.Figure(layout={"yaxis": row_axis()})
    for place, (title, loadings) in enumerate(panels.items()):
        axis, left = f"{place + 1}".removeprefix("1"), 0.345 * place
        trace = loading_heatmap(loadings[kept], pairs, labels, reach)
        figure.add_trace(trace.update(xaxis=f"x{axis}", showscale=not place))
        frame = {"domain": [left, min(left + 0.31, 1)], "title": "Component in A, and in B"}
        figure.update_layout({f"xaxis{axis}": component_axis(0.31) | frame})
        figure.add_annotation(
            text=f"<b>{title}</b>", x=left + 0.155, y=1, xref="paper", yref="paper",
            xanchor="center", yanchor="bottom", showarrow=False,
        )  # fmt: skip
    height = min(170 + max(18 * len(kept), 110), 560)
    return styled(figure, mode_title(dataset, mode, len(kept), both.shape[1]), height)
