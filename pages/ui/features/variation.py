"""The Features page's view of a tensor that is no cohort."""

import streamlit as st

from engine import figures
from engine.workers import Results
from pages.ui.charts import show_figure


def show_variation(pick: Results) -> None:
    st.subheader("Where the samples differ", anchor=False)
    st.caption("By the picked solution. Parts that are alike in every sample count for nothing.")
    charts = figures.variation_figures(pick.components)
    columns = st.columns(min(len(charts), 3))
    for place, figure in enumerate(charts):
        with columns[place % len(columns)]:
            show_figure(figure, f"{pick.dataset.name} variation {place + 1}")
