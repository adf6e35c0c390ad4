"""Outlying samples on the Checks page."""

import numpy as np
import streamlit as st

from engine import figures
from engine.workers import Checks, Results
from pages.ui.charts import show_figure
from pages.ui.samples import selected_points, show_samples
from pages.ui.work import slow_job


def show(pick: Results, checks: Checks) -> None:
    noun = pick.dataset.sample_noun
    if (found := checks.outliers) is None:
        slow_job(pick.jobs.outliers(), f"Measure every {noun}")
        return
    event = show_figure(
        figures.outlier_figure(found, pick.dataset.sample_names),
        f"{pick.dataset.name} outliers",
        key=f"outliers-{pick.key}",
        on_select="rerun",
        selection_mode=("points", "lasso", "box"),
        alt=f"Leverage against residual for each {noun}. Those past a limit are listed below.",
        personal=True,
    )
    everyone = ""
    if cohort := pick.dataset.cohort:
        held = f", on scaled values held within ±{cohort.clip:g}" if cohort.clip else ""
        everyone = f" Every subject is measured, drawn for the fit or not{held}."
    st.caption(
        f"Dashed lines are the limits.{everyone} Below are the {noun}s that you select in the "
        "chart or, until then, those past a limit."
    )
    chosen = np.array(selected_points(event) or found.flagged, dtype=int)
    if len(chosen):
        measures = {"Leverage": found.leverage[chosen], "Residual": found.residual[chosen]}
        rounded = {name: [float(f"{x:.3g}") for x in values] for name, values in measures.items()}
        show_samples(pick, chosen, rounded)
