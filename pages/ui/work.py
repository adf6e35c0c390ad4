"""Start, follow, cancel and resume what the worker processes do."""

from collections.abc import Callable
from importlib import import_module
from typing import NoReturn, TypeVar

import streamlit as st

from engine import Dataset, PathSettings, analysis
from engine.runs import Run, Status, Task
from engine.workers import Job, start_worker
from pages.ui import state
from pages.ui.navigation import go_to
from pages.ui.server.visitor import library
from pages.ui.text import plain

Result = TypeVar("Result")

_POLL_SECONDS = 0.5  # often enough to look live, and leaves the fit its cores
# Loaded while the user waits for a fit, not at a page's first view.
_SLOW_MODULES = ("engine.exports.tables", "statsmodels.regression.linear_model", "sklearn.cluster")


def start_fit(
    dataset: Dataset, settings: PathSettings | None = None, name: str | None = None
) -> NoReturn:
    """Save a new run, set a worker on it and go to the Fit page to watch."""
    run = library().create(dataset, settings or PathSettings(), name)
    start_worker(run, work_ahead=True)
    state.open_run(run)
    state.view().awaited = run.id
    go_to("fit")


def fit_status(run: Run, preview: Callable[[], None] | None = None) -> None:
    """An unfinished run's progress, or why it stopped and a way to go on."""
    status = run.status
    if status.active or status.state == "done":
        _follow(run.fit_task, lambda: run.status, preview)
        if run.dataset.study:
            analysis.cached_screen(run.dataset)  # most pages need it, and it needs no solution
            for module in _SLOW_MODULES:
                import_module(module)
        return
    count = run.step_count
    saved = {0: "No step was finished.", 1: "Its one finished step is saved."}.get(
        count, f"Its {count} finished steps are saved."
    )
    st.warning(f"{_why_stopped('The fit', status)} {saved}")
    if st.button("Resume", type="primary", help="Goes on from the last step, to the same answer."):
        start_worker(run, work_ahead=True)
        state.view().awaited = run.id
        st.rerun()
    if preview:
        preview()


def slow_job(job: Job[Result], label: str, auto: bool = False) -> Result | None:
    """A job's result. Until there is one: a button, or progress with a way to cancel."""
    status = job.status()
    if (result := job.result()) is not None:
        return result
    with st.container():
        if auto and status.state == "new" and not job.run.status.active:
            job.start()
        elif not status.active:
            if status.state not in ("new", "done"):
                st.warning(_why_stopped("This", status))
            if st.button(label, key=f"start-{job.name}"):
                job.start()
                st.rerun()
            return None
        _follow(job.task, job.status)
    return None


@st.fragment(run_every=_POLL_SECONDS)
def _follow(
    task: Task, read: Callable[[], Status], preview: Callable[[], None] | None = None
) -> None:
    status = read()
    if not status.active:
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(float(status.fraction), plain(status.message))
        st.button("Cancel", key=f"cancel-{task.file.stem}", on_click=task.cancel)
    if preview:
        preview()


def _why_stopped(subject: str, status: Status) -> str:
    if status.state == "failed":
        return f"{subject} stopped. {plain(status.message)}"
    return f"{subject} was {'cancelled' if status.state == 'cancelled' else 'interrupted'}."
