"""The Features page's two kinds of refit: without some features, and on fresh subsamples."""

from dataclasses import replace

import streamlit as st

from engine import analysis
from engine.analysis import feature_text
from engine.data import redraw
from engine.workers import Results
from pages.ui.text import plain
from pages.ui.work import slow_job, start_fit


def offer_refit_without(pick: Results, screen: analysis.Screen) -> None:
    """Name the features that restate the stage, with a button that leaves them out."""
    if not (sentence := feature_text.restating_text(screen)):
        return
    titles = {evidence.name: evidence.title for evidence in screen.ranked}
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(plain(sentence), width="stretch")
        buttons = st.container(horizontal=True, width="content")
        with buttons.popover("Edit list"):
            names = st.multiselect(
                "Features to leave out",
                list(titles),
                default=[evidence.name for evidence in screen.restating],
                format_func=titles.__getitem__,
                key=f"features-left-out-{pick.run.id}",
                help="Add any that you know to be part of the stage's definition.",
                width=560,
            )
        refit = buttons.button(
            "Refit without them",
            disabled=not 0 < len(names) < len(titles),
            help="Starts a new run on the same subjects and settings. This run stays saved.",
        )
    if refit:
        name = f"{pick.run.name}, without {len(names)} of its features"
        settings = replace(pick.run.settings, batch_sizes=None)  # they were set for another shape
        start_fit(redraw(pick.dataset, exclude=names), settings, name)


def measure_stability(pick: Results) -> analysis.Stability | None:
    """The picked solution's stability. Until it is known: a button, then progress."""
    if not pick.dataset.is_subsample or not pick.solution.rank:
        return None
    st.subheader("Does it repeat?", anchor=False)
    stability = pick.stability
    st.caption(feature_text.stability_text(stability))
    if stability is None and pick.run.finished:
        label = f"Refit on {analysis.REPEATS} fresh subsamples"
        auto = pick.stability_is_quick and pick.index == pick.run.path.compact_index
        slow_job(pick.jobs.stability(), label, auto)
    return stability
