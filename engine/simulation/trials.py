"""The paper's repeated trials: every method on the same simulated tensors."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.models import choose_model
from engine.path.result import Step
from engine.path.settings import BASELINES, PathSettings, whole_number
from engine.progress import Map, Progress, gather
from engine.simulation.recovery import measure_recovery, truth_aided_choice
from engine.simulation.simulator import Simulation, simulate
from engine.solvers.solution import Solution

Row = dict[str, Any]

TRIAL_SOLVERS = ("bcd", "adamax", *BASELINES)
MOST_TRIALS = 1000
UNAIDED, TRUTH_AIDED = "unaided", "truth-aided"


def run_trials(
    design: Mapping[str, Any],
    settings: PathSettings,
    solvers: Sequence[str] = TRIAL_SOLVERS,
    trials: int = 10,
    progress: Progress | None = None,
    map: Map = map,
) -> list[Row]:
    """Simulate `trials` tensors and fit each with every solver.

    A path's step is chosen twice: from the data alone ("unaided"), and by the paper's protocol
    ("truth-aided"). CP-ALS cannot choose a rank, so it is told the true one.

    Parameters
    ----------
    design : arguments of `simulate`.
    settings : of each fit.
    solvers : the methods to compare.
    trials : their number. Each adds one to the design's seed and to the fit's.
    progress : called with the fraction done and a short message.
    map : may spread the trials over other processes, as an executor's `map` does.

    Returns
    -------
    list of dict : a row for each trial, `method` and `choice`, with the fields of `Recovery` and
        the fit's `seconds`.

    Examples
    --------
    >>> from engine import PathSettings, run_trials
    >>> design = {"shape": (10, 10, 10), "rank": 2}
    >>> rows = run_trials(design, PathSettings(max_rank=4), ["cp-als"], trials=2)
    >>> [row["rank"] for row in rows]
    [2, 2]
    """
    count = whole_number("The number of trials", trials, 1, MOST_TRIALS)
    if not solvers or not set(solvers) <= set(TRIAL_SOLVERS):
        raise InputError(f"Choose methods among {', '.join(TRIAL_SOLVERS)}, not {solvers!r}.")
    trial = partial(run_trial, design, settings, list(dict.fromkeys(solvers)))
    return [row for rows in gather(map, trial, range(count), progress, "trials") for row in rows]


def run_trial(
    design: Mapping[str, Any], settings: PathSettings, solvers: Sequence[str], trial: int
) -> list[Row]:
    """The rows of one trial, counted from 0."""
    simulation = simulate(**{**design, "random_state": design.get("random_state", 0) + trial})
    settings = replace(settings, random_state=settings.random_state + trial)
    return [
        {"trial": trial, **row}
        for solver in solvers
        for row in _outcomes(simulation, replace(settings, solver=solver))
    ]


def summarise_trials(rows: Sequence[Row]) -> list[Row]:
    """The paper's table.

    Parameters
    ----------
    rows : from `run_trials`.

    Returns
    -------
    list of dict : a row for each method and choice, with means of the scores, errors and times,
        and totals of the counts.

    Examples
    --------
    >>> from engine import PathSettings, run_trials, summarise_trials
    >>> design = {"shape": (10, 10, 10), "rank": 2}
    >>> rows = run_trials(design, PathSettings(max_rank=4), ["cp-als"], trials=2)
    >>> [row["trials"] for row in summarise_trials(rows)]
    [2]
    """
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        groups.setdefault((row["method"], row["choice"]), []).append(row)
    return [
        {"method": method, "choice": choice, "trials": len(group), **_totals(group)}
        for (method, choice), group in groups.items()
    ]


def named_solutions(solver: str, step: Step) -> dict[str, Solution]:
    """A step's solutions under the paper's names for them."""
    if solver in BASELINES:
        return {solver.upper(): step.refit}
    suffix = "R" if solver == "adamax" else ""
    return {f"SPML{suffix}": step.penalised, f"SPMS{suffix}": step.refit}


def _totals(group: Sequence[Row]) -> Row:
    totals: Row = {}
    for name in ("score", "sorted_score"):
        scores = [row[name] for row in group]
        totals |= {name: float(np.mean(scores)), f"{name}_sd": float(np.std(scores))}
    for name in ("excess_error", "seconds"):
        totals[name] = float(np.mean([row[name] for row in group]))
    for name in ("zeros_found", "zeros_shared", "true_zeros", "true_rank_found"):
        totals[name] = sum(row[name] for row in group)
    return totals


def _outcomes(simulation: Simulation, settings: PathSettings) -> list[Row]:

    if settings.solver == "cp-als":
        settings = replace(settings, max_rank=simulation.truth.rank)
    started = time.process_time()
    path = choose_model(simulation.tensor, settings).fit_path()
    seconds = time.process_time() - started
    choices = {UNAIDED: path.best_index}
    if settings.solver not in BASELINES:
        choices[TRUTH_AIDED] = truth_aided_choice(simulation.truth, [s.refit for s in path.steps])
    return [
        {"method": method, "choice": choice, "seconds": seconds}
        | asdict(measure_recovery(simulation, solution))
        for choice, index in choices.items()
        for method, solution in named_solutions(settings.solver, path.steps[index]).items()
    ]
