"""Choose settings, start a fit and watch its path grow."""

import streamlit as st

from engine import PathSettings, figures
from pages import ui
from pages.ui.navigation import go_to
from pages.ui.path.fit_settings import settings_form, settings_from
from pages.ui.state import view
from pages.ui.work import fit_status

ui.frame(
    "Fit",
    "A fit finds a whole path of solutions, from many detailed components to a few sparse ones, "
    "recommends one, and marks a small one to read first. The defaults suit most data.",
)
dataset, run = ui.require_dataset(), ui.current_run()


def show_path_so_far() -> None:
    if run and (steps := run.steps):
        ui.show_figure(
            figures.path_figure(steps),
            "path-so-far",
            alt="The steps finished so far",
            personal=False,
        )


if run and not run.finished:
    fit_status(run, show_path_so_far)
    if run.status.active:
        st.caption("You can leave this page or close the tab: the fit goes on, and is saved.")
        st.stop()
    st.subheader("Or start a new fit", anchor=False)
elif run and view().awaited == run.id:
    view().awaited = None
    go_to("path")
elif run:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.success("Fitted with the settings below. A new fit is saved as a separate run.")
        ui.go_button("path", "See the path")

entries = settings_form(dataset, run.settings if run else PathSettings())
if entries:
    ui.start_fit(dataset, settings_from(entries))
