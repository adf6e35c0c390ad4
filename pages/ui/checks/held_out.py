"""Held-out cells on the Checks page, and their warning on the other pages."""

import streamlit as st

from engine import analysis, figures
from engine.workers import Checks, Results
from pages.ui.charts import show_figure
from pages.ui.samples import selected_points
from pages.ui.state import pick_step
from pages.ui.work import slow_job


def measure(pick: Results) -> analysis.HeldOut | None:
    """The saved errors. Until there are any: a button, or the job's progress."""
    key = f"folds-{pick.run.id}"
    st.session_state.setdefault(key, pick.jobs.held_out().latest("folds").arguments["folds"])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        folds = st.number_input(
            "Folds",
            2,
            analysis.MOST_FOLDS,
            key=key,
            persist_state="session",
            width=130,
            help="The observed cells are dealt into this many groups, and each is hidden in turn. "
            "Each fold takes about as long as the fit did, or longer if the data had no holes.",
        )
        auto = folds == analysis.FOLDS and pick.run.model.is_quick
        return slow_job(pick.jobs.held_out(folds), "Test on hidden cells", auto)


def show(pick: Results, checks: Checks) -> None:
    if checks.held_out is None:
        return
    key, steps = "held-out-chart", pick.run.steps

    def clicked() -> None:
        for index in selected_points(st.session_state[key])[:1]:
            pick_step(index)

    show_figure(
        figures.held_out_figure(checks.held_out, steps, pick.index, pick.penalised),
        f"{pick.dataset.name} held-out error",
        key=key,
        on_select=clicked,
        alt="The error on hidden cells and on fitted cells at each step, beside plain means",
    )
    curve = checks.held_out.curve(pick.penalised)
    choices = {
        "the minimum": curve.minimum,
        "the simplest within one standard error": curve.one_standard_error,
    }
    with st.container(horizontal=True):
        for name, index in choices.items():
            st.button(
                f"Use {name}: step {index + 1}, rank {steps[index].refit.rank}",
                on_click=pick_step,
                args=(index,),
                disabled=index == pick.index,
            )
    means = "the same stage" if pick.dataset.cohort else "the other samples"
    st.caption(
        f"Click a point to pick that step. Plain means predict a hidden cell by its mean in "
        f"{means}. Bars are one standard error over the folds; an arrow is off the scale."
    )
