"""Small simulated data with known answers, and a reader of reports."""

import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np

from engine import PathSettings
from engine.data.dataset import Cohort, Dataset, Mode
from engine.data.study import Study, Variable
from engine.runs import create_run
from engine.solvers.solution import Solution, standard_form
from engine.tensors.nested import NestedTensor
from engine.workers.fitting import fit_run

STAGES = 5


def stages_of(size):
    return np.repeat(np.arange(STAGES), size)


def cohort_of(columns, stage_of, drawn=40, stage_column="severity", ids=None, labels=None):
    """Standardised, with the first `drawn` subjects of each stage in the tensor."""
    values = np.column_stack(list(columns.values())).astype(float)
    stages = [str(stage) for stage in range(stage_of.max() + 1)]
    rows = np.full((len(stages), drawn), -1)
    for stage, row in enumerate(rows):
        members = np.flatnonzero(stage_of == stage)[:drawn]
        row[: len(members)] = members
    centre, scale = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    cohort = Cohort(
        values=values,
        subject_ids=ids or [f"patient-{row:05}" for row in range(len(values))],
        stage_of=stage_of,
        stages=stages,
        stage_names=[f"Stage {stage}" for stage in stages],
        stage_column=stage_column,
        stage_counts=dict(zip(stages, np.bincount(stage_of).tolist(), strict=True)),
        features=list(columns),
        feature_labels=labels or {},
        dropped={},
        rows=rows,
        centre=centre,
        scale=scale,
    )
    tensor = np.where(rows[..., None] >= 0, (values[rows] - centre) / scale, np.nan)
    places = [str(place + 1) for place in range(drawn)]
    modes = [Mode("stage", stages), Mode("subject", places), Mode("feature", list(columns))]
    return Dataset("cohort", "cohort", tensor, modes, 1, cohort=cohort, simulated=True)


def study_of(columns, stage_of, labels=None, **covariates):
    """Every subject in a row of their own, as the clinical preset has it."""
    paper = cohort_of(columns, stage_of, stage_column="GOLD", labels=labels)
    stages, subjects = len(paper.cohort.stages), np.arange(len(stage_of))
    cohort = replace(paper.cohort, rows=np.where(stage_of == np.c_[:stages], subjects, -1))
    return replace(
        paper,
        tensor=NestedTensor(cohort.scaled(cohort.values), stage_of, stages),
        modes=[paper.modes[0], Mode.numbered("subject", len(subjects)), paper.modes[2]],
        cohort=cohort,
        study=Study([Variable(name, name, values) for name, values in covariates.items()]),
    )


def empty_solution(dataset):
    return Solution([np.zeros((length, 0)) for length in dataset.tensor.shape], 1.0)


def noise(rng, size, count):
    return {f"noise{number}": rng.normal(size=size) for number in range(count)}


def solution_of(*factors):
    return Solution(standard_form([np.asarray(f, dtype=float) for f in factors]), 0.5)


class Page(HTMLParser):
    """A report as a browser reads it: its text, its tags' attributes and its charts."""

    def __init__(self, folder):
        super().__init__()
        self.text, self.tags, self.charts = "", [], []
        self.feed((folder / "report.html").read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.cdata_elem is None:
            self.text += data
        elif self.tags[-1][1].get("type") == "application/json":
            self.charts.append(json.loads(data))


def fitted(folder, dataset, **settings):
    settings = {"max_rank": 4, "n_steps": 6, "random_state": 7} | settings
    return fit_run(create_run(folder / "run", dataset, PathSettings(**settings)))
