"""The Path page's ways to pick a solution: the chart, the slider, a rank and the table."""

import streamlit as st

from engine import analysis, figures
from engine.models import zeros_shown
from engine.workers import Results
from pages.ui.charts import show_figure
from pages.ui.state import pick_step

_FORMS = ["Refitted", "Penalised"]


@st.cache_data(max_entries=8, show_spinner=False)
def _lost(key: str, _pick: Results) -> list[list[str]]:
    return analysis.lost_components(_pick.dataset, _pick.run.steps)


def path_chart(pick: Results) -> None:
    key, path = "path-chart", pick.run.path

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][:1]:
            pick_step(int(point["customdata"][0]))

    show_figure(
        figures.path_figure(
            pick.run.steps,
            path.best_index,
            pick.index,
            pick.penalised,
            compact_index=path.compact_index,
            lost=_lost(f"{pick.run.id}-{pick.run.created}-{pick.run.step_count}", pick),
        ),
        f"{pick.dataset.name} path",
        key=key,
        on_select=clicked,
        alt="Rank, sparsity and error at each penalty level. The slider below picks a step.",
    )


def path_controls(pick: Results) -> None:
    state, path = st.session_state, pick.run.path
    # A rank leads to its marked step, or else to its closest fit.
    steps, marked = pick.run.steps, [path.compact_index, path.best_index]
    by_rank = {steps[index].refit.rank: index for index in [*reversed(range(len(steps))), *marked]}
    state["path-rank"] = pick.step.refit.rank
    state["path-step"], state["path-form"] = pick.index + 1, _FORMS[pick.penalised]
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        if pick.run.step_count > 1:
            st.slider(
                "Step: click a point or slide. Every page follows.",
                1,
                pick.run.step_count,
                key="path-step",
                on_change=lambda: pick_step(state["path-step"] - 1),
                help="Later steps have a stronger penalty. The arrow keys move one step.",
            )
            st.selectbox(
                "Rank",
                sorted(by_rank),
                key="path-rank",
                on_change=lambda: pick_step(by_rank[state["path-rank"]]),
                width=90,
            )
        st.segmented_control(
            "Values",
            _FORMS,
            key="path-form",
            required=True,
            on_change=lambda: pick_step(penalised=state["path-form"] == "Penalised"),
            help="The penalty decides which values are zero, but also shrinks the others "
            "(penalised; SPML in the paper). Refitting keeps the zeros and undoes the shrinking "
            "(refitted; SPMS), except that scores which rest on few cells keep some.",
        )
        if path.compact_index == path.best_index:
            _use(pick, path.best_index, "Use recommended", "star")
        else:
            _use(pick, path.compact_index, "The one to read", "star")
            _use(pick, path.best_index, "More detail", "square")


def _use(pick: Results, index: int, label: str, icon: str) -> None:
    st.button(
        label,
        icon=f":material/{icon}:",
        on_click=pick_step,
        args=(index, False),
        disabled=pick.index == index and not pick.penalised,
    )


def path_rows(pick: Results) -> None:
    # A table that lived on would report its old row again, and undo a pick made elsewhere.
    key = f"path-table-{pick.key}"

    def selected() -> None:
        for row in st.session_state[key]["selection"]["rows"]:
            pick_step(row)

    table = figures.path_table(pick.run.steps)
    table["sparsity"] = [zeros_shown(step.refit) for step in pick.run.steps]
    best, compact = pick.run.path.best_index, pick.run.path.compact_index
    marks = {best: "■ More detail", compact: "★ Recommended" if compact == best else "★ To read"}
    table["best"] = [marks.get(step - 1, "") for step in table["step"]]
    number = st.column_config.NumberColumn
    st.dataframe(
        table,
        key=key,
        on_select=selected,
        selection_mode="single-row",
        selection_default={"selection": {"rows": [pick.index]}},
        hide_index=True,
        column_config={
            "step": "Step",
            "lam": number("Penalty (λ)", format="%.3g"),
            "rank": "Rank",
            "sparsity": number("Zeros", format="percent", step=0.001),
            "nonzeros": "Non-zero values",
            "penalised_error": number("Error, penalised", format="%.4f"),
            "refit_error": number("Error, refitted", format="%.4f"),
            "converged": "Converged",
            "best": "Marked",
        },
    )
