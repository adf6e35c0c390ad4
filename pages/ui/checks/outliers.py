"""Outlying samples on the Checks page."""

import numpy as np
import streamlit as st

from engine.analysis.samples import sample_names, sample_noun
from engine.figures.checks import outlier_figure
from engine.workers.checks import Checks, outliers_job
from pages.ui.charts import show_figure
from pages.ui.samples import selected_points, show_samples
from pages.ui.state import Pick
from pages.ui.work import slow_job


def show(pick: Pick, checks: Checks) -> None:
    noun = sample_noun(pick.dataset)
    if (found := checks.outliers) is None:
        label = f"Measure every {noun}"
        slow_job(pick.run, outliers_job, label, step=pick.index, penalised=pick.penalised)
        return
    event = show_figure(
        outlier_figure(found, sample_names(pick.dataset)),
        f"{pick.dataset.name} outliers",
        key=f"outliers-{pick.key}",
        on_select="rerun",
        selection_mode=("points", "lasso", "box"),
        alt=f"Leverage against residual for each {noun}. Those past a limit are listed below.",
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
