"""The Features page's view of a tensor that is no cohort."""

import streamlit as st

from engine.figures.cards import variation_figures
from pages.ui.charts import show_figure
from pages.ui.state import Pick


def show_variation(pick: Pick) -> None:
    st.subheader("Where the samples differ", anchor=False)
    st.caption("By the picked solution. Parts that are alike in every sample count for nothing.")
    figures = variation_figures(pick.dataset, pick.solution)
    columns = st.columns(min(len(figures), 3))
    for place, figure in enumerate(figures):
        with columns[place % len(columns)]:
            show_figure(figure, f"{pick.dataset.name} variation {place + 1}")
