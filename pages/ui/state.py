"""What this tab is looking at: its data, its run and its step, mirrored in the address."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from engine import Dataset, InputError
from engine.runs import Run
from engine.workers import Results
from pages.ui.server.visitor import library

_KEY = "view"
_PARAMETERS = ("run", "step", "solution")


@dataclass
class View:
    dataset: Dataset | None = None  # loaded, and not yet fitted
    run: Run | None = None
    index: int | None = None  # None follows the solution to read
    penalised: bool = False
    address: dict[str, str] | None = None  # as this tab last wrote it
    awaited: str | None = None  # the run whose end should lead on to the Path page


def view() -> View:
    return st.session_state.setdefault(_KEY, View())


def current_run() -> Run | None:
    return view().run


def current_dataset() -> Dataset | None:
    run = current_run()
    return run.dataset if run else view().dataset


def current_pick() -> Results | None:
    run, index = current_run(), view().index
    if run is None or not run.step_count:
        return None
    if index is None:
        index = run.path.compact_index
    return Results(run, index, view().penalised)


def close_run(dataset: Dataset | None = None) -> None:
    st.session_state[_KEY] = View(dataset)
    write_address()


def open_run(run: Run) -> None:
    """Turn this tab to a run, at the solution last picked in it."""
    _enter(shared_run(run))
    write_address()


def pick_step(index: int | None = None, penalised: bool | None = None) -> None:
    """Pick a step, or its other solution, for every page of this tab."""
    pick = current_pick()
    if pick:
        view().index = pick.index if index is None else index
        view().penalised = pick.penalised if penalised is None else penalised
        with suppress(InputError):  # a run on a full or read-only disk can still be explored
            pick.run.pick(pick.index if index is None else index, view().penalised)
        write_address()


def follow_address() -> None:
    """Obey an address that this tab did not write: a bookmark, a reload or the Back button."""
    asked = {name: st.query_params[name] for name in _PARAMETERS if name in st.query_params}
    run, context = current_run(), get_script_run_ctx()
    # Any other difference is an address from before the last pick, sent with a quick next click.
    navigated = view().address is None or (context and context.is_history_navigation)
    try:
        if navigated and "run" in asked and asked != view().address:
            run = shared_run(library().open(asked["run"]))
            _enter(run)
            if "step" in asked:
                step = asked["step"]
                if step.isdecimal() and len(step) < 9 and 1 <= int(step) <= run.step_count:
                    view().index, view().penalised = int(step) - 1, "solution" in asked
                else:
                    st.toast("This run has no such step, so it opens where it was left.")
        elif run and library().open(run.id).created != run.created:
            _enter(shared_run(library().open(run.id)))
    except InputError:
        close_run()
        raise
    write_address()


def write_address() -> None:
    current, address = view(), {}
    if run := current.run:
        address["run"] = run.id
        follows = current.index is None and run.finished
        index = run.path.compact_index if follows else current.index
        if index is not None:
            address["step"] = str(index + 1)
        if current.penalised:
            address["solution"] = "penalised"
    current.address = address
    others = {name: value for name, value in st.query_params.items() if name not in _PARAMETERS}
    if st.query_params.to_dict() != address | others:
        st.query_params.from_dict(address | others)


def _enter(run: Run) -> None:
    _ = run.dataset, run.steps  # damage shows now, before the tab leaves what it has
    index, penalised = run.saved_pick()
    if index is None and run.finished:
        index = run.path.compact_index
    st.session_state[_KEY] = View(run=run, index=index, penalised=penalised)


def shared_run(run: Run) -> Run:
    return _one_copy(run.folder, run.id, run.created.isoformat())


@st.cache_resource(max_entries=4, show_spinner=False)
def _one_copy(folder: Path, run_id: str, created: str) -> Run:
    """Tabs on the same run share its tensor. `created` tells a run from one that replaced it."""
    return Run(folder, run_id)
