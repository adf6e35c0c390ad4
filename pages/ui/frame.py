"""The top of every page, and what a page says when it has nothing to show."""

from typing import NoReturn

import streamlit as st

from engine import Dataset, InputError
from pages.ui import state
from pages.ui.navigation import go_button
from pages.ui.text import plain, shape_text
from pages.ui.work import fit_status, start_fit

_BANNER = "banner"


def frame(title: str, intro: str = "") -> None:
    """Give the page its title, and say which data and solution it is on."""
    st.set_page_config(page_title=f"{title} · Sparafac", layout="wide")
    head = st.container(horizontal=True, vertical_alignment="center", gap="medium")
    head.title(title, anchor=False, width="content")
    top = st.container()
    try:
        state.follow_address()
    except InputError as error:
        top.error(plain(error))
    st.session_state[_BANNER] = head.container(key=_BANNER + "-line").empty()
    _draw_banner()
    if intro:
        top.markdown(intro)


def set_dataset(dataset: Dataset) -> None:
    """Turn this tab to other data. Its run stays saved, but is no longer shown."""
    if dataset is not state.current_dataset():
        state.close_run(dataset)
        if _BANNER in st.session_state:
            _draw_banner()


def require_dataset() -> Dataset:
    dataset = state.current_dataset()
    if dataset is None:
        st.info("No data is loaded yet. Load a file or a sample, or reopen a saved run.")
        with st.container(horizontal=True):
            go_button("data", "Load data", primary=True)
            go_button("runs", "Saved runs")
        st.stop()
    return dataset


def require_pick(nonempty: bool = True) -> state.Results:
    """The picked solution. Without one, the page ends by saying what to do next."""
    dataset, run = require_dataset(), state.current_run()
    if run is None:
        st.info("This data has not been fitted yet.")
        with st.container(horizontal=True):
            if st.button("Fit now", type="primary", help="With the default settings."):
                start_fit(dataset)
            go_button("fit", "Choose settings")
        st.stop()
    pick = state.current_pick()
    if not run.finished:
        fit_status(run)
    if pick is None:
        st.stop()
    if nonempty and not pick.solution.rank:
        _stop_at_empty(pick)
    return pick


def _stop_at_empty(pick: state.Results) -> NoReturn:
    path = pick.run.path
    why = path.reason if pick.index == path.best_index else "The penalty has removed them all."
    st.info(f"The picked solution has no components. {plain(why)}")
    go_button("path", "Pick another solution", primary=True)
    st.stop()


def _draw_banner() -> None:
    dataset = state.current_dataset()
    if dataset is None:
        st.session_state[_BANNER].caption("**Data:** none loaded")
        return
    badge = " :orange-badge[Simulated]" if dataset.simulated else ""
    data = f"{plain(dataset.name)}{badge} ({shape_text(dataset.tensor.shape)})"
    run = state.current_run()
    model = f"**Model:** {run.model.title} &emsp; " if run else ""
    line = f"**Data:** {data} &emsp; {model}**Solution:** {_solution_text()}"
    st.session_state[_BANNER].caption(line)


def _solution_text() -> str:
    run = state.current_run()
    if run is None:
        return "not fitted yet"
    if run.status.active and state.view().index is None:
        return "the best so far, while the fit runs"
    pick = state.current_pick()
    if pick is None:
        return "none yet"
    form = "penalised" if pick.penalised else "refitted"
    text = f"step {pick.index + 1} of {run.step_count}, rank {pick.solution.rank}, {form}"
    if not run.finished:
        return f"{text} :orange-badge[Unfinished path]"
    best, compact = run.path.best_index, run.path.compact_index
    starred = "Recommended" if compact == best else "The one to read"
    marks = {best: [":violet-badge[More detail]"], compact: [f":green-badge[{starred}]"]}
    badges = [] if pick.penalised else marks.get(pick.index, [])
    badges += [f":orange-badge[:material/warning: {fault}: see Checks]" for fault in pick.faults]
    return " ".join([text, *badges])
