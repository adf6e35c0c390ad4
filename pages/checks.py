"""Is this solution sound? Four checks, each with a verdict in plain words."""

import streamlit as st

from engine.workers.checks import Checks
from pages import ui
from pages.ui.checks import held_out, outliers, restarts

ICONS = {"pass": "check_circle", "warning": "warning", "not run": "radio_button_unchecked"}
COLOURS = {"pass": "green", "warning": "orange", "not run": "gray"}
SHORT = ["Hidden cells", "Restarts", "Cancelling components", "Outliers"]
METHODS = [
    "The path is fitted again with some cells hidden, and asked to predict them. A solution that "
    "fits its own cells far better than hidden ones has learnt noise.",
    "The fit starts from random values. A real pattern comes back whatever the start.",
    "Two components can grow large only to cancel each other. They are then an artefact.",
    "A few unusual samples can shape a whole component, or be missed by all of them.",
]

ui.frame("Checks")
pick = ui.require_pick(nonempty=False)
if not pick.run.finished:
    st.info("The checks need the whole path. They can start once the fit has finished.")
    st.stop()

summary = st.container(horizontal=True, vertical_alignment="center")
boxes = [st.container(border=True) for _ in SHORT]
# A verdict stands above its evidence, but is known only once the jobs below have answered.
heads = [box.container() for box in boxes]
with boxes[0]:
    errors = held_out.measure(pick)
with boxes[1]:
    again = restarts.measure(pick)
checks = Checks(pick.run, pick.index, pick.penalised, errors, again)

summary.markdown("**Is this solution sound?**", width="content")
for head, verdict, short, method in zip(heads, checks.verdicts, SHORT, METHODS, strict=True):
    icon = f":material/{ICONS[verdict.state]}:"
    summary.markdown(f":{COLOURS[verdict.state]}-badge[{icon} {short}]", width="content")
    head.subheader(verdict.title, anchor=False)
    head.caption(method)
    alert = {"pass": head.success, "warning": head.warning, "not run": head.info}[verdict.state]
    alert(ui.plain(verdict.text), icon=icon)

with boxes[0]:
    held_out.show(pick, checks)
with boxes[1]:
    restarts.show(pick, checks)
with boxes[3]:
    outliers.show(pick, checks)
