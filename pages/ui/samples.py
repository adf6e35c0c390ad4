"""The samples behind the points of a chart: their images, or their rows."""

from typing import Any

import numpy as np
import streamlit as st

from engine import figures
from engine.workers import Results
from pages.ui.text import plain

_MOST_IMAGES = 24  # a few rows of thumbnails
_MOST_VALUES = 400_000  # cells that a browser takes without a wait


def selected_points(event: Any) -> list[int]:
    """The `customdata` of the markers selected in a chart."""
    points = event["selection"]["points"]
    return list(
        dict.fromkeys(int(each["customdata"][0]) for each in points if "customdata" in each)
    )


def show_samples(pick: Results, indices: np.ndarray, extra: dict[str, list[Any]]) -> None:
    """`extra` holds more columns, with a value for each of `indices`."""
    dataset = pick.dataset
    names, labels = dataset.sample_names, dataset.known_labels
    columns = {dataset.sample_noun.title(): [names[index] for index in indices]}
    if labels:
        columns["Stage" if dataset.cohort else "Label"] = [labels[index] for index in indices]
    columns |= extra
    if dataset.kind == "images":
        count = _show_images(pick, indices, columns)
    else:
        count = _show_rows(pick, indices, columns)
    if count < len(indices):
        st.caption(f"The first {count:,} of {len(indices):,} are shown.")


def _show_images(pick: Results, indices: np.ndarray, columns: dict[str, list[Any]]) -> int:
    st.caption("Each image is on the left, and this solution's reconstruction of it on the right.")
    with st.container(horizontal=True):
        for place, index in enumerate(indices[:_MOST_IMAGES]):
            name, *facts = ((title, values[place]) for title, values in columns.items())
            caption = " · ".join([name[1], *(f"{title} {value}" for title, value in facts)])
            pair = np.hstack(figures.image_pair(pick.components, int(index)))
            st.image(pair, plain(caption), width=250, output_format="PNG")
    return _MOST_IMAGES


def _show_rows(pick: Results, indices: np.ndarray, columns: dict[str, list[Any]]) -> int:
    """A subject's values in their own units; another sample's scores."""
    dataset, components = pick.dataset, pick.components
    if dataset.cohort:
        titles, source = figures.row_names(dataset, 2), dataset.cohort.values
        if dataset.visits:
            st.caption("Each value is the first that was measured.")
    else:
        titles = [f"Component {number + 1}" for number in range(components.rank)]
        source = components.score_matrix
    count = max(_MOST_VALUES // max(len(titles), 1), 1)
    data = [*(values[:count] for values in columns.values()), *source[indices[:count]].T]
    # Keyed by position, as a feature may share its name with one of our own columns.
    headings = {
        f"c{place}": st.column_config.Column(title, pinned=place == 0)
        for place, title in enumerate([*columns, *titles])
    }
    st.dataframe(dict(zip(headings, data, strict=True)), column_config=headings, hide_index=True)
    return count
