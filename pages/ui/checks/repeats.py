"""Split halves, and the loadings' intervals, on the Checks page."""

import streamlit as st

from engine.analysis.checks.repeats import Halves, Intervals, can_resample
from engine.figures.factors import row_names
from engine.figures.repeats import agreement_figure, interval_figure
from engine.runs.names import run_names
from engine.workers.checks import Checks, refits_quickly
from engine.workers.repeats import halves_job, interval_arguments, intervals_job, intervals_of
from pages.ui.charts import show_figure
from pages.ui.state import Pick
from pages.ui.text import plain
from pages.ui.work import slow_job

_MOST_BARS, _MOST_NAMED = 400, 30  # before error bars run together; before labels do


def measure(pick: Pick) -> Halves | None:
    """The saved halves. Until there are any: a button, or the job's progress."""
    if not can_resample(pick.dataset):
        return None
    result = slow_job(pick.run, halves_job, "Fit two halves", refits_quickly(pick.run))
    return None if result is None else Halves(**result)


def show(pick: Pick, checks: Checks) -> None:
    if not (pick.solution.rank and can_resample(pick.dataset)):
        return
    names = run_names(pick.run, pick.index, pick.penalised)
    if checks.agreement is not None:
        figure = agreement_figure(checks.agreement, names)
        alt = "The cosine between the two halves' loadings, for each component"
        show_figure(figure, f"{pick.dataset.name} split halves", key="halves", alt=alt)
    if st.toggle("Show the loadings' intervals") and (found := _intervals(pick)):
        _show_intervals(pick, found, names)


def _intervals(pick: Pick) -> Intervals | None:
    if saved := intervals_of(pick.run, pick.index, pick.penalised):
        return saved
    arguments = interval_arguments(pick.index, pick.penalised)
    label = f"Fit {arguments['resamples']} bootstrap draws"
    result = slow_job(pick.run, intervals_job, label, refits_quickly(pick.run), **arguments)
    return None if result is None else Intervals(**result)


def _show_intervals(pick: Pick, found: Intervals, names: list[str]) -> None:
    component = st.selectbox(
        "Component", range(len(names)), format_func=lambda r: f"{r + 1}. {names[r]}", width=480
    )
    most = _MOST_NAMED if pick.dataset.cohort else _MOST_BARS
    for mode, low, high in zip(found.modes, found.low, found.high, strict=True):
        columns = (each[:, component] for each in (pick.solution.factors[mode], low, high))
        name = pick.dataset.modes[mode].name
        show_figure(
            interval_figure(*columns, labels=row_names(pick.dataset, mode), mode=name, most=most),
            f"{pick.dataset.name} {name} intervals",
            key=f"intervals-{mode}",
            alt=f"This component's loadings on each {name}, with their intervals",
        )
    st.caption(plain(found.summary(pick.solution)))
