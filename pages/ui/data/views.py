"""The Data page's tables, charts and pictures."""

from collections import Counter

import streamlit as st

from engine import Dataset, figures
from engine.data import (
    SparseTensor,
    balance_table,
    listed,
    missing_share,
    spoken_mode,
    understood,
)
from pages.ui.charts import show_figure
from pages.ui.text import plain

_MOST_PREVIEWED = 200  # columns of a file, or cells of a sparse tensor
_MOST_OFFERED = 2000  # slices in a list; beyond it, a number is typed


def tensor_sentence(dataset: Dataset) -> str:
    sizes = (
        f"{plain(spoken_mode(dataset.modes, n))} ({len(mode.labels):,})"
        for n, mode in enumerate(dataset.modes)
    )
    share = missing_share(dataset.tensor)
    holes = "" if share is None else f", {_percent(share)} missing" if share else ", none missing"
    if dataset.cohort is None:
        return f"**Ready to fit:** {' × '.join(sizes)}{holes}."
    return f"**{plain(understood(dataset))}.**  \nReady to fit: {' × '.join(sizes)}{holes}."


def gallery(dataset: Dataset) -> None:
    names, classes = dataset.modes[2].labels, dataset.sample_labels
    with st.container(horizontal=True):
        for index, image in figures.thumbnails(dataset).items():
            caption = plain((classes or names)[index][-24:])
            st.image(image, caption, width=88, clamp=True, output_format="PNG")


def counts_and_holes(dataset: Dataset) -> None:
    cohort, tensor = dataset.cohort, dataset.tensor
    has_holes = not isinstance(tensor, SparseTensor) and missing_share(tensor)
    if cohort:
        charts = {}
        if cohort.stage_column:
            charts["stage-counts"] = figures.stage_counts_figure(cohort), "Stage counts"
        if dataset.visits:
            charts["visit-counts"] = figures.visit_counts_figure(dataset.visits), "Visit counts"
        if len(charts) < 2 and figures.missing_by_feature(dataset).any():
            charts["missing"] = figures.missing_figure(dataset, 2), "Missing values"
        for side, (key, (figure, alt)) in zip(
            st.columns(2, gap="large"), charts.items(), strict=False
        ):
            with side:
                show_figure(figure, key, alt=alt)
        if list(cohort.stage_counts) != cohort.stages:
            counts = (f"{plain(label)}: {n:,}" for label, n in cohort.stage_counts.items())
            st.caption(f"In the file, by {plain(cohort.stage_column)} — {'; '.join(counts)}.")
        return
    if dataset.sample_labels:
        classes = Counter(dataset.sample_labels)
        sizes = set(classes.values())
        each = f" of {min(sizes):,} each" if len(sizes) == 1 else ""
        names = [label if each else f"{label} ({n:,})" for label, n in classes.items()]
        st.caption(plain(f"{len(classes):,} classes{each}: {listed(names, 20)}."))
    if has_holes:
        mode = _pick_mode(dataset, "Missing values along", dataset.sample_mode)
        show_figure(
            figures.missing_figure(dataset, mode),
            "missing",
            alt="Missing values",
            personal=mode == dataset.sample_mode or None,
        )


def matching_balance(dataset: Dataset) -> None:
    if (balance := balance_table(dataset)) is not None:
        st.subheader("Balance of the matched subjects", anchor=False)
        st.caption(
            "Stage means before matching (all subjects) and after (those in the tensor). The gap "
            "is between the highest and the lowest; under 0.1 SD is well balanced."
        )
        st.dataframe(balance.round(2), hide_index=True)


def file_preview(preview: dict[str, list[str]]) -> None:
    if preview:
        st.subheader("The table's first rows", anchor=False)
        st.dataframe(dict(list(preview.items())[:_MOST_PREVIEWED]), hide_index=True, height=250)
        if len(preview) > _MOST_PREVIEWED:
            st.caption(f"The first {_MOST_PREVIEWED} of {len(preview):,} columns.")


def tensor_cells(dataset: Dataset) -> None:
    st.subheader("The tensor", anchor=False)
    tensor = dataset.tensor
    if isinstance(tensor, SparseTensor):
        st.caption(f"{len(tensor.values):,} cells are listed; the rest are {tensor.unlisted}.")
        first = {
            mode.name: [mode.labels[index] for index in indices]
            for mode, indices in zip(dataset.modes, tensor.indices[:_MOST_PREVIEWED].T, strict=True)
        }
        st.dataframe(first | {"(value)": tensor.values[:_MOST_PREVIEWED]}, hide_index=True)
        return
    with st.container(horizontal=True):
        mode = {"cohort": 0, "visits": 1}.get(dataset.kind)
        mode = _pick_mode(dataset, "Cut along", dataset.sample_mode) if mode is None else mode
        names = figures.row_names(dataset, mode)
        label, about = "Slice", "One layer of the tensor, as it is fitted. Holes are blank."
        if len(names) > _MOST_OFFERED:
            index = st.number_input(label, 1, len(names), help=about, width=280) - 1
        else:
            places = range(len(names))
            index = st.selectbox(
                label, places, format_func=names.__getitem__, help=about, width=280
            )
    show_figure(
        figures.slice_figure(dataset, mode, index),
        "tensor-slice",
        alt="A tensor slice",
        personal=True,
    )


def _pick_mode(dataset: Dataset, label: str, first: int) -> int:
    names = [spoken_mode(dataset.modes, n) for n in range(len(dataset.modes))]
    about = "A mode is one direction of the tensor."
    return st.selectbox(label, range(len(names)), first, names.__getitem__, help=about, width=280)


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else "over 99.9%" if share > 0.999 else f"{share:.1%}"
