"""Show a figure, with buttons that save it for print."""

from typing import TYPE_CHECKING, Any

import streamlit as st

from pages.ui.text import file_stem

if TYPE_CHECKING:
    import plotly.graph_objects as go


def show_figure(
    figure: "go.Figure",
    name: str,
    key: str | None = None,
    on_select: Any = "ignore",
    selection_mode: Any = "points",
    alt: str | None = None,
) -> Any:
    """Draw the figure and return its selection. `name` names the downloaded file."""
    stem = file_stem(name)
    # "Save as" redraws for print (print_figure.js); Plotly's own camera keeps the screen's colours.
    buttons = "".join(
        f'<button value="{kind}" data-file="{stem}">{kind.upper()}</button>'
        for kind in ("svg", "png")
    )
    with st.container(gap=None):
        event = st.plotly_chart(
            figure,
            key=key or name,
            on_select=on_select,
            selection_mode=selection_mode,
            config={"toImageButtonOptions": {"format": "svg", "filename": stem}},
            alt=alt,
        )
        st.html(f'<div class="save-figure">Save as {buttons}</div>')
    return event
