"""A warning on every page when the picked solution is known to be unsound."""

import streamlit as st

from engine.analysis.degeneracy import find_degeneracy
from engine.runs.checks import saved_held_out
from pages.ui.state import Pick


def soundness_notice(pick: Pick) -> None:
    """Says only what is known already: it starts no work."""
    faults, held_out = [], saved_held_out(pick.run)
    curve = held_out.curve(pick.penalised) if held_out else None
    if curve and curve.overfits(pick.index, pick.solution.relative_error):
        faults.append("it overfits, modelling noise that does not hold on hidden cells")
    if find_degeneracy(pick.solution).degenerate:
        faults.append("some of its components cancel each other")
    if faults:
        text = f"Read the picked solution with care: {', and '.join(faults)}. See the Checks page."
        st.warning(text, icon=":material/warning:")
