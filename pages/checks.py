"""Is this solution sound? Each check gives a verdict in plain words, above its evidence."""

import streamlit as st

from engine.workers import Checks
from pages import ui
from pages.ui.checks import held_out, outliers, repeats, restarts

ICONS = {"pass": "check_circle", "warning": "warning", "not run": "radio_button_unchecked"}
COLOURS = {"pass": "green", "warning": "orange", "not run": "gray"}
CHECKS = {
    "held_out": (
        "Hidden cells",
        "The path is fitted again with some cells hidden, and asked to predict them. A solution "
        "that fits its own cells far better than hidden ones has learnt noise.",
    ),
    "halves": ("Two halves", "Each half is fitted on its own. A real pattern shows in both."),
    "restarts": ("Restarts", "A real pattern comes back whatever values the fit starts from."),
    "degeneracy": (
        "Cancelling components",
        "Two components can grow large only to cancel each other. They are then an artefact.",
    ),
    "core": (
        "Core consistency",
        "100% means that letting the components mix across modes would fit no better.",
    ),
    "outliers": (
        "Outliers",
        "A few unusual samples can shape a whole component, or be missed by all of them.",
    ),
}

ui.frame("Checks")
pick = ui.require_pick(nonempty=False)
if not pick.run.finished:
    st.info("The checks need the whole path. They can start once the fit has finished.")
    st.stop()

summary = st.container(horizontal=True, vertical_alignment="center")
boxes = {check: st.container(border=True) for check in CHECKS}
# A verdict stands above its evidence, but is known only once the jobs below have answered.
heads = {check: box.container() for check, box in boxes.items()}
with boxes["held_out"]:
    errors = held_out.measure(pick)
with boxes["halves"]:
    halves = repeats.measure(pick)
with boxes["restarts"]:
    again = restarts.measure(pick)
checks = Checks(pick.run, pick.index, pick.penalised, errors, again, halves)

summary.markdown("**Is this solution sound?**", width="content")
verdicts = {str(verdict.check): verdict for verdict in checks.verdicts}
for check, (short, method) in CHECKS.items():
    verdict, head = verdicts[check], heads[check]
    if check == "core" and checks.why_no_core:
        head.caption(verdict.text)
        continue
    icon = f":material/{ICONS[verdict.state]}:"
    summary.markdown(f":{COLOURS[verdict.state]}-badge[{icon} {short}]", width="content")
    head.subheader(verdict.title, anchor=False)
    head.caption(method)
    alert = {"pass": head.success, "warning": head.warning, "not run": head.info}[verdict.state]
    alert(ui.plain(verdict.text), icon=icon)

with boxes["held_out"]:
    held_out.show(pick, checks)
with boxes["halves"]:
    repeats.show(pick, checks)
with boxes["restarts"]:
    restarts.show(pick, checks)
with boxes["core"]:
    if checks.core_consistency is None and not checks.why_no_core:
        ui.slow_job(pick.jobs.core(), "Measure it")
with boxes["outliers"]:
    outliers.show(pick, checks)
