"""A saved run against an outcome, or against a second cohort. Neither refits anything."""

from dataclasses import replace
from typing import Any

from engine.analysis.outcomes.analysis import analyse_outcome
from engine.analysis.replication.cohorts import Replication, compare_cohorts
from engine.data.dataset import Dataset
from engine.data.options import ReadOptions
from engine.errors import InputError
from engine.exports.shared import SharedResults
from engine.runs import Run
from engine.runs.names import run_names


def set_outcome(run: Run, table: Any, options: ReadOptions) -> None:
    """Give a run the outcome that `options` names in a table, which is matched by subject ID."""
    from engine.data.clinical.attach import attach_outcome

    _revise(run, attach_outcome(_clinical(run), table, options))


def set_landmark(run: Run, landmark: str | None) -> None:
    """Keep a time or a visit's label as the run's landmark. None brings back the default."""
    dataset = _clinical(run)
    assert dataset.study
    if dataset.visits is None or dataset.study.outcome is None:
        raise InputError("A landmark needs a study with visits and an outcome.")
    options = {name: value for name, value in dataset.options.items() if name != "landmark"}
    options |= {"landmark": landmark} if landmark else {}
    study = replace(dataset.study, landmark=landmark or None)
    _revise(run, replace(dataset, study=study, options=options))


def replicate_run(
    run: Run,
    source: Any,
    *,
    outcomes: Any = None,
    index: int | None = None,
    penalised: bool | None = None,
) -> Replication:
    """Score a second cohort on a run's frozen loadings, and see what holds there.

    Parameters
    ----------
    run : a run of a table that was read with the clinical preset.
    source : the second cohort, as a path, a file or a DataFrame with the first one's columns.
        Absent ones are read as missing.
    outcomes : its table of outcomes, if they are not in `source`.
    index, penalised : the step, from 0, and which of its solutions. By default the picked one.

    Returns
    -------
    Replication : `sentences()` says what holds, and `table()` has a row for each component.

    Examples
    --------
    After `sparafac fit sample:cohort --preset clinical --max-rank 2 --out my-study`:

    >>> from engine import load_run, replicate_run
    >>> len(replicate_run(load_run("my-study"), "second.csv").table())
    2
    """
    from engine.data.second_cohort import read_cohort_like

    dataset, results = _clinical(run), SharedResults.of(run, index, penalised)
    if not results.fitted.rank:
        raise InputError("This solution has no components to score on. Pick an earlier step.")
    second = read_cohort_like(dataset, source, outcomes)
    names = map(results.shared.text.label, run_names(run, results.index, results.penalised))
    return compare_cohorts(run.components(results.index, results.penalised), second, list(names))


def _clinical(run: Run) -> Dataset:
    if run.dataset.study is None:
        raise InputError("This needs a run of a table that was read with --preset clinical.")
    return run.dataset


def _revise(run: Run, dataset: Dataset) -> None:
    analyse_outcome(dataset, run.picked)  # what cannot be analysed is refused before it is saved
    run.revise(dataset)
