"""The Path page's three ways to pick a solution: the chart, the slider and the table."""

import streamlit as st

from engine.figures.path import path_figure, path_table
from pages.ui.charts import show_figure
from pages.ui.state import Pick, pick_step

_FORMS = ["Refitted", "Penalised"]


def path_chart(pick: Pick, best_index: int) -> None:
    key = "path-chart"

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][:1]:
            pick_step(int(point["customdata"][0]))

    show_figure(
        path_figure(pick.run.steps, best_index, pick.index, pick.penalised),
        f"{pick.dataset.name} path",
        key=key,
        on_select=clicked,
        alt="Rank, sparsity and error at each penalty level. The slider below picks a step.",
    )


def path_controls(pick: Pick, best_index: int) -> None:
    state = st.session_state
    state["path-step"], state["path-form"] = pick.index + 1, _FORMS[pick.penalised]
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        if pick.run.step_count > 1:
            st.slider(
                "Step: click a point above, or slide, to pick the solution for every page",
                1,
                pick.run.step_count,
                key="path-step",
                on_change=lambda: pick_step(state["path-step"] - 1),
                help="Later steps have a stronger penalty. The arrow keys move one step.",
            )
        st.segmented_control(
            "Values",
            _FORMS,
            key="path-form",
            required=True,
            on_change=lambda: pick_step(penalised=state["path-form"] == "Penalised"),
            help="The penalty decides which values are zero, but also shrinks the others "
            "(penalised; SPML in the paper). Refitting keeps the zeros and undoes the shrinking "
            "(refitted; SPMS).",
        )
        st.button(
            "Use recommended",
            icon=":material/star:",
            on_click=pick_step,
            args=(best_index, False),
            disabled=pick.index == best_index and not pick.penalised,
        )


def path_rows(pick: Pick, best_index: int) -> None:
    # A table that lived on would report its old row again, and undo a pick made elsewhere.
    key = f"path-table-{pick.key}"

    def selected() -> None:
        for row in st.session_state[key]["selection"]["rows"]:
            pick_step(row)

    table = path_table(pick.run.steps)
    table["best"] = ["★" * (step == best_index + 1) for step in table["step"]]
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
            "best": "Recommended",
        },
    )
