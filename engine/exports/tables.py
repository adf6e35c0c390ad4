"""A solution as named tables. The names are fixed, so no user's text becomes a file or a sheet."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.analysis.components.summary import component_table
from engine.analysis.features.tables import (
    attrition_table,
    change_export,
    feature_table,
    profile_table,
)
from engine.analysis.outcomes.link_text import effect_table
from engine.data.dataset import Dataset
from engine.exports import wording
from engine.exports.shared import SharedResults
from engine.exports.table_one import table_one
from engine.figures.path import path_table


def result_tables(results: SharedResults) -> dict[str, pd.DataFrame]:
    """Features, components, the path and one factor a mode; a cohort's subjects only if asked."""
    tables = {}
    if findings := results.findings:
        ranked = findings.ranked(results.ranking)
        tables["features"] = feature_table(ranked)
        tables["profiles"] = profile_table(ranked, findings.screen.table.groups)
    tables["components"] = component_table(results.cards, results.solution.weights)
    if results.dataset.study:
        tables["table-1"] = table_one(results.dataset)
    if results.attrition:
        tables["changes"] = change_export(results.changes)
        tables["attrition"] = attrition_table(results.attrition)
    if results.outcome:
        tables["outcome"] = effect_table(results.outcome, results.names)
    for mode in range(len(results.dataset.modes)):
        tables[f"factor-{mode + 1}"] = _factor_table(results, mode)
    tables["path"] = pd.DataFrame(path_table(results.run.steps))
    if results.subjects and results.dataset.cohort:
        tables["subjects"] = subject_table(results)
    facts = wording.data_facts(results) | wording.solution_facts(results)
    facts |= {
        name: text for name, text in table_meanings(results.dataset).items() if name in tables
    }
    facts["Methods"] = " ".join([*wording.methods(results), *results.shared.withheld])
    return tables | {"about": pd.DataFrame({"item": list(facts), "value": list(facts.values())})}


def table_meanings(dataset: Dataset) -> dict[str, str]:
    return {
        "features": "each feature's test, and what the solution makes of it",
        "profiles": "each feature's mean and 95% interval in each group",
        "components": "each component's size and reading",
        "table-1": "who was studied, by stage",
        "changes": "each feature's drift, and its difference in change between groups",
        "attrition": "how many of each group were seen at each visit or later",
        "outcome": "each component's effect on the outcome per SD, alone and together",
        **{f"factor-{n + 1}": f"loadings by {mode.name}" for n, mode in enumerate(dataset.modes)},
        "path": "every step of the path",
        "subjects": "each subject's scores",
        "about": "the data, the solution and the methods",
    }


def subject_table(results: SharedResults) -> pd.DataFrame:
    """One row a subject or sample, with its score on each component."""
    dataset, scores = results.dataset, results.components.score_matrix
    if cohort := dataset.cohort:
        places = np.full(len(cohort.values), np.nan)
        places[cohort.rows[cohort.rows >= 0]] = np.nonzero(cohort.rows >= 0)[1] + 1
        front = {
            "subject": cohort.subject_ids,
            "stage": [cohort.stage_names[stage] for stage in cohort.stage_of],
            "place_in_tensor": np.arange(len(places)) + 1 if dataset.visits else places,
        }
        table, errors = by_component(front, scores), results.components.score_errors
        if errors is not None:
            table[[f"standard_error_{r + 1}" for r in range(scores.shape[1])]] = errors.to_numpy()
        return table
    front = {"sample": list(dataset.sample_names)}
    if dataset.sample_labels:
        front["class"] = dataset.sample_labels
    return by_component(front, scores)


def by_component(front: Mapping[str, object], values: np.ndarray) -> pd.DataFrame:
    """Columns that name the rows, then one for each component."""
    headings = [f"component_{number}" for number in range(1, values.shape[1] + 1)]
    return pd.concat([pd.DataFrame(front), pd.DataFrame(values, columns=headings)], axis=1)


def _factor_table(results: SharedResults, mode: int) -> pd.DataFrame:
    dataset = results.dataset
    labels, factor, cohort = list(dataset.modes[mode].labels), results.factors[mode], dataset.cohort
    front = {"name": labels}
    if cohort and mode == 0 and not dataset.visits:
        front["label"] = cohort.stage_names
    elif cohort and mode == 2:
        front["label"] = [cohort.feature_labels.get(feature, "") for feature in labels]
    elif cohort and dataset.study and mode == dataset.sample_mode:
        front["label"] = cohort.subject_ids
    elif mode == dataset.sample_mode and dataset.sample_labels:
        front["class"] = dataset.sample_labels
    return by_component({name: column[: len(factor)] for name, column in front.items()}, factor)
