"""What each component is made of."""

import numpy as np
import streamlit as st

from engine import analysis, figures
from engine.models import leading_features
from pages import ui

# What one screen holds: pictures, panels of curves, and rows with every label.
MOST_PICTURES, MOST_CURVES, FEW = 42, 16, 25
STRONGEST = 30
LEADERS = 3  # features of each component: about a screen's height for twenty of them

ui.frame(
    "Factors",
    "A component is one pattern in the data, and each column below shows what takes part in it. "
    "Orange is positive, blue negative, grey small, and **an empty cell is exactly zero**.",
)
pick = ui.require_pick()
dataset, components = pick.dataset, pick.components

shown = range(components.rank)
if components.rank > 2:
    first, last = st.slider(
        "Components shown",
        1,
        components.rank,
        (1, components.rank),
        key=f"components-{components.rank}",
        help="Components are numbered from the largest. Narrow the range to see a few closely.",
    )
    shown = range(first - 1, last)

if dataset.kind == "images":
    ui.show_figure(
        figures.component_pictures(components, shown[:MOST_PICTURES]), "component-pictures"
    )
    if len(shown) > MOST_PICTURES:
        st.caption(f"The first {MOST_PICTURES} of the range. Move it to see the others.")

# A clinician's first question is about the features, and the last about single subjects.
order = {"cohort": (2, 0, 1) if dataset.study else (0, 2, 1), "visits": (2, 1, 0)}
for mode in order.get(dataset.kind, range(len(dataset.modes))):
    what, values = analysis.shown_values(components, mode)
    rows, leaders_only = np.arange(len(values)), False
    is_features = dataset.cohort is not None and mode == 2
    box = st.container(border=True)
    with box.container(horizontal=True, vertical_alignment="bottom"):
        view = st.segmented_control(
            "View",
            ["Heatmap", "Every label", "Curves"] if len(rows) > FEW else ["Heatmap", "Curves"],
            default="Curves" if dataset.visits and mode == 1 else "Heatmap",
            key=f"view-{mode}-{len(rows) > FEW}-{dataset.kind}",
            help="A heatmap leaves out labels that do not fit, until you zoom in or ask for every "
            "label. Curves suit an ordered mode, such as stage, wavelength or time.",
        )
        if len(rows) > FEW:
            query = st.text_input(
                "Find rows", key=f"find-{mode}", help="Keeps the rows whose label holds this text."
            ).strip()
            if query:
                names = figures.row_names(dataset, mode)
                rows = np.flatnonzero([query.casefold() in name.casefold() for name in names])
            if dataset.study and is_features:
                leaders_only = not query and st.toggle(
                    "Leading features only",
                    True,
                    help=f"The {LEADERS} largest of each component, so that each has its label.",
                )
                if leaders_only:
                    columns = values.T[list(shown)]
                    leaders = [leading_features(dataset, each, most=LEADERS) for each in columns]
                    rows = np.unique(np.concatenate(leaders))
            elif st.toggle(
                f"Largest {STRONGEST} only",
                is_features,  # so that every row has its name
                key=f"largest-{mode}-{dataset.kind}",
                help="The rows with the largest loadings in the components shown, largest first.",
            ):
                sizes = np.abs(values[rows][:, list(shown)]).max(axis=1)
                rows = rows[np.argsort(-sizes, kind="stable")[:STRONGEST]]
    with box:
        if not len(rows):
            st.info("No label holds that text.")
            continue
        if view == "Curves":
            figure = figures.factor_curves(components, mode, rows, shown[:MOST_CURVES])
        else:
            every_label = leaders_only or view == "Every label"
            named = pick.names if is_features else None
            figure = figures.factor_heatmap(components, mode, rows, shown, every_label, names=named)
        ui.show_figure(
            figure,
            f"{dataset.name} {dataset.modes[mode].name} factor",
            key=f"factor-{mode}",
            alt=f"The loadings of mode {mode + 1} on each component",
            personal=mode == dataset.sample_mode or None,
        )
        note = f"{np.sum(values == 0):,} of this mode's {values.size:,} loadings are exactly zero."
        if mode == 0 and (means_note := analysis.stage_means_note(components)):
            note = ui.plain(means_note)
        elif what != "Loading":
            note = "Scores are in standard deviations from everyone's mean."
        if view == "Curves" and len(shown) > MOST_CURVES:
            note += f" Curves are drawn for the first {MOST_CURVES} components of the range."
        if dataset.cohort and dataset.is_subsample and mode == 1:
            alike = "matched" if dataset.cohort.matched_on else "unrelated"
            note += f" A row stands for {alike} subjects, one from each stage."
        elif dataset.study and view != "Curves" and (is_features or mode == dataset.sample_mode):
            by = "the component in which each is largest" if is_features else "stage alone"
            note += f" Rows are grouped by {by}."
        st.caption(note)

ui.show_figure(figures.shares_figure(components), "variance shares")
st.caption(
    "A bar is the share of the prepared data's sum of squares that a component accounts for. "
    "Each column of loadings has length 1. Signs multiply across the modes: "
    "reversing them in any two modes gives the same component."
)
