"""The refits behind the cards: two halves, and bootstrap draws for the loadings' intervals."""

import streamlit as st

from engine import analysis
from engine.workers import Results
from pages.ui.work import slow_job


def offer_halves(pick: Results, cards: list[analysis.Card]) -> None:
    """How many components repeat. Until that is known: a button, then progress."""
    if verdict := analysis.halves_text(cards):
        st.markdown(verdict)
    elif _can_refit(pick):
        label = "See which repeat in two halves"
        if slow_job(pick.jobs.halves(), label, _unasked(pick)) is not None:
            st.rerun()  # it ended after the cards were made


def offer_intervals(pick: Results, cards: list[analysis.Card]) -> None:
    if cards[0].patterns[0].limits is None and _can_refit(pick) and pick.dataset.kind != "images":
        # After the halves, so that the two jobs do not compete for the processor.
        auto = _unasked(pick) and cards[0].agreement is not None
        auto = auto and pick.index == pick.run.path.compact_index
        label = "Add intervals to the loadings"
        if slow_job(pick.jobs.intervals(), label, auto) is not None:
            st.rerun()


def _can_refit(pick: Results) -> bool:
    return pick.run.finished and pick.jobs.can_resample


def _unasked(pick: Results) -> bool:
    return pick.dataset.study is not None and pick.run.model.is_quick
