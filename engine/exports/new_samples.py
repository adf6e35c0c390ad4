"""A file of new subjects, images or samples, scored on a saved solution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.errors import InputError
from engine.exports.tables import by_component
from engine.runs import Run


@dataclass(frozen=True, eq=False)
class Projection:
    scores: pd.DataFrame  # one row a sample: its name, its share observed, a score a component
    notes: list[str]  # what was guessed or done while reading


def project_file(
    run: Run, source: Any, index: int | None = None, penalised: bool | None = None
) -> Projection:
    """Read `source` as the run's own data were read, and score it without refitting.

    Parameters
    ----------
    run : a saved run, from `load_run`.
    source : the new samples, in any form that `read_dataset` takes.
    index, penalised : the step, from 0, and which of its solutions. By default the picked one.

    Returns
    -------
    Projection : `scores`, a DataFrame with a row for each sample, and the reader's `notes`.

    Examples
    --------
    After `sparafac fit sample:serology --max-rank 4 --out my-run`:

    >>> from engine import load_run, project_file
    >>> run = load_run("my-run")
    >>> len(project_file(run, run.dataset.tensor[:3]).scores)
    3
    """
    from engine.data import read_like

    dataset, components = run.dataset, run.components(*run.resolve(index, penalised))
    if not components.rank:
        raise InputError("This solution has no components to score on. Pick an earlier step.")
    new = read_like(dataset, source)
    scores = components.score(new.values, new.covariates, new.visits)
    noun = "subject" if dataset.cohort else "sample"
    mode = 0 if dataset.cohort else dataset.sample_mode
    observed = ~np.isnan(np.moveaxis(new.values, mode, 0)).reshape(len(scores), -1)
    front = {noun: new.names, "share_observed": observed.mean(axis=1)}
    return Projection(by_component(front, scores), new.notes)
