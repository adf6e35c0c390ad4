"""Test the method where the truth is known: the paper's simulations."""

from typing import Any

import streamlit as st

from engine import figures, measure_recovery
from engine.runs import Run
from engine.simulation import Simulation, path_against_truth, simulation_of, truth_aided_choice
from engine.workers import Results, start_worker
from pages import ui
from pages.ui.server.visitor import library
from pages.ui.simulation.form import simulation_form
from pages.ui.simulation.trials import show_trials
from pages.ui.state import view

_MOST_DRAWN = 100_000  # factor values


@st.cache_resource(max_entries=2, show_spinner=False)
def truth_of(_run: Run, identity: str) -> Simulation | None:
    return simulation_of(_run.dataset)


def show_recovery(simulation: Simulation, pick: Results) -> None:
    found, truth = measure_recovery(simulation, pick.solution), simulation.truth
    score, rank, zeros, error = st.columns(4)
    score.metric(
        "Score",
        f"{found.score:.4f}",
        help="How alike the true and the recovered components are: 1 is the same, 0 unrelated.",
    )
    rank.metric("Rank found / true", f"{found.rank} / {truth.rank}")
    zeros.metric(
        "True zeros found",
        f"{found.zeros_shared:,} / {found.true_zeros:,}",
        help=f"The solution has {found.zeros_found - found.zeros_shared:,} other zeros.",
    )
    error.metric(
        "Error beyond the noise",
        f"{found.excess_error:+.4f}",
        help="The relative error over all cells, holes too, less that of the true factors. "
        "Below zero, some noise has been fitted.",
    )


def step_slider(pick: Results) -> None:
    key = "simulation-step"
    st.session_state[key] = pick.index + 1
    if pick.run.step_count > 1:
        st.slider(
            f"Step of the path (recommended: {pick.run.path.best_index + 1})",
            1,
            pick.run.step_count,
            key=key,
            on_change=lambda: ui.pick_step(st.session_state[key] - 1),
            help="Later steps have a stronger penalty: more zeros, then fewer components.",
        )


def show_path(simulation: Simulation, pick: Results) -> None:
    path = pick.run.path
    rows = path_against_truth(simulation.truth, path.steps)
    aided = truth_aided_choice(simulation.truth, [step.refit for step in path.steps])
    for index, row in enumerate(rows):
        marks = {"★ Recommended": path.best_index, "Truth-aided": aided}
        row["note"] = ", ".join(mark for mark, marked in marks.items() if marked == index)
    number = st.column_config.NumberColumn
    columns: dict[str, Any] = {
        "step": "Step",
        "lam": number("Penalty (λ)", format="%.3g"),
        "rank": "Rank",
        "nzs": "Zeros (NZS)",
        "nzt": "Of those, true (NZT)",
        "penalised_error": number("Error, penalised", format="%.3g"),
        "refit_error": number("Error, refitted", format="%.3g"),
        "score": number("Score", format="%.4f"),
        "note": st.column_config.TextColumn("Choice", width=210),
    }
    st.caption(
        f"The truth has rank {simulation.truth.rank} and {simulation.truth.zeros:,} zeros. Step "
        f"{path.best_index + 1} is recommended from the data alone; the paper's rule, which looks "
        f"at the truth, picks step {aided + 1}."
    )
    table = [{name: row[name] for name in columns} for row in rows]
    st.dataframe(table, hide_index=True, column_config=columns, height="content")


def show_factors(simulation: Simulation, pick: Results) -> None:
    truth = simulation.truth
    if sum(truth.shape) * max(truth.rank, pick.solution.rank) > _MOST_DRAWN:
        st.info("These factors are too large to draw side by side.")
        return
    st.caption(
        "Recovered components take the order and signs of their true partners; any extra ones "
        "are marked +. An empty cell is exactly zero."
    )
    figure = figures.truth_figure(truth, pick.solution)
    ui.show_figure(
        figure, "simulated factors", alt="True factors beside the recovered ones", personal=False
    )


ui.frame(
    "Simulation",
    "Simulate a tensor whose factors are known, and see how well they are found again. "
    "It is saved as a run, and takes the place of this tab's data on every page.",
)
run = ui.current_run()
simulation = truth_of(run, f"{run.folder} {run.created}") if run else None
current = (simulation.design, run.settings) if run and simulation else None
with st.expander("Simulate another tensor") if current else st.container():
    asked = simulation_form(current)
if asked:
    run = library().create(asked[0].to_dataset(), asked[1])
    start_worker(run)
    ui.open_run(run)
    st.rerun()
if run and simulation:
    pick = ui.require_pick(nonempty=False)
    if not run.finished:
        st.stop()
    if view().index is None:  # the truth is held against every component found, not the first few
        ui.pick_step(run.path.best_index)
        st.rerun()
    if run.path.warnings:
        st.warning("  \n".join(map(ui.plain, run.path.warnings)))
    show_recovery(simulation, pick)
    step_slider(pick)
    factors, path, trials = st.tabs(["True and recovered factors", "Path table", "Repeated trials"])
    with factors:
        show_factors(simulation, pick)
    with path:
        show_path(simulation, pick)
    with trials:
        show_trials(pick)
