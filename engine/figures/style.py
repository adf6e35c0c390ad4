"""One look for every figure, in colours that colour-blind readers can tell apart.

Figures set no background or text colour, so they suit a light page and a dark one.
"""

import html
import math
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go
from plotly.colors import sample_colorscale

# Okabe and Ito's palette, with grey for its black, which a dark page would hide.
CATEGORICAL = [
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#8C8C8C", "#F0E442",
]  # fmt: skip
NEGATIVE, POSITIVE, NEUTRAL, ACCENT = "#0072B2", "#D55E00", "#8C8C8C", "#009E73"
# The middle is a visible grey, so that a small value is never taken for an empty cell.
DIVERGING = [
    [0.0, "#08519C"], [0.25, "#6BAED6"], [0.5, "#DEDEDE"], [0.75, "#F5A25D"], [1.0, "#B33F00"],
]  # fmt: skip
SEQUENTIAL = "Viridis"
_SYMBOLS = ["circle", "diamond", "square", "triangle-up", "cross", "x", "star"]


def category_colour(index: int) -> str:
    return CATEGORICAL[index % len(CATEGORICAL)]


def category_symbol(index: int) -> str:
    """With `category_colour`, tells 56 categories apart."""
    return _SYMBOLS[index % len(_SYMBOLS)]


def ordered_colours(count: int) -> list[str]:
    """Colours for ordered groups, such as stages, short of the scale's darkest and lightest."""
    positions = [0.18 + 0.68 * index / max(count - 1, 1) for index in range(count)]
    return list(sample_colorscale(SEQUENTIAL, positions))


def plain(text: object, limit: int | None = None) -> str:
    """Text that Plotly shows as it is: no tags, templates or TeX. Cut to `limit` characters."""
    line = " ".join(str(text).split())
    if limit and len(line) > limit:
        line = line[: limit - 1] + "…"
    return html.escape(line, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def index_ticks(labels: Sequence[object], most: int = 30) -> dict[str, Any]:
    """Axis settings that name positions 0, 1, 2 …, thinned to `most` so that none overlap."""
    positions = list(range(0, len(labels), max(math.ceil(len(labels) / most), 1)))
    text = [plain(labels[position], 32) for position in positions]
    return {"tickmode": "array", "tickvals": positions, "ticktext": text}


def styled(figure: go.Figure, title: str | None = None, height: int | None = None) -> go.Figure:
    """Apply the common layout. Pass users' text in `title` through `plain` first."""
    figure.update_layout(
        colorway=CATEGORICAL,
        font_size=13,
        margin={"l": 10, "r": 10, "t": 56 if title else 36, "b": 10},
        hoverlabel_namelength=-1,
    )
    if title:
        figure.update_layout(title={"text": title, "font_size": 15, "x": 0, "xref": "paper"})
    if height:
        figure.update_layout(height=height)
    return figure.update_xaxes(automargin=True).update_yaxes(automargin=True)
