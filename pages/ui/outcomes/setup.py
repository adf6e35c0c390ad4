"""Attach or change a fitted run's outcome and landmark."""

import streamlit as st

from engine import InputError, ReadOptions
from engine.data import WORDING, Question
from engine.exports import set_landmark, set_outcome
from engine.workers import Results
from pages import ui


def choose_outcome(pick: Results) -> None:
    from engine.data import outcome_columns

    key = f"outcome-{pick.run.id}-{pick.run.revision}"
    upload = st.file_uploader(
        "A table with the subjects' IDs and what happened to them",
        key=key,
        help="It is matched by ID and kept with this run. Nothing is refitted.",
    )
    if upload is None:
        st.caption(
            "If the outcome is a column of the fitted table, name it on the Data page and fit "
            "again, so that it is no feature."
        )
        ui.go_button("data", "Go to Data")
        return
    try:
        columns = outcome_columns(upload)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            outcome, follow_up = (
                st.selectbox(WORDING[name].label, columns, index=None, help=WORDING[name].help)
                for name in ("outcome", "follow_up")
            )
            event = st.text_input(
                WORDING["event"].label, placeholder="Automatic", help=WORDING["event"].help
            )
            if not st.button("Use this outcome", type="primary", disabled=outcome is None):
                return
        values = tuple(each.strip() for each in event.split(",") if each.strip())
        set_outcome(
            pick.run, upload, ReadOptions(outcome=outcome, follow_up=follow_up, event=values)
        )
    except InputError as error:
        (st.warning if isinstance(error, Question) else st.error)(ui.plain(error))
        return
    st.rerun()


def choose_landmark(pick: Results) -> None:
    study, visits = pick.dataset.study, pick.dataset.visits
    if not (study and study.outcome and visits):
        return
    options = list(dict.fromkeys([*visits.labels, *filter(None, [study.landmark])]))
    chosen = st.selectbox(
        "Landmark",
        options,
        index=options.index(study.landmark) if study.landmark else None,
        placeholder="Automatic" if study.outcome.kind == "survival" else "None: every visit",
        accept_new_options=visits.at is not None,
        key=f"landmark-{pick.run.id}-{pick.run.revision}",
        width=260,
        help="Only visits up to here are scored, and only people still at risk then are counted. "
        "Pick a visit, or type a time. Decide before looking at the results.",
    )
    if chosen != study.landmark:
        try:
            set_landmark(pick.run, chosen)
        except InputError as error:
            st.error(ui.plain(error))
            return
        st.rerun()
