"""One HTML file that holds its own charts, opens offline and can make no request."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from plotly.io import templates, to_json
from plotly.offline import get_plotlyjs

from engine import __version__
from engine.analysis.components import relations
from engine.analysis.components.summary import card_facts, cards_text, halves_text
from engine.analysis.features import tables, text
from engine.analysis.features.findings import RANKINGS, Finding, Findings
from engine.analysis.features.screen import feature_title
from engine.analysis.outcomes.link_text import card_sentence
from engine.analysis.shown import stage_means_note
from engine.data import balance_table
from engine.data.dataset import Cohort
from engine.exports import wording
from engine.exports.shared import SharedResults
from engine.exports.study_sections import study_sections
from engine.exports.tables import subject_table
from engine.figures.cards import card_figure, correlations_figure, variation_figures
from engine.figures.checks import held_out_figure
from engine.figures.factors import factor_heatmap, shares_figure
from engine.figures.features import profiles_figure, ranking_figure
from engine.figures.over_time import leaders_figure
from engine.figures.path import path_figure, path_table
from engine.figures.pictures import component_pictures
from engine.models import zeros_shown
from engine.runs import Run

_CHARTED = 12  # features
_MOST_CARDS = 24  # each has a chart, and a browser slows with many
_PATH_HEADINGS = {
    "step": "Step",
    "lam": "Penalty (λ)",
    "rank": "Rank",
    "sparsity": "Zeros",
    "penalised_error": "Penalised error",
    "refit_error": "Refitted error",
    "converged": "Converged",
}


def html_report(results: SharedResults) -> bytes:
    """A study's report reads like a paper's results; any other describes its tensor."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"chart": _chart_json, "cell": _cell}
    run, dataset = results.run, results.dataset
    checks = results.checks
    page = environment.get_template("study.html" if dataset.study else "tensor.html").render(
        study_sections(results) if dataset.study else {},
        withheld=results.shared.withheld,
        name=run.name,
        dataset=dataset,
        made=f"Sparafac {__version__}, {date.today()}",
        findings=_findings(results, results.findings) if results.findings else None,
        components=_components(results),
        data=_data(results),
        solution=wording.solution_facts(results),
        path=path_figure(
            run.steps,
            run.path.best_index,
            results.index,
            results.penalised,
            compact_index=run.path.compact_index,
        ),
        steps=_steps_table(run),
        factors=_factor_figures(results),
        stage_means=stage_means_note(results.components),
        verdicts=checks.verdicts,
        held_out=checks.held_out
        and held_out_figure(checks.held_out, run.steps, results.index, results.penalised),
        limits=wording.limits(results),
        methods=wording.methods(results),
        subjects=subject_table(results).rename(columns=_heading) if results.subjects else None,
        plotly=Markup(get_plotlyjs()),
    )
    return page.encode(errors="replace")


def _steps_table(run: Run) -> pd.DataFrame:
    """Zeros are counted as in the chart above it: among the values that the model makes sparse."""
    steps = pd.DataFrame(path_table(run.steps))[list(_PATH_HEADINGS)]
    steps["sparsity"] = [f"{zeros_shown(step.refit):.1%}" for step in run.steps]
    return steps.rename(columns=_PATH_HEADINGS | {"sparsity": f"Zeros{run.model.sparse_part}"})


def _findings(results: SharedResults, findings: Findings) -> dict[str, Any]:
    screen = findings.screen
    # A list of features is shown only where something passed the test, or where it was asked for.
    rankings = ["stage"] if screen.discoveries else []
    rankings += ["decomposition"] if screen.flagged and not screen.is_study else []
    folded = [each for each in findings.ranked("stage") if each.evidence.folded]
    rankings += ["paper"] if results.ranking == "paper" else []
    return {
        "headline": text.headline(screen),
        "any": bool(screen.flagged),
        "restating": text.restating_text(screen),
        "folded": text.folded_text(screen),
        "folded_table": _shown_table(folded, "stage")[0],
        "rankings": [_ranking(findings, ranking) for ranking in rankings],
    }


