"""List, name, reopen, download, upload and delete saved runs."""

import streamlit as st

from pages import ui
from pages.ui.runs.listing import bring_in_run, list_runs

ui.frame("Runs", "Every fit is saved as it goes, with its data, settings and picked solution.")
with st.expander("Open a run from elsewhere"):
    bring_in_run()
list_runs()
