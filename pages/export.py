"""Take away the report, the tables and the model, or score new samples."""

from collections.abc import Callable
from math import prod

import pandas as pd
import streamlit as st

from engine import InputError, project_file
from engine.exports import (
    Projection,
    SharedResults,
    completed_table,
    html_report,
    result_tables,
    table_meanings,
    to_csv,
    to_excel,
    to_npy,
    to_npz,
)
from pages import ui
from pages.ui.features.refits import measure_stability

MOST_CELLS_DOWNLOADED = 100_000_000  # a download passes through memory

ui.frame("Export", "Every file here is of the picked solution, and is made on this machine.")
pick = ui.require_pick(nonempty=False)
dataset, solution = pick.dataset, pick.solution


def download(label: str, name: str, make: Callable[[], bytes], tip: str, **look: str) -> None:
    form = "-penalised" if pick.penalised else ""
    ui.download(pick, label, f"step-{pick.index + 1}{form}-{name}", make, help=tip, **look)


@st.cache_resource(max_entries=4, show_spinner="Making the tables")
def tables_of(key: str, saved: list[str], subjects: bool) -> dict[str, pd.DataFrame]:
    return result_tables(results)


def projection_of(uploads: list) -> Projection:
    """Kept in this tab alone, and only until its files or its solution change."""
    key = pick.key, [upload.file_id for upload in uploads]
    if st.session_state.get("export-projection", [None])[0] != key:
        with st.spinner("Scoring"):
            scored = project_file(pick.run, uploads, pick.index, pick.penalised)
        st.session_state["export-projection"] = key, scored
    return st.session_state["export-projection"][1]


st.subheader("Report", anchor=False)
st.caption(
    "One HTML file that opens offline: the findings, the data, the checks that have been run, "
    "the limits and the methods."
)
subjects = st.checkbox(
    f"Include a row for each {'subject' if dataset.cohort else 'sample'}",
    key=f"export-subjects-{pick.run.id}",
    help="Adds each one's name or ID and scores. Without it, the report, the tables and the model "
    "hold no ID, and no word or figure of fewer than five people.",
)
results = SharedResults(pick.run, pick.index, pick.penalised, subjects)
download(
    "Report", "report.html", lambda: html_report(results), "Opens in any browser.", type="primary"
)
for sentence in results.shared.withheld:
    st.caption(sentence)
measure_stability(pick)

st.subheader("Tables", anchor=False)
# The tables change as the run's jobs finish, and when a component is given a name.
saved = [
    *sorted(map(str, pick.run.folder.glob("jobs/*.npz"))),
    *pick.names,
]
tables = tables_of(pick.key, saved, subjects)
meanings = table_meanings(dataset)
with st.container(horizontal=True, vertical_alignment="bottom"):
    name = st.selectbox(
        "Table",
        list(tables),
        format_func=lambda name: f"{name}: {meanings[name]}",
        help="The one to preview, and to download as CSV.",
    )
    download("CSV", f"{name}.csv", lambda: to_csv(tables[name]), "This table.")
    download("Excel", "results.xlsx", lambda: to_excel(tables), "Every table.")
tiny = dict.fromkeys(["p_value", "q_value"], st.column_config.NumberColumn(format="%.1e"))
st.dataframe(tables[name].head(1000), hide_index=True, height=250, column_config=tiny)

st.subheader("Model and completed tensor", anchor=False)
st.caption("Completed data holds single subjects or samples. Filled cells are estimates.")
fits = prod(solution.shape) <= MOST_CELLS_DOWNLOADED
with st.container(horizontal=True):
    download(
        "Model",
        "model.npz",
        lambda: to_npz(results.solution.weights, results.factors),
        "Weights and factors.",
    )
    if fits:
        tip = "Observed cells as they were fitted, and the model's values in the holes."
        download("Completed tensor", "completed.npy", lambda: to_npy(dataset, solution), tip)
    if dataset.cohort:
        download(
            "Completed table",
            "completed.csv",
            lambda: to_csv(completed_table(pick.components)),
            "The subjects in the tensor, with their IDs, in the original units.",
        )
if not fits:
    st.caption("This tensor is too large for a browser. Use `sparafac export RUN --completed`.")
with st.expander("Open the model as TensorLy's CPTensor"):
    st.code(
        "import numpy as np\nfrom tensorly.cp_tensor import CPTensor\n\n"
        'weights, *factors = np.load("model.npz").values()\ncp = CPTensor((weights, factors))'
    )

if solution.rank:
    st.subheader("Score new samples", anchor=False)
    uploads = st.file_uploader(
        {
            "cohort": "A table of new subjects with the same columns. It needs no stage.",
            "visits": "A table of new subjects' visits, with the same columns.",
            "images": "New images, or a zip of them.",
            "array": "An array like the fitted one, with any number of samples.",
        }[dataset.kind],
        accept_multiple_files=True,
        key=f"export-new-{pick.run.id}",
        help="Each gets a score on every component. The solution is not refitted.",
    )
    if uploads:
        try:
            projection = projection_of(uploads)
        except InputError as error:
            st.error(ui.plain(error))
            st.stop()
        for note in projection.notes:
            st.caption(ui.plain(note))
        st.dataframe(projection.scores, hide_index=True)
        download("Scores", "scores.csv", lambda: to_csv(projection.scores), "As CSV.")
