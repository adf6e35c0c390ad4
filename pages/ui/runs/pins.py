"""The two solutions pinned for the Compare page, kept in this tab and in that page's address."""

import re
from contextlib import suppress
from typing import NamedTuple

import streamlit as st

from engine import InputError
from engine.models import zeros_shown
from engine.runs import Run
from engine.workers import Results
from pages.ui import state
from pages.ui.server.visitor import library

_SLOTS = ("a", "b")
_FORMS = ["Refitted", "Penalised"]
_ADDRESS = re.compile(r"(.+)\.([0-9]{1,6})(\.penalised)?")


class Pin(NamedTuple):
    run_id: str
    step: int  # its index
    penalised: bool

    @classmethod
    def of(cls, pick: Results) -> "Pin":
        return cls(pick.run.id, pick.index, pick.penalised)

    def __str__(self) -> str:
        return f"{self.run_id}.{self.step + 1}" + (".penalised" if self.penalised else "")


def pin_buttons(pick: Results) -> None:
    """Pin the picked solution as A or as B, from any page."""
    for slot in _SLOTS:
        pinned = _pins().get(slot) == Pin.of(pick)
        st.button(
            f"{'Pinned' if pinned else 'Pin'} as {slot.upper()}",
            icon=":material/keep:",
            on_click=_pins().update,
            args=({slot: Pin.of(pick)},),
            disabled=pinned,
            help="Keeps this solution for the Compare page, even when you turn to another run.",
        )


def pin_controls(pick: Results) -> list[Results]:
    """A and B, with controls to change them. One that is not pinned follows the picked solution."""
    _follow_address()
    sides = {slot: side for slot in _SLOTS if (side := _open(slot))}
    for slot in _SLOTS:
        if slot not in sides:
            sides[slot] = _first_other(pick, [Pin.of(side) for side in sides.values()])
    runs = _names_of_runs(len(pick.run.shape))
    for slot, column in zip(_SLOTS, st.columns(2, border=True), strict=True):
        with column:
            _controls(slot, sides[slot], runs)
    address = st.session_state["pins-address"] = {s: str(pin) for s, pin in _pins().items()}
    others = {name: value for name, value in st.query_params.items() if name not in _SLOTS}
    if st.query_params.to_dict() != others | address:
        st.query_params.from_dict(others | address)
    return [sides[slot] for slot in _SLOTS]


def _pins() -> dict[str, Pin]:
    return st.session_state.setdefault("pins", {})


def _follow_address() -> None:
    """Obey an address that this tab did not write."""
    written = st.session_state.get("pins-address", {})
    for slot in _SLOTS:
        asked = st.query_params.get(slot, "")
        if asked != written.get(slot) and (parts := _ADDRESS.fullmatch(asked)):
            _pins()[slot] = Pin(parts[1], max(int(parts[2]) - 1, 0), bool(parts[3]))


def _open(slot: str) -> Results | None:
    if (pin := _pins().get(slot)) is None:
        return None
    try:
        run = state.shared_run(library().open(pin.run_id))
        _ = run.dataset, run.steps[pin.step]
        return Results(run, pin.step, pin.penalised)
    except (InputError, IndexError):
        del _pins()[slot]
        st.warning(f"The solution pinned as {slot.upper()} can no longer be opened.")
        return None


def _first_other(pick: Results, taken: list[Pin]) -> Results:
    """The picked solution, or the recommended one, or the next of another rank."""
    run, steps = pick.run, pick.run.steps
    ranked = [i for i, step in enumerate(steps) if step.refit.rank not in (0, pick.solution.rank)]
    nearest = sorted(ranked, key=lambda index: abs(index - pick.index))
    choices = [
        pick,
        *(Results(run, i, False) for i in [run.path.best_index, *nearest]),
        Results(run, pick.index, not pick.penalised),
    ]
    return next(choice for choice in choices if Pin.of(choice) not in taken)


def _names_of_runs(modes: int) -> dict[str, str]:
    """The newest first."""
    runs: list[tuple[Run, str]] = []
    for run_id in library().ids():
        with suppress(InputError):
            run = library().open(run_id)
            if len(run.shape) == modes and run.step_count:
                runs.append((run, f"{run.name} · {run.settings.brief}"))
    runs.sort(key=lambda each: each[0].created, reverse=True)
    return {run.id: f"{name} · {run.created:%d %b %H:%M:%S}" for run, name in runs}


def _controls(slot: str, side: Results, runs: dict[str, str]) -> None:
    session, run, solution = st.session_state, side.run, side.solution
    keys = [f"pin-{slot}-run", f"pin-{slot}-step-{run.id}", f"pin-{slot}-form"]
    session.update(zip(keys, [run.id, side.index, _FORMS[side.penalised]], strict=True))

    def changed() -> None:
        run_id, index, form = (session[key] for key in keys)
        if run_id != run.id:
            with suppress(InputError):  # `_open` reports it
                index = library().open(run_id).picked_index
        _pins()[slot] = Pin(run_id, index, form == "Penalised")

    def unpin() -> None:
        _pins().pop(slot, None)

    with st.container(horizontal=True, vertical_alignment="center"):
        pinned = slot in _pins()
        st.markdown(
            f"**{slot.upper()}**" + (" :blue-badge[Pinned]" if pinned else ""), width="stretch"
        )
        if pinned:
            st.button("Unpin", f"unpin-{slot}", on_click=unpin)
        else:
            st.button("Pin", f"pin-{slot}", icon=":material/keep:", on_click=changed)
    runs = runs if run.id in runs else {run.id: run.name} | runs
    st.selectbox(
        "Run", list(runs), format_func=runs.__getitem__, key=keys[0], on_change=changed,
        help="Any saved run of the same data. Changing a side pins it.",
    )  # fmt: skip
    titles = [f"{i + 1}: rank {step.refit.rank}" for i, step in enumerate(run.steps)]
    titles[run.path.compact_index] += " ★"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox(
            "Step", range(len(titles)), format_func=titles.__getitem__, key=keys[1],
            on_change=changed, help="The star marks the step to read.",
        )  # fmt: skip
        st.segmented_control(
            "Values", _FORMS, key=keys[2], required=True, on_change=changed,
            help="Refitted values keep the penalty's zeros, and undo its shrinking.",
        )  # fmt: skip
    st.caption(
        f"{run.model.title} · rank {solution.rank} · {zeros_shown(solution):.0%} zeros · "
        f"relative error {solution.relative_error:.4g} · λ = {side.step.lam:.3g}"
        + (" :orange-badge[Simulated]" if side.dataset.simulated else "")
    )
