"""A button that saves a file of the picked solution's results."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from engine.workers import Results
from pages.ui.text import file_stem


def download(pick: Results, label: str, name: str, make: Callable[[], bytes], **look: Any) -> None:
    """The file is made only when the button is clicked. Its name says if the data is simulated."""
    stem = file_stem(pick.run.name) + ("-simulated" if pick.dataset.simulated else "")
    icon = ":material/download:"
    st.download_button(label, make, f"{stem}-{name}", on_click="ignore", icon=icon, **look)
