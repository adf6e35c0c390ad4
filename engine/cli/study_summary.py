"""What `fit` adds for a study: the covariates, the named components and the outcome."""

from collections.abc import Sequence
from typing import Any

from engine.analysis.components.cards import Card
from engine.analysis.outcomes import text
from engine.cli.printing import progress_lines
from engine.progress import Map
from engine.runs import Run
from engine.workers.results import Results


def study_summary(run: Run, map: Map, with_intervals: bool) -> dict[str, Any]:
    """Of the recommended solution. Only the report shows intervals."""
    study, results = run.dataset.study, Results(run, run.path.best_index, False)
    assert study is not None
    if run.best.rank and run.model.is_quick and results.jobs.can_resample:
        results.jobs.halves().compute(progress_lines(), map)
        if with_intervals:
            results.jobs.intervals().compute(progress_lines(), map)
    components = [_as_json(card, run.dataset.modes[-1].labels) for card in results.cards]
    summary: dict[str, Any] = {"adjusted_for": study.adjusted_for, "components": components}
    if found := results.outcome:
        names = results.names
        told = {"findings": text.findings(found, names), "cautions": text.cautions(found, names)}
        summary["outcome"] = found.summary() | told
    return summary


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
    }


def study_lines(summary: dict[str, Any]) -> list[str]:
    lines = [f"Adjusted for {', '.join(summary['adjusted_for']) or 'nothing'}"]
    if summary["components"]:
        lines += ["", "Components"]
    for each in summary["components"]:
        facts = [
            f"{each['variance_share']:.1%} of the variance",
            each["direction"] if each["linked"] else "",
            "not found in both halves" if each["repeats"] is False else "",
        ]
        told = "; ".join(filter(None, facts))
        lines.append(f"  {each['number']:>2} {each['name']} ({told})")
    if outcome := summary.get("outcome"):
        lines += ["", *outcome["findings"], *(f"Caution: {each}" for each in outcome["cautions"])]
    return lines
