"""The refits behind the cards: two halves, and bootstrap draws for the loadings' intervals."""

import streamlit as st

from engine.analysis.checks.repeats import can_resample
from engine.analysis.components.cards import Card
from engine.analysis.components.summary import halves_text
from engine.workers.checks import refits_quickly
from engine.workers.repeats import halves_job, interval_arguments, intervals_job
from pages.ui.state import Pick
from pages.ui.work import slow_job


def offer_halves(pick: Pick, cards: list[Card]) -> None:
    """How many components repeat. Until that is known: a button, then progress."""
    if verdict := halves_text(cards):
        st.markdown(verdict)
    elif _can_refit(pick):
        label = "See which repeat in two halves"
        if slow_job(pick.run, halves_job, label, _unasked(pick)) is not None:
            st.rerun()  # it ended after the cards were made


def offer_intervals(pick: Pick, cards: list[Card]) -> None:
    if cards[0].patterns[0].limits is None and _can_refit(pick) and pick.dataset.kind != "images":
        arguments = interval_arguments(pick.index, pick.penalised)
        # After the halves, so that the two jobs do not compete for the processor.
        auto = _unasked(pick) and cards[0].agreement is not None
        auto = auto and pick.index == pick.run.path.best_index
        label = "Add intervals to the loadings"
        if slow_job(pick.run, intervals_job, label, auto, **arguments) is not None:
            st.rerun()


def _can_refit(pick: Pick) -> bool:
    return pick.run.finished and can_resample(pick.dataset)


def _unasked(pick: Pick) -> bool:
    return pick.dataset.study is not None and refits_quickly(pick.run)
