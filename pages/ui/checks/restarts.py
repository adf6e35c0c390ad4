"""Restarts, and other values of l1_ratio, on the Checks page."""

from typing import Any

import streamlit as st

from engine import analysis, figures
from engine.workers import Checks, Results
from pages.ui.charts import show_figure
from pages.ui.work import slow_job, start_fit

_RATIOS = {tenths / 10 for tenths in range(11)} | {0.95}
_MOST_IN_MATRIX = 30  # restarts whose pairs can still be told apart


def measure(pick: Results) -> list[analysis.restarts.Restart] | None:
    """The saved restarts. Until there are any: a button, or the job's progress."""
    run, own = pick.run, pick.run.settings.l1_ratio
    usual = pick.jobs.restarts()
    last = usual.latest("restarts", "l1_ratios").arguments
    tried = {analysis.restarts.saved_ratio(each) for each in last["l1_ratios"]}
    count_key, ratios_key = f"restarts-{run.id}", f"ratios-{run.id}"
    st.session_state.setdefault(count_key, last["restarts"])
    ratios = st.session_state.setdefault(ratios_key, analysis.restarts.in_order(tried - {own}))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        count = st.number_input(
            "Restarts",
            1,
            analysis.restarts.MOST_RESTARTS,
            key=count_key,
            persist_state="session",
            width=130,
            help="How many other random starts to try, for each value of α. Each is a whole path.",
        )
        ratios = st.multiselect(
            f"Other pushes towards zeros (α), beside {run.settings.l1_ratio_text}",
            analysis.restarts.in_order({*_RATIOS, *ratios} - {own}),
            format_func=analysis.restarts.ratio_text,
            key=ratios_key,
            persist_state="session",
            placeholder="None",
            width=380,
            help="The same restarts at these values of l1_ratio, to see if the choice matters.",
        )
        job = pick.jobs.restarts(count, ratios)
        label = f"Fit {count * len(job.arguments['l1_ratios'])} more"
        return slow_job(job, label, job.name == usual.name and run.model.is_quick)


def show(pick: Results, checks: Checks) -> None:
    if checks.restarts:
        compared = len(checks.restarts) > len(checks.like_restarts)
        with st.expander("Each restart", expanded=compared):
            _show_each(pick, checks.restarts)


def _show_each(pick: Results, found: list[analysis.restarts.Restart]) -> None:
    ratios = analysis.restarts.summarise_ratios(found)
    if len(ratios) > 1:
        st.markdown("**By α**: medians over its restarts, and how well those match each other.")
        _table(ratios, "Match between them")
    st.markdown("**Each restart's recommended solution.** Select a row to open it as a run.")
    rows = analysis.restarts.restart_rows(pick.solution, found)
    event = _table(rows, "Match with the picked", on_select="rerun", selection_mode="single-row")
    for row in event["selection"]["rows"]:
        chosen = found[row]
        if st.button(f"Fit {_name(chosen)} as a new run", help="This run stays saved."):
            name = f"{pick.run.name}, {_name(chosen)}"
            start_fit(pick.dataset, chosen.settings(pick.run.settings), name)
    shown = found[:_MOST_IN_MATRIX]
    matrix = analysis.restarts.match_matrix([pick.solution, *(each.best for each in shown)])
    figure = figures.match_figure(matrix, ["Picked", *map(_name, shown)])
    show_figure(figure, f"{pick.dataset.name} restarts", key="restart-matches")
    st.caption(
        "A factor match of 1 means the same components with the same weights; components with no "
        "partner do not count. A shorter description is a better balance of fit and size."
    )


def _name(restart: analysis.restarts.Restart) -> str:
    return f"α {analysis.restarts.ratio_text(restart.l1_ratio)}, seed {restart.seed}"


def _table(rows: list[dict[str, Any]], match: str, **options: Any) -> Any:
    number = st.column_config.NumberColumn
    columns: dict[str, Any] = {
        "l1_ratio": "α",
        "seed": "Seed",
        "rank": "Rank",
        "ranks": "Ranks",
        "sparsity": number("Zeros", format="percent", step=0.001),
        "relative_error": number("Relative error", format="%.4f"),
        "bic_above_lowest": number("Description length above the lowest", format="%.0f"),
        "factor_match": number(match, format="%.3f"),
    }
    rows = [row | {"l1_ratio": analysis.restarts.ratio_text(row["l1_ratio"])} for row in rows]
    return st.dataframe(rows, column_config=columns, hide_index=True, **options)
