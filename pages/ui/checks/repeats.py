"""Split halves, and the loadings' intervals, on the Checks page."""

import streamlit as st

from engine import analysis, figures
from engine.workers import Checks, Results
from pages.ui.charts import show_figure
from pages.ui.text import plain
from pages.ui.work import slow_job

_MOST_BARS, _MOST_NAMED = 400, 30  # before error bars run together; before labels do


def measure(pick: Results) -> analysis.Halves | None:
    """The saved halves. Until there are any: a button, or the job's progress."""
    if not pick.jobs.can_resample:
        return None
    return slow_job(pick.jobs.halves(), "Fit two halves", pick.run.model.is_quick)


def show(pick: Results, checks: Checks) -> None:
    if not (pick.solution.rank and pick.jobs.can_resample):
        return
    names = pick.names
    if checks.agreement is not None:
        figure = figures.agreement_figure(checks.agreement, names)
        alt = "The cosine between the two halves' loadings, for each component"
        show_figure(figure, f"{pick.dataset.name} split halves", key="halves", alt=alt)
    if st.toggle("Show the loadings' intervals") and (found := _intervals(pick)):
        _show_intervals(pick, found, names)


def _intervals(pick: Results) -> analysis.Intervals | None:
    job = pick.jobs.intervals().latest("resamples")
    label = f"Fit {job.arguments['resamples']} bootstrap draws"
    return slow_job(job, label, pick.run.model.is_quick)


def _show_intervals(pick: Results, found: analysis.Intervals, names: list[str]) -> None:
    component = st.selectbox(
        "Component", range(len(names)), format_func=lambda r: f"{r + 1}. {names[r]}", width=480
    )
    most = _MOST_NAMED if pick.dataset.cohort else _MOST_BARS
    for mode, low, high in zip(found.modes, found.low, found.high, strict=True):
        columns = (each[:, component] for each in (pick.components.patterns[mode], low, high))
        name = pick.dataset.modes[mode].name
        show_figure(
            figures.interval_figure(
                *columns, labels=figures.row_names(pick.dataset, mode), mode=name, most=most
            ),
            f"{pick.dataset.name} {name} intervals",
            key=f"intervals-{mode}",
            alt=f"This component's loadings on each {name}, with their intervals",
        )
    st.caption(plain(found.summary(pick.solution)))
