"""What the report and the workbook say of a run: its data, its solution, its limits, its method."""

import json
from dataclasses import asdict
from typing import Any

from engine import __version__
from engine.analysis.features import text
from engine.analysis.features.model_links import TOP_LIST
from engine.analysis.features.screen import FALSE_DISCOVERY_RATE
from engine.exports.results import Results
from engine.path.settings import BASELINES

_SMALL_STAGE = 30  # subjects


def data_facts(results: Results) -> dict[str, str]:
    dataset = results.dataset
    modes = zip(dataset.modes, dataset.tensor.shape, strict=True)
    facts = {
        "Data": dataset.name + " (simulated)" * dataset.simulated,
        "Credit": dataset.credit,
        "Tensor": " × ".join(f"{mode.name} ({length:,})" for mode, length in modes),
    }
    if cohort := dataset.cohort:
        facts["Stage column"] = cohort.stage_column
        facts["Subjects"] = (
            f"{len(cohort.values):,} usable, of whom {(cohort.rows >= 0).sum():,} are in the tensor"
        )
        facts["Features"] = (
            f"{len(cohort.features):,} kept, {len(cohort.dropped):,} columns dropped"
        )
    return {name: text for name, text in facts.items() if text}


def solution_facts(results: Results) -> dict[str, str]:
    path, solution = results.run.path, results.solution
    if results.index == path.best_index and not results.penalised:
        why = f"Recommended from the data alone. {path.reason}"
    else:
        why = (
            f"Picked by hand. The recommended one is the refit of step {path.best_index + 1}, "
            f"of rank {path.best.rank}."
        )
    return {
        "Solution": f"step {results.index + 1} of {len(path.steps)}, "
        + ("penalised" if results.penalised else "refitted"),
        "Choice": why,
        "Components (rank)": str(solution.rank),
        "Penalty (λ)": f"{path.steps[results.index].lam:.4g}",
        "Zeros (sparsity)": f"{solution.sparsity:.1%}",
        "Relative error": f"{solution.relative_error:.4g} over the observed cells",
    }


def limits(results: Results) -> list[str]:
    """What a reader must know before quoting the findings, this run's own faults first."""
    run, cohort = results.run, results.dataset.cohort
    found = [
        "The data are simulated, so they say nothing of real people or objects."
        * results.dataset.simulated,
        "The fit was not finished: a later step may be better." * (not run.finished),
        *run.path.warnings,
        text.ASSOCIATION_ONLY,
    ]
    if results.findings:
        table = results.findings.screen.table
        found += [
            "Each feature is tested by itself. Nothing is adjusted for age, sex, site or survey "
            "weights, and missing values are left out, which can bias a profile.",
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
    if cohort:
        found.append(
            "The subjects at one place in different stages are different people, so the stage and "
            "subject factors describe no one's course over time."
        )
    found.append(
        "Another seed or a nearby penalty can give other components, above all small ones."
    )
    return [text for text in found if text]


def methods(results: Results) -> str:
    """One paragraph from which the run can be repeated."""
    settings, facts = results.run.settings, solution_facts(results)
    sentences = [
        f"The data were analysed with Sparafac {__version__} as a tensor of "
        f"{data_facts(results)['Tensor']}.",
        *_subsample_sentence(results),
        _fit_sentence(results),
        f"This report shows {facts['Solution']} (λ = {facts['Penalty (λ)']}, rank "
        f"{facts['Components (rank)']}). {facts['Choice']}",
    ]
    if results.findings:
        table = results.findings.screen.table
        sentences.append(
            f"Apart from the decomposition, each of {len(table.features):,} features was compared "
            f"across {len(table.groups)} {table.group_word}s on all {len(table.values):,} "
            f"{table.subject_word}, by a likelihood-ratio form of the Kruskal–Wallis test, and "
            "flagged at a Benjamini–Hochberg false discovery rate of "
            f"{FALSE_DISCOVERY_RATE:.0%}. Intervals are 95% Student intervals, or Wilson's for "
            "features of two values."
        )
    if results.stability:
        sentences.append(
            f"The top {TOP_LIST} and the components were compared with refits on "
            f"{results.stability.repeats} fresh subsamples (seed {settings.random_state})."
        )
    if results.dataset.options:
        sentences.append(f"Reading settings: {_settings_text(results.dataset.options)}.")
    return " ".join([*sentences, f"Fit settings: {_settings_text(asdict(settings))}."])


def _subsample_sentence(results: Results) -> list[str]:
    cohort = results.dataset.cohort
    if cohort is None:
        return []
    matched = f", matched on {', '.join(cohort.matched_on)}" * bool(cohort.matched_on)
    return [
        f"Up to {cohort.rows.shape[1]:,} subjects were drawn at random from each stage{matched}, "
        "and missing values were left unobserved."
    ]


def _fit_sentence(results: Results) -> str:
    settings = results.run.settings
    start = (
        f"from a {settings.init} start of rank {settings.max_rank} (seed {settings.random_state})"
    )
    if settings.solver in BASELINES:
        return f"The baseline {settings.solver.upper()} was fitted to the observed cells {start}."
    return (
        "A PARAFAC model with an elastic-net penalty (Shi, Li, Sitek and Li; "
        f"α = {settings.l1_ratio_text}) was fitted to the observed cells {start}, at "
        f"{len(results.run.steps)} rising penalties λ, and refitted at each without the penalty, "
        "keeping its zeros."
    )


def _settings_text(settings: dict[str, Any]) -> str:
    return "; ".join(
        f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in settings.items()
    )
