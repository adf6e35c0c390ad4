"""A fitted run's result, as JSON values and as lines for the terminal."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from engine.cli.printing import progress_lines

if TYPE_CHECKING:
    from engine.exports.shared import SharedResults
    from engine.path.result import SolutionPath
    from engine.runs import Run
    from engine.workers.dask import Workers

_FEATURES_PRINTED = 10
_CELLS_LISTED, _CELLS_PRINTED = 20, 3


def summarise(
    results: "SharedResults", subsamples: int | None, workers: "Workers"
) -> dict[str, Any]:
    """The `results` of the recommended solution as JSON values."""
    from engine.analysis.clusters.groups import find_clusters
    from engine.analysis.components.relations import alike_features
    from engine.analysis.features.findings import top_features
    from engine.figures.path import path_table
    from engine.models import zeros_shown

    run = results.run
    dataset, path, best = run.dataset, run.path, run.best
    table = path_table(path.steps)
    result = {
        "run": str(run.folder),
        "data": dataset.name,
        "simulated": dataset.simulated,
        "shape": list(run.shape),
        "model": run.model.name,
        "step": path.best_index + 1,
        "rank": best.rank,
        "lam": path.steps[path.best_index].lam,
        "sparsity": best.sparsity,
        "relative_error": best.relative_error,
        "converged": best.converged,
        "reason": path.reason,
        "rule": path.rule,
        "near_ties": [_step(path, index) for index in path.near_ties],
        "compact": _step(path, path.compact_index) | {"reason": path.compact_reason},
        "suggested_loss": path.suggested_loss,
        "warnings": [*map(results.shared.text.label, path.warnings)],
        "withheld": results.shared.withheld,
        "settings": asdict(run.settings),
        "path": [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)],
    }
    if run.model.sparse_part:
        result["feature_sparsity"] = zeros_shown(best)
    if best.traits:
        result["trait_correlations"] = best.traits["among"].tolist()
        result["alike_features"] = alike_features(results.components)
    if best.huber_cutoff is not None:
        result["discounted"] = _discounted(run)
    stability = None
    if dataset.cohort and best.rank:
        stability = results.measure_stability(subsamples, progress_lines(), workers.map)
    if features := top_features(results.dataset, results.solution, stability=stability):
        result["top_features"] = features
    if dataset.sample_labels and not dataset.cohort:
        result["cluster_accuracy"] = (
            find_clusters(run.components(path.best_index, False), "map").accuracy
            if best.rank
            else None
        )
    return result


def _step(path: "SolutionPath", index: int) -> dict[str, Any]:
    refit = path.steps[index].refit
    told = {name: getattr(refit, name) for name in ("rank", "sparsity", "relative_error")}
    return {"step": index + 1, "lam": path.steps[index].lam, **told}


def _discounted(run: "Run") -> dict[str, Any]:
    """Cells by their indices, as a label or a value could be one person's."""
    from engine.solvers.losses import discounted_cells

    found = discounted_cells(run.dataset.tensor, run.best)
    lowest = zip(found.indices[:_CELLS_LISTED].tolist(), found.weights.tolist(), strict=False)
    return {
        "cutoff": run.best.huber_cutoff,
        "count": len(found.weights),
        "cells": [{"index": index, "weight": weight} for index, weight in lowest],
    }


def summary_lines(result: dict[str, Any]) -> list[str]:
    from engine.models.choose import MODELS

    model = MODELS[result["model"]]
    simulated = ", simulated" if result["simulated"] else ""
    zeros = result.get("feature_sparsity", result["sparsity"])
    lines = [
        f"Data         {result['data']} ({' × '.join(map(str, result['shape']))}{simulated})",
        f"Model        {model.title}",
    ]
    label, compact, count = "Recommended", result["compact"], len(result["path"])
    if compact["step"] != result["step"]:
        label = "More detail"
        lines += [
            f"To read      step {compact['step']} of {count}, rank {compact['rank']}, error "
            f"{compact['relative_error']:.4g}. {compact['reason']}",
            f"Its report   sparafac export {result['run']} --step {compact['step']} --out FOLDER",
            "",
        ]
    lines += [
        f"{label}  step {result['step']} of {count}, λ = {result['lam']:.4g}",
        f"Rank         {result['rank']}",
        f"Zeros        {zeros:.1%}{model.sparse_part}",
        f"Error        {result['relative_error']:.4g} (relative, over observed cells)",
        f"Why          {result['reason']}",
    ]
    if loss := result["suggested_loss"]:
        lines.append(f"Try          --loss {loss}")
    if (wild := result.get("discounted")) and wild["count"]:
        places = ", ".join(str(cell["index"]) for cell in wild["cells"][:_CELLS_PRINTED])
        lines.append(f"Discounted   {wild['count']:,} cells; most of all, at the indices {places}")
    if result.get("cluster_accuracy") is not None:
        lines.append(f"Clusters     {result['cluster_accuracy']:.1%} of samples match their label")
    if "components" in result:
        from engine.cli.study_summary import study_lines

        lines += study_lines(result)
    if features := result.get("top_features"):
        flagged = sum(feature["flagged"] for feature in features)
        verdict = f"{flagged} pass the test (*)." if flagged else "None passes the test."
        lines += ["", f"Top features. {verdict}"]
        if "components" in result:  # a study lists only what is news
            features = [
                each for each in features if not (each["same_as"] or each["restates_stage"])
            ]
        lines += [_feature_line(feature) for feature in features[:_FEATURES_PRINTED]]
    return [
        *lines,
        "",
        *result["withheld"],
        f"Saved in {result['run']}",
        f"See it with: sparafac app --open {result['run']}",
    ]


def _feature_line(feature: dict[str, Any]) -> str:
    name = " ".join(filter(None, [feature["name"], feature["label"] and f"({feature['label']})"]))
    restates = "; restates the stage" if feature["restates_stage"] else ""
    mark = "*" if feature["flagged"] else " "
    coded = " (coded 1/2)" if feature["coded_one_two"] else ""
    q = f"= {feature['q_value']:.2g}" if feature["q_value"] >= 0.001 else "< 0.001"
    return f"  {mark} {name}: {feature['direction']}{coded}, q {q}{restates}"