def _ranking(findings: Findings, ranking: str) -> dict[str, Any]:
    screen, ranked = findings.screen, findings.ranked(ranking)
    if ranking == "stage":
        ranked = [each for each in ranked if each.evidence.flagged and not each.evidence.folded]
    else:
        ranked = [each for each in ranked if each.score(ranking)][:_CHARTED]
    top = ranked[:_CHARTED]
    table, legend = _shown_table(ranked, ranking)
    return {
        "title": f"What differs by {screen.table.group_word}"
        if ranking == "stage" and screen.is_study
        else RANKINGS[ranking],
        "text": text.ranking_text(ranking, screen),
        "missed": text.missed_text(findings) if ranking == "decomposition" else None,
        "bars": ranking_figure(top, ranking, screen.table) if top else None,
        "table": table[:_CHARTED],
        "rest": table[_CHARTED:],
        "legend": legend,
        "profiles": profiles_figure(top, screen.table) if ranking == "stage" else None,
        "profiles_text": text.profiles_text(screen),
    }


def _shown_table(ranked: list[Finding], ranking: str) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table as text, and what its headings mean."""
    table = tables.shown_table(ranked, ranking) if ranked else pd.DataFrame()
    columns = {name: column for name, column in tables.COLUMNS.items() if name in table}
    for name, column in columns.items():
        if column.form:
            table[name] = [format(value, column.form) for value in table[name]]
    table = table.rename(columns={name: column.heading for name, column in columns.items()})
    return table, {column.heading: column.meaning for column in columns.values()}


def _components(results: SharedResults) -> dict[str, Any]:
    dataset, is_cohort = results.dataset, results.dataset.cohort is not None
    outcome = results.outcome
    cards = [
        (
            card,
            card_facts(card, dataset),
            card_sentence(outcome, results.names, card.number - 1) if outcome else "",
            [card_figure(card, results.components)]
            + ([leaders_figure(card, results.components)] if dataset.visits else []),
        )
        for card in results.cards[:_MOST_CARDS]
    ]
    return {
        "cards": cards,
        "left_out": len(results.cards) - len(cards),
        "correlations": results.components.correlations is not None
        and (
            correlations_figure(results.components),
            relations.correlations_text(results.components),
        ),
        "alike": (relations.alike_table(results.components), relations.ALIKE_TEXT),
        "text": cards_text(dataset),
        "stability": text.stability_text(results.stability)
        if dataset.is_subsample
        else halves_text(results.cards),
        "variation": variation_figures(results.components) if cards and not is_cohort else [],
    }


def _data(results: SharedResults) -> dict[str, Any]:
    cohort = results.dataset.cohort
    return {
        "facts": wording.data_facts(results),
        "stages": _stage_table(cohort) if cohort else None,
        "balance": balance_table(results.dataset),
        "dropped": _dropped_table(cohort) if cohort else None,
    }


def _stage_table(cohort: Cohort) -> pd.DataFrame:
    holes = pd.Series(np.isnan(cohort.values).mean(axis=1)).groupby(cohort.stage_of)
    return pd.DataFrame(
        {
            "Stage": cohort.stage_names,
            "In the file as": cohort.stages,
            "Subjects": holes.size(),
            "In the tensor": (cohort.rows >= 0).sum(axis=1),
            "Cells missing": holes.mean().map("{:.1%}".format),
        }
    )


def _dropped_table(cohort: Cohort) -> pd.DataFrame:
    titles = [feature_title(name, cohort.feature_labels.get(name, "")) for name in cohort.dropped]
    return pd.DataFrame({"Column": titles, "Reason": list(cohort.dropped.values())})


def _factor_figures(results: SharedResults) -> list[go.Figure]:
    dataset, components = results.dataset, results.components
    if not components.rank:
        return []
    figures = [shares_figure(components)]
    if dataset.kind == "images":
        figures.append(component_pictures(components, range(min(components.rank, 2 * _MOST_CARDS))))
    modes = [
        mode
        for mode in range(len(dataset.modes))
        if results.subjects or mode != dataset.sample_mode
    ]
    return figures + [
        factor_heatmap(components, mode, names=results.names if dataset.study else None)
        for mode in modes
    ]


def _heading(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _chart_json(figure: go.Figure) -> Markup:
    """Safe inside a script element, as no "<" is left in it."""
    chart = figure.to_dict()
    # Set on the figure, the template would be copied and checked anew for every chart.
    chart["layout"]["template"] = templates["plotly_white"].to_plotly_json()
    return Markup(to_json(chart, validate=False).replace("<", r"\u003c"))


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.4g}"
    return str(value)
