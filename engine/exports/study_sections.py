"""The parts of the report that only a study has, in the order of a paper's results."""

from typing import Any

import pandas as pd

from engine.analysis.clusters.profiles import Description, describe_clusters
from engine.analysis.features import change_text
from engine.analysis.features.tables import change_table
from engine.analysis.outcomes import link_text, text
from engine.analysis.outcomes.analysis import OutcomeAnalysis
from engine.analysis.outcomes.by_cluster import outcome_by_cluster
from engine.errors import InputError
from engine.exports import summary
from engine.exports.shared import SharedResults
from engine.exports.table_one import CAPTION, table_one
from engine.figures import outcomes as figures
from engine.figures.over_time import courses_figure

_COURSES = 6  # features drawn over time


def study_sections(results: SharedResults) -> dict[str, Any]:
    clusters = _clusters(results)
    return {
        "summary": summary.findings(results, clusters),
        "left_out": summary.left_out(results),
        "table_one": table_one(results.dataset),
        "table_one_caption": CAPTION,
        "changes": _changes(results) if results.changes else None,
        "outcome": results.outcome and _outcome(results, results.outcome, clusters),
        "clusters": clusters,
        "cluster_table": clusters and pd.DataFrame(clusters.rows),
    }


def _clusters(results: SharedResults) -> Description | None:
    try:
        return describe_clusters(results.components, names=results.names)
    except InputError:  # no components, or too few subjects
        return None


def _changes(results: SharedResults) -> dict[str, Any]:
    leading = [change.index for change in results.changes[:_COURSES]]
    figure = courses_figure(results.dataset, leading)
    attrition = results.attrition
    assert attrition
    return {
        "text": change_text.changes_text(results.changes),
        "figure": figure,
        "table": change_table(results.changes).astype(object).fillna(""),
        "attrition": change_text.attrition_text(attrition),
        "caution": change_text.attrition_caution(attrition),
        "attrition_figure": figures.dropout_figure(attrition.dropout),
    }


def _outcome(
    results: SharedResults, found: OutcomeAnalysis, clusters: Description | None
) -> dict[str, Any]:
    names = results.names
    noun, terms = found.stage_noun, found.adjusted_for
    adjusted = f"Adjusted for {terms}" if terms else "Unadjusted"
    compared = {f"By {noun}": found.by_stage()} if found.has_stages else {}
    for r in [] if found.leader is None else [found.leader, *found.bends]:
        compared[f"By thirds of “{names[r]}”"] = found.by_thirds(r)
    shown = [
        (title, figures.comparison_figure(groups, found.outcome), text.comparison_note(groups))
        for title, groups in compared.items()
    ]
    if clusters:
        groups, notes = outcome_by_cluster(results.components, clusters)
        figure = figures.comparison_figure(groups, found.outcome, ordered=False)
        shown.append(("By cluster", figure, " ".join([text.comparison_note(groups), *notes])))
    if found.has_stages:
        title = f"Each {noun}'s {found.effects.name}"
        shown.insert(0, (title, figures.stage_figure(found), f"{adjusted}, with 95% intervals."))
    if found.dropout:
        shown.append(("Dropout by outcome", figures.dropout_figure(found.dropout), ""))
    return {
        "population": f"{text.population(found)} {text.landmark_sentence(found)}",
        "cautions": text.cautions(found, names),
        "forest": figures.links_figure(found, names) if names else None,
        "forest_text": f"Each component's {found.effects.name} per SD of its score. "
        + link_text.forest_caption(found),
        "table": link_text.shown_table(found, names),
        "figures": shown,
    }
