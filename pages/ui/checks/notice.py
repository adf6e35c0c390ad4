"""Warnings beside the picked solution's name, on every page."""

from engine.path.degeneracy import find_degeneracy
from engine.workers.checks import could_memorise, saved_held_out
from pages.ui.state import Pick


def soundness_badges(pick: Pick) -> str:
    """Markdown for what is already known to be wrong. It starts no work."""
    faults, held_out = [], saved_held_out(pick.run)
    curve = held_out.curve(pick.penalised) if held_out else None
    if held_out and curve and curve.overfits(pick.index, held_out.own_error(pick.solution)):
        faults.append("Overfits")
    elif not curve and could_memorise(pick.run, pick.solution):
        faults.append("May overfit")
    if find_degeneracy(pick.solution).degenerate:
        faults.append("Components cancel")
    return "".join(f" :orange-badge[:material/warning: {fault}: see Checks]" for fault in faults)
