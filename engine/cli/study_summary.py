"""What `fit` adds for a study: the covariates, the named components and the outcome."""

from typing import Any

from engine.analysis.checks.repeats import RESAMPLES
from engine.analysis.outcomes import text
from engine.analysis.outcomes.analysis import analyse_outcome
from engine.cli.printing import progress_lines
from engine.progress import Map
from engine.runs import Run
from engine.workers.cards import components_json
from engine.workers.checks import refits_quickly
from engine.workers.repeats import halves_of, intervals_of


def study_summary(run: Run, map: Map, with_intervals: bool) -> dict[str, Any]:
    """Of the recommended solution. Only the report shows intervals."""
    study, index = run.dataset.study, run.path.best_index
    assert study is not None
    if run.best.rank and refits_quickly(run):
        halves_of(run, True, progress_lines(), map)
        intervals_of(run, index, False, RESAMPLES * with_intervals, progress_lines(), map)
    components = components_json(run, index)
    summary: dict[str, Any] = {"adjusted_for": study.adjusted_for, "components": components}
    if found := analyse_outcome(run.dataset, run.best):
        names = [component["name"] for component in components]
        told = {"findings": text.findings(found, names), "cautions": text.cautions(found, names)}
        summary["outcome"] = found.summary() | told
    return summary


def study_lines(summary: dict[str, Any]) -> list[str]:
    lines = [f"Adjusted for {', '.join(summary['adjusted_for']) or 'nothing'}"]
    if summary["components"]:
        lines += ["", "Components"]
    for each in summary["components"]:
        facts = [
            each["direction"] if each["linked"] else "",
            "not found in both halves" * (each["repeats"] is False),
        ]
        told = "; ".join(filter(None, facts))
        lines.append(f"  {each['number']:>2} {each['name']}" + f" ({told})" * bool(told))
    if outcome := summary.get("outcome"):
        lines += ["", *outcome["findings"], *(f"Caution: {each}" for each in outcome["cautions"])]
    return lines
