"""What the report and the workbook say of a run: its data, its solution, its limits, its method."""

import json
from dataclasses import asdict
from typing import Any

from engine import __version__
from engine.analysis.features import text
from engine.analysis.features.grouped import GroupedTable
from engine.analysis.features.model_links import TOP_LIST
from engine.analysis.inference import FALSE_DISCOVERY_RATE
from engine.analysis.outcomes.text import methods as outcome_methods
from engine.exports.shared import SharedResults
from engine.models import zeros_shown
from engine.solvers.matching import SAME_COMPONENT

_SIMULATED = "The data are simulated, so they say nothing of real people or objects."
_SMALL_STAGE = 30  # subjects


def data_facts(results: SharedResults) -> dict[str, str]:
    dataset = results.dataset
    modes = zip(dataset.modes, dataset.tensor.shape, strict=True)
    facts = {
        "Data": dataset.name + (" (simulated)" if dataset.simulated else ""),
        "Credit": dataset.credit,
        "Tensor": " × ".join(f"{mode.name} ({length:,})" for mode, length in modes),
    }
    if cohort := dataset.cohort:
        facts["Stage column"] = cohort.stage_column
        facts["Subjects"] = f"{len(cohort.values):,} usable"
        if not dataset.study:
            facts["Subjects"] += f", of whom {(cohort.rows >= 0).sum():,} are in the tensor"
        facts["Features"] = (
            f"{len(cohort.features):,} kept, {len(cohort.dropped):,} columns dropped"
        )
    return {name: text for name, text in facts.items() if text}


def solution_facts(results: SharedResults) -> dict[str, str]:
    path, solution, model = results.run.path, results.fitted, results.run.model
    if results.index == path.best_index and not results.penalised:
        why = f"Recommended from the data alone. {path.reason}"
    elif results.index == path.compact_index and not results.penalised:
        why = f"The one to read, chosen from the data alone. {path.compact_reason}"
    else:
        why = (
            f"Picked by hand. The recommended one is the refit of step {path.best_index + 1}, "
            f"of rank {path.best.rank}."
        )
    return {
        "Model": model.title,
        "Solution": f"step {results.index + 1} of {len(path.steps)}, "
        + ("penalised" if results.penalised else "refitted"),
        "Choice": why,
        "Components (rank)": str(solution.rank),
        "Penalty (λ)": f"{path.steps[results.index].lam:.4g}",
        "Zeros (sparsity)": f"{zeros_shown(solution):.1%}" + model.sparse_part,
        "Relative error": f"{solution.relative_error:.4g} over the observed cells",
    }


def limits(results: SharedResults) -> list[str]:
    """What a reader must know before quoting the findings, this run's own faults first."""
    run, dataset = results.run, results.dataset
    found = [
        _SIMULATED if dataset.simulated else "",
        "The fit was not finished: a later step may be better." if not run.finished else "",
        *map(results.shared.text, run.path.warnings),
        text.ASSOCIATION_ONLY,
    ]
    if results.findings:
        table = results.findings.screen.table
        found += [
            f"Each feature is tested by itself. {_adjustment(table.adjusted_for)}, and missing "
            "values are left out, which can bias a profile.",
            f"Up to {FALSE_DISCOVERY_RATE:.0%} of the flagged features are expected to be false "
            "alarms. A feature that is not flagged may still be linked.",
        ]
        small = [
            g for g, size in zip(table.groups, table.sizes, strict=True) if size < _SMALL_STAGE
        ]
        if small:
            found.append(
                f"With under {_SMALL_STAGE} {table.subject_word}, these {table.group_word}s have "
                f"rough means and intervals: {'; '.join(small)}."
            )
    if results.outcome:
        found.append(
            "The gain in prediction was cross-validated in this study alone. Before it is relied "
            "on, it needs a second cohort."
        )
    if dataset.is_subsample:
        found.append(
            "The subjects at one place in different stages are different people, so the stage and "
            "subject factors describe no one's course over time."
        )
    found.append(
        "Another seed or a nearby penalty can give other components, above all small ones."
    )
    return [text for text in found if text]


def _adjustment(covariates: str) -> str:
    if not covariates:
        return "Nothing is adjusted for age, sex, site or survey weights"
    return f"Confounders other than {covariates} remain, survey weights are not used"


def methods(results: SharedResults) -> list[str]:
    """Paragraphs from which the run can be repeated."""
    settings, facts = asdict(results.run.settings), solution_facts(results)
    if results.run.model.finds_rank:
        del settings["max_rank"]
    sentences = [
        f"The data were analysed with Sparafac {__version__} as a tensor of "
        f"{data_facts(results)['Tensor']}.",
        results.run.model.methods(len(results.run.steps), results.solution),
        f"This report shows {facts['Solution']} (λ = {facts['Penalty (λ)']}, rank "
        f"{facts['Components (rank)']}). {facts['Choice']}",
        _repeats_sentence(results),
    ]
    options = results.dataset.options
    given = f"Reading settings: {_settings_text(options)}. " if options else ""
    paragraphs = [
        " ".join(filter(None, sentences)),
        results.findings and _test_sentence(results.findings.screen.table),
        results.outcome and outcome_methods(results.outcome),
        f"{given}Fit settings: {_settings_text(settings)}.",
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def _repeats_sentence(results: SharedResults) -> str:
    sentences, cards = [], results.cards
    if results.stability:
        sentences.append(
            f"The top {TOP_LIST} and the components were compared with refits on "
            f"{results.stability.repeats} fresh subsamples."
        )
    if cards and cards[0].agreement is not None:
        sentences.append(
            "A component is said to repeat when separate fits of two random halves both find it, "
            f"at a cosine of {SAME_COMPONENT} or more."
        )
        if (halves := results.checks.halves) and halves.rotates:
            sentences.append("Each half was first rotated towards it (orthogonal Procrustes).")
    if cards and any(pattern.limits is not None for pattern in cards[0].patterns):
        sentences.append("Loadings have 95% bootstrap intervals.")
    return " ".join(sentences)


def _test_sentence(table: GroupedTable) -> str:
    test = "a likelihood-ratio form of the Kruskal–Wallis test"
    intervals = "Intervals are 95% Student intervals, or Wilson's for features of two values."
    if table.adjusted_for:
        test = f"a regression of its ranks on the {table.group_word} and {table.adjusted_for}"
        intervals = "Adjusted means, with 95% intervals, are standardised to the whole study."
    return (
        f"Apart from the decomposition, each of {len(table.features):,} features was compared "
        f"across {len(table.groups)} {table.group_word}s on {table.tested:,} {table.subject_word}, "
        f"by {test}, and flagged at a Benjamini–Hochberg false discovery rate of "
        f"{FALSE_DISCOVERY_RATE:.0%}. {intervals}"
    )


def _settings_text(settings: dict[str, Any]) -> str:
    return "; ".join(
        f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in settings.items()
    )
