"""Held-out cells on the Checks page, and their warning on the other pages."""

import streamlit as st

from engine.analysis.checks.held_out import FOLDS, MOST_FOLDS, HeldOut
from engine.figures.checks import held_out_figure
from engine.workers.checks import Checks, held_out_job, refits_quickly
from engine.workers.jobs import saved_results
from pages.ui.charts import show_figure
from pages.ui.samples import selected_points
from pages.ui.state import Pick, pick_step
from pages.ui.work import slow_job


def measure(pick: Pick) -> HeldOut | None:
    """The saved errors. Until there are any: a button, or the job's progress."""
    saved, key = saved_results(pick.run, held_out_job), f"folds-{pick.run.id}"
    st.session_state.setdefault(key, saved[-1][0]["folds"] if saved else FOLDS)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        folds = st.number_input(
            "Folds",
            2,
            MOST_FOLDS,
            key=key,
            persist_state="session",
            width=130,
            help="The observed cells are dealt into this many groups, and each is hidden in turn. "
            "Each fold takes about as long as the fit did, or longer if the data had no holes.",
        )
        auto = folds == FOLDS and refits_quickly(pick.run)
        result = slow_job(pick.run, held_out_job, "Test on hidden cells", auto, folds=folds)
    return None if result is None else HeldOut(**result)


def show(pick: Pick, checks: Checks) -> None:
    if checks.held_out is None:
        return
    key, steps = "held-out-chart", pick.run.steps

    def clicked() -> None:
        for index in selected_points(st.session_state[key])[:1]:
            pick_step(index)

    show_figure(
        held_out_figure(checks.held_out, steps, pick.index, pick.penalised),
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
