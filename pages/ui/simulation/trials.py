"""The Simulation page's repeated trials."""

from typing import Any

import streamlit as st

from engine import figures, summarise_trials
from engine.path import BASELINES
from engine.simulation import MOST_TRIALS, TRUTH_AIDED, UNAIDED, Row
from engine.workers import Results
from pages.ui.charts import show_figure
from pages.ui.work import slow_job

_SOLVERS = {"bcd": "Exact", "adamax": "Stochastic", "cp-als": "CP-ALS", "lrti": "LRTI"}
_CHOICES = {UNAIDED: "From the data alone", TRUTH_AIDED: "With the truth's help"}
_SCORES = {"score": "Best match", "sorted_score": "By weight"}


def show_trials(pick: Results) -> None:
    run, last = pick.run, pick.jobs.trials(list(_SOLVERS), 10).latest("solvers", "trials").arguments
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        trials = st.number_input(
            "Trials",
            1,
            MOST_TRIALS,
            last["trials"],
            key=f"trials-{run.id}",
            width=160,
            persist_state="session",
            help="Each trial draws a new tensor of this kind, and fits it with every method.",
        )
        chosen = st.pills(
            "Methods",
            list(_SOLVERS),
            default=last["solvers"],
            format_func=_SOLVERS.__getitem__,
            selection_mode="multi",
            key=f"trial-methods-{run.id}",
            persist_state="session",
            help="Our two solvers, and two baselines: plain PARAFAC (CP-ALS) and ridge only "
            "(LRTI). The stochastic solver takes the longest.",
        )
    if not chosen:
        st.info("Choose at least one method.")
        return
    solvers = [solver for solver in _SOLVERS if solver in chosen]
    if rows := slow_job(pick.jobs.trials(solvers, trials), "Run the trials"):
        _show_results(rows)


def _show_results(rows: list[Row]) -> None:
    with st.container(horizontal=True, gap="medium"):
        choice = st.segmented_control(
            "Step of the path chosen",
            list(_CHOICES),
            default=UNAIDED,
            format_func=_CHOICES.__getitem__,
            required=True,
            help="The paper picks each step by looking at the true zeros, which no user has.",
        )
        measure = st.segmented_control(
            "Components paired",
            list(_SCORES),
            default="score",
            format_func=_SCORES.__getitem__,
            required=True,
            help="The paper pairs components in order of weight, which marks down a perfect fit "
            "when two weights are nearly equal.",
        )
    shown = [row for row in rows if row["choice"] == choice or row["method"].lower() in BASELINES]
    figure = figures.scores_figure(shown, measure)
    show_figure(
        figure, "simulated scores", alt="A box plot of the scores of each method", personal=False
    )
    st.caption(
        "SPML is the exact solver's penalised solution and SPMS its refit; SPMLR and SPMSR are "
        "the stochastic solver's. CP-ALS cannot choose a rank, so it is told the true one."
    )
    number = st.column_config.NumberColumn
    columns: dict[str, Any] = {
        "method": "Method",
        measure: number("Mean score", format="%.4f"),
        f"{measure}_sd": number("SD", format="%.4f"),
        "excess_error": number("Excess error", format="%.4f", help="Error beyond the noise's."),
        "zeros_found": "Zeros found",
        "zeros_shared": "Of those, true",
        "true_zeros": "True zeros",
        "true_rank_found": number("True rank", help="The trials in which it was found."),
        "seconds": number("Seconds a fit", format="%.2f"),
    }
    table = [{name: row[name] for name in columns} for row in summarise_trials(shown)]
    st.dataframe(table, hide_index=True, column_config=columns)
