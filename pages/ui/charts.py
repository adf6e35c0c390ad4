"""Show a figure, with buttons that save it for print."""

from typing import TYPE_CHECKING, Any

import streamlit as st

from engine import exports
from pages.ui import state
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
    personal: bool | None = None,
) -> Any:
    """Draw the figure and return its selection. `name` names the downloaded file.

    A `personal` chart shows single subjects or samples, and is saved only on a second click. By
    default that is any chart of data from which an export would withhold a part.
    """
    dataset = state.current_dataset()
    if personal is None:
        personal = dataset is not None and exports.withholds_data(dataset)
    stem = file_stem(name)
    # "Save as" redraws for print (print_figure.js); Plotly's own camera keeps the screen's colours.
    buttons = "".join(
        f'<button value="{kind}" data-file="{stem}">{kind.upper()}</button>'
        for kind in ("svg", "png")
    )
    offer = f"Save as {buttons}"
    config: dict[str, Any] = {"toImageButtonOptions": {"format": "svg", "filename": stem}}
    if personal:
        noun = dataset.sample_noun if dataset else "sample"
        offer = f"<details><summary>May show single {noun}s. Save anyway</summary>{offer}</details>"
        config = {"modeBarButtonsToRemove": ["toImage"]}
    with st.container(gap=None):
        event = st.plotly_chart(
            figure,
            key=key or name,
            on_select=on_select,
            selection_mode=selection_mode,
            config=config,
            alt=alt,
        )
        st.html(f'<div class="save-figure">{offer}</div>')
    return event
