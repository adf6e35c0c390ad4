"""The dashboard's entry point: `streamlit run app.py`."""

import streamlit as st

from pages.ui import navigation
from pages.ui.server import setup

if __name__ == "__main__":  # Streamlit runs this file for every view,
    navigation.show_page()
else:  # after importing it once to find the server.
    app = st.App(__file__, **setup.options())
