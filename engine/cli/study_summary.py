"""What `fit` adds for a study: the covariates, the named components and the outcome."""

import math
from collections.abc import Sequence
from typing import Any

from engine.analysis.components.cards import Card
from engine.analysis.features import change_text
from engine.analysis.features.attrition import Attrition
from engine.analysis.features.tables import change_records
from engine.analysis.headline import study_headline
from engine.analysis.outcomes import text
from engine.analysis.outcomes.analysis import LINKED, NO_LINK
from engine.cli.printing import progress_lines
from engine.exports.shared import SharedResults
from engine.progress import Map


def study_summary(results: SharedResults, map: Map, with_intervals: bool) -> dict[str, Any]:
    """Only the report shows intervals."""
    run, study = results.run, results.run.dataset.study
    assert study is not None
    if run.best.rank and run.model.is_quick and results.jobs.can_resample:
        results.jobs.halves().compute(progress_lines(), map)
        if with_intervals:
            results.jobs.intervals().compute(progress_lines(), map)
    components = [_as_json(card, results.dataset.modes[-1].labels) for card in results.cards]
    summary: dict[str, Any] = {"adjusted_for": study.adjusted_for, "components": components}
    summary["headline"] = study_headline(results.cards, results.outcome, results.changes)
    if attrition := results.attrition:
        summary["changes"] = change_records(results.changes)
        summary["attrition"] = _attrition_json(attrition)
    found = results.outcome
    for r, component in enumerate(components):
        component["outcome"] = found and found.component_summary(r)
    if found:
        names = results.names
        told = {"findings": text.findings(found, names), "cautions": text.cautions(found, names)}
        summary["outcome"] = found.summary() | told
    return summary


def _attrition_json(attrition: Attrition) -> dict[str, Any]:
    """`remaining` holds each group's share that was seen at each visit or later."""
    remaining = {
        name: [None if math.isnan(share) else share for share in shares.tolist()]
        for name, shares in attrition.dropout.remaining.items()
    }
    caution = change_text.attrition_caution(attrition)
    return {
        "visits": attrition.dropout.visits,
        "remaining": remaining,
        "findings": [*filter(None, [change_text.attrition_text(attrition)])],
        "cautions": [*filter(None, [caution])],
    }


def _as_json(card: Card, features: Sequence[str]) -> dict[str, Any]:
    """`repeats` is None until the halves are fitted."""
    return {
        "number": card.number,
        "name": card.name,
        "kind": card.kind,
        "variance_share": card.variance_share,
        "features": [features[feature] for feature in card.patterns[-1].indices],
        "loadings": card.patterns[-1].loadings.tolist(),
        "repeats": card.in_both_halves,
        "agreement": card.agreement,
        "share": card.share,
        "linked": card.linked,
        "direction": card.direction if card.groups else None,
        "effect_size": card.effect if card.groups else None,
        "unadjusted_effect_size": card.unadjusted_effect,
        "reading": card.reading,
        "restates_stage": card.restates_stage,
    }


def study_lines(summary: dict[str, Any]) -> list[str]:
    lines = [f"Adjusted for {', '.join(summary['adjusted_for']) or 'nothing'}"]
    lines += ["", *summary["headline"]] if summary["headline"] else []
    if summary["components"]:
        lines += ["", "Components"]
    for each in summary["components"]:
        facts = [
            "" if each["kind"] == "trait" else each["kind"],
            f"{each['variance_share']:.1%} of the variance",
            each["direction"] if each["linked"] else "",
            "restates the stage" if each["restates_stage"] else "",
            _outcome_fact(each["outcome"]),
            "not found in both halves" if each["repeats"] is False else "",
        ]
        told = "; ".join(filter(None, facts))
        lines.append(f"  {each['number']:>2} {each['name']} ({told})")
    if (attrition := summary.get("attrition")) and attrition["findings"]:
        lines += [
            "",
            *attrition["findings"],
            *(f"Caution: {each}" for each in attrition["cautions"]),
        ]
    if outcome := summary.get("outcome"):
        findings = [each for each in outcome["findings"] if each not in summary["headline"]]
        lines += ["", *findings, *(f"Caution: {each}" for each in outcome["cautions"])]
    return lines


def _outcome_fact(link: dict[str, Any] | None) -> str:
    if link is None or link["verdict"] == NO_LINK:
        return ""
    if link["verdict"] == LINKED:
        return "linked to the outcome"
    return f"its link to the outcome is {link['verdict']}"
