"""What `fit` and `resume` print: progress on standard error, the result on standard output."""

import argparse
import json
import sys
import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from engine.cli.scheduler import add_scheduler_flag
from engine.progress import Progress

if TYPE_CHECKING:
    from engine.runs import Run
    from engine.workers.dask import Workers

_FEATURES_PRINTED = 10


def add_outcome_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--no-export", action="store_true", help="write no report and no spreadsheets")
    add(
        "--subsamples",
        type=int,
        metavar="N",
        help="for a table: refit N fresh subsamples, to see how often each feature comes top "
        "(default: 10 where that is quick; 0 for none)",
    )
    add_scheduler_flag(parser)


def say(message: str) -> None:
    print(_printable(message), file=sys.stderr, flush=True)


def progress_lines() -> Progress:
    """A progress callback that prints at most a line a second."""
    last = "", 0.0

    def progress(fraction: float, message: str) -> None:
        nonlocal last
        if message != last[0] and (not fraction or time.monotonic() - last[1] >= 1):
            last = message, time.monotonic()
            say(f"{fraction:4.0%}  {message}")

    return progress


def fit_with_progress(run: "Run", workers: "Workers") -> None:
    from engine.workers.fitting import fit_run

    try:
        fit_run(run, progress_lines(), workers.spread)
    except BaseException:
        if count := run.step_count:
            say(f"Stopped after step {count}. Go on with: sparafac resume {run.folder}")
        raise


def complete(run: "Run", args: argparse.Namespace, workers: "Workers") -> None:
    """Analyse a fitted run, write its exports and print the result."""
    from engine.exports import export_run

    result = summarise(run, args.subsamples, workers)
    if not args.no_export and not (run.folder / "export").exists():
        export_run(run)
    for warning in result["warnings"]:
        say(f"Warning: {warning}")
    if args.json:
        print(json.dumps(result, indent=1, allow_nan=False))
    else:
        print("\n".join(map(_printable, _lines(result))))


def summarise(run: "Run", subsamples: int | None, workers: "Workers") -> dict[str, Any]:
    """The recommended solution as JSON values."""
    from engine.analysis.clusters.embedding import cluster_samples
    from engine.analysis.features.findings import top_features
    from engine.exports import stability_of
    from engine.figures.path import path_table

    dataset, path, best = run.dataset, run.path, run.best
    table = path_table(path.steps)
    result = {
        "run": str(run.folder),
        "data": dataset.name,
        "simulated": dataset.simulated,
        "shape": list(run.shape),
        "step": path.best_index + 1,
        "rank": best.rank,
        "lam": path.steps[path.best_index].lam,
        "sparsity": best.sparsity,
        "relative_error": best.relative_error,
        "converged": best.converged,
        "reason": path.reason,
        "warnings": path.warnings,
        "settings": asdict(run.settings),
        "path": [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)],
    }
    stability = None
    if dataset.cohort and best.rank:
        stability = stability_of(
            run, path.best_index, False, subsamples, progress_lines(), workers.map
        )
    if features := top_features(dataset, best, stability=stability):
        result["top_features"] = features
    if dataset.sample_labels and not dataset.cohort:
        result["cluster_accuracy"] = cluster_samples(dataset, best).accuracy if best.rank else None
    return result


def _lines(result: dict[str, Any]) -> list[str]:
    simulated = ", simulated" if result["simulated"] else ""
    lines = [
        f"Data         {result['data']} ({' × '.join(map(str, result['shape']))}{simulated})",
        f"Recommended  step {result['step']} of {len(result['path'])}, λ = {result['lam']:.4g}",
        f"Rank         {result['rank']}",
        f"Zeros        {result['sparsity']:.1%}",
        f"Error        {result['relative_error']:.4g} (relative, over observed cells)",
        f"Why          {result['reason']}",
    ]
    if result.get("cluster_accuracy") is not None:
        lines.append(f"Clusters     {result['cluster_accuracy']:.1%} of samples match their label")
    if features := result.get("top_features"):
        flagged = sum(feature["flagged"] for feature in features)
        verdict = f"{flagged} pass the test (*)." if flagged else "None passes the test."
        lines += ["", f"Top features. {verdict}"]
        lines += [_feature_line(feature) for feature in features[:_FEATURES_PRINTED]]
    return [
        *lines,
        "",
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


def _printable(line: str) -> str:
    """A column name must not steer the terminal."""
    return "".join(each if each.isprintable() else " " for each in line)
