"""The Simulation page's form: what to simulate, and how to fit it."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from engine import PathSettings, simulate
from engine.path import INITS, WORDING
from engine.simulation import DESIGN_WORDING, Simulation, parse_shape, parse_snr

_PAPER: dict[str, Any] = {"snr_db": 20.0, "missing": 0.0, "mu": 0.1, "gate": 0.5, "random_state": 0}
Example = tuple[Mapping[str, Any], PathSettings]
_EXPERIMENTS: dict[str, Example] = {
    "6³, no noise": (
        _PAPER | {"shape": (6, 6, 6), "rank": 2, "snr_db": None},
        PathSettings(max_rank=3, l1_ratio=0.2),
    ),
    "20³, noisy": (_PAPER | {"shape": (20, 20, 20), "rank": 10}, PathSettings(max_rank=15)),
    "50³, noisy, with holes": (
        _PAPER | {"shape": (50, 50, 50), "rank": 9, "missing": 0.25},
        PathSettings(max_rank=14),
    ),
}


def simulation_form(current: Example | None) -> tuple[Simulation, PathSettings] | None:
    """Draw the form, filled from what is on screen. Simulates once the button is pressed."""
    chosen = st.pills(
        "Fill in one of the paper's sizes",
        list(_EXPERIMENTS),
        key=f"simulation-example-{current}",
        help="The two noisy ones start five ranks above the truth, so the rank has to be found.",
    )
    design, start = _EXPERIMENTS[chosen] if chosen else current or _EXPERIMENTS["20³, noisy"]
    filled = {**vars(start), **design, "shape": ", ".join(map(str, design["shape"]))}
    filled["snr_db"] = "none" if design["snr_db"] is None else f"{design['snr_db']:g}"
    entries: dict[str, Any] = {}

    def ask(name: str, widget: Any, **options: Any) -> None:
        label, explanation = (WORDING | DESIGN_WORDING)[name]
        key = f"simulation-{name}-{filled}"
        options = options if "index" in options else options | {"value": filled[name]}
        entries[name] = widget(label, help=explanation, key=key, **options)

    with st.form("simulation", border=False):
        size, rank, noise, holes = st.columns(4)
        ask("shape", size.text_input)
        ask("rank", rank.number_input, min_value=1)
        ask("snr_db", noise.text_input)
        ask("missing", holes.number_input, min_value=0.0, max_value=0.99, step=0.05)
        first, second, third, fourth = st.columns(4, vertical_alignment="bottom")
        ask("max_rank", first.number_input, min_value=1)
        ask("l1_ratio", second.number_input, min_value=0.0, max_value=1.0, step=0.1)
        ask("random_state", third.number_input, min_value=0)
        with fourth.popover("More settings", width="stretch"):
            ask("init", st.selectbox, options=INITS, index=INITS.index(start.init))
            ask("mu", st.number_input, min_value=0.0, step=0.05)
            ask("gate", st.number_input, min_value=0.0, step=0.1)
        if not st.form_submit_button("Simulate and fit", type="primary"):
            return None
    settings = PathSettings(**{name: entries[name] for name in entries if name in WORDING})
    entries |= {"shape": parse_shape(entries["shape"]), "snr_db": parse_snr(entries["snr_db"])}
    given = {name: entries[name] for name in (*DESIGN_WORDING, "random_state")}
    return simulate(**given), settings
