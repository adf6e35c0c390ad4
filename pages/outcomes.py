"""How the components relate to what happened to the subjects, here and in a second cohort."""

import streamlit as st

from pages import ui
from pages.ui.outcomes.results import show_results

ui.frame("Outcomes")
pick = ui.require_pick()
if pick.dataset.study is None:
    st.info(
        "Outcomes need a table with a row for each subject or visit, read with the clinical "
        "preset. Load one on the Data page and name its outcome there."
    )
    ui.go_button("data", "Go to Data", primary=True)
    st.stop()
show_results(pick)
