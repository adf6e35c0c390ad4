"""What each component is made of."""

import numpy as np
import streamlit as st

from engine.analysis.components.leading import leading_features
from engine.analysis.components.stability import is_subsample
from engine.figures.factors import factor_curves, factor_heatmap, weights_figure
from engine.figures.pictures import component_pictures
from engine.figures.rows import row_names
from engine.runs.names import run_names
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
dataset, solution = pick.dataset, pick.solution

components = range(solution.rank)
if solution.rank > 2:
    first, last = st.slider(
        "Components shown",
        1,
        solution.rank,
        (1, solution.rank),
        key=f"components-{solution.rank}",
        help="Components are numbered from the largest. Narrow the range to see a few closely.",
    )
    components = range(first - 1, last)

if dataset.kind == "images":
    ui.show_figure(component_pictures(solution, components[:MOST_PICTURES]), "component-pictures")
    if len(components) > MOST_PICTURES:
        st.caption(f"The first {MOST_PICTURES} of the range. Move it to see the others.")

# A clinician's first question is about the features, and the last about single subjects.
order = {"cohort": (2, 0, 1) if dataset.study else (0, 2, 1), "visits": (2, 1, 0)}
for mode in order.get(dataset.kind, range(len(solution.shape))):
    rows, leaders_only = np.arange(solution.shape[mode]), False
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
                names = row_names(dataset, mode)
                rows = np.flatnonzero([query.casefold() in name.casefold() for name in names])
            if dataset.study and is_features:
                leaders_only = not query and st.toggle(
                    "Leading features only",
                    True,
                    help=f"The {LEADERS} largest of each component, so that each has its label.",
                )
                if leaders_only:
                    columns = solution.factors[mode].T[list(components)]
                    leaders = [leading_features(dataset, each, most=LEADERS) for each in columns]
                    rows = np.unique(np.concatenate(leaders))
            elif st.toggle(
                f"Largest {STRONGEST} only",
                is_features,  # so that every row has its name
                key=f"largest-{mode}-{dataset.kind}",
                help="The rows with the largest loadings in the components shown, largest first.",
            ):
                sizes = np.abs(solution.factors[mode][rows][:, list(components)]).max(axis=1)
                rows = rows[np.argsort(-sizes, kind="stable")[:STRONGEST]]
    with box:
        if not len(rows):
            st.info("No label holds that text.")
            continue
        if view == "Curves":
            figure = factor_curves(dataset, solution, mode, rows, components[:MOST_CURVES])
        else:
            every_label = leaders_only or view == "Every label"
            named = run_names(pick.run, pick.index, pick.penalised) if is_features else None
            figure = factor_heatmap(
                dataset, solution, mode, rows, components, every_label, names=named
            )
        ui.show_figure(
            figure,
            f"{dataset.name} {dataset.modes[mode].name} factor",
            key=f"factor-{mode}",
            alt=f"The loadings of mode {mode + 1} on each component",
        )
        zeros = solution.factors[mode] == 0
        note = f"{zeros.sum():,} of this mode's {zeros.size:,} loadings are exactly zero."
        if view == "Curves" and len(components) > MOST_CURVES:
            note += f" Curves are drawn for the first {MOST_CURVES} components of the range."
        if dataset.cohort and is_subsample(dataset) and mode == 1:
            alike = "matched" if dataset.cohort.matched_on else "unrelated"
            note += f" A row stands for {alike} subjects, one from each stage."
        elif dataset.study and view != "Curves" and (is_features or mode == dataset.sample_mode):
            first_by = "" if is_features else "by stage, and then "
            note += f" Rows are grouped {first_by}by the component in which each is largest."
        elif dataset.study and dataset.kind == "cohort" and mode == 0:
            note += " They tell how far a stage's scores lie from zero, but not in which direction."
        st.caption(note)

ui.show_figure(weights_figure(solution), "weights")
st.caption(
    "Each column of loadings has length 1, and the weight carries the component's size. Signs "
    "multiply across the modes: reversing them in any two modes gives the same component."
)
