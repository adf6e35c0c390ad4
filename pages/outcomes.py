"""How the components relate to what happened to the subjects, here and in a second cohort."""

import streamlit as st

from pages import ui
from pages.ui.outcomes.results import show_dropout, show_results
from pages.ui.outcomes.second_cohort import show_second_cohort
from pages.ui.outcomes.setup import choose_landmark, choose_outcome

ui.frame("Outcomes")
pick = ui.require_pick()
study = pick.dataset.study
if study is None:
    st.info(
        "Outcomes need a table of subjects or visits, read with the clinical preset. Load one on "
        "the Data page, and name its outcome there."
    )
    ui.go_button("data", "Go to Data", primary=True)
    st.stop()

this_cohort, second_cohort = st.tabs(["This cohort", "A second cohort"])
with this_cohort:
    if study.outcome is None:
        st.info(
            "This run has no outcome yet. Add a time to an event, a yes or no, or a number, to "
            "see which components go with it."
        )
        choose_outcome(pick)
        show_dropout(pick)
    else:
        choose_landmark(pick)
        show_results(pick)
        with st.expander("Use another outcome"):
            choose_outcome(pick)
with second_cohort:
    show_second_cohort(pick)
