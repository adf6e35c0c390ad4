"""`sparafac check`: ask whether a saved run's solution is sound."""

import argparse
import json
from dataclasses import asdict
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.cli.printing import say
from engine.cli.scheduler import add_scheduler_flag
from engine.cli.step import add_step_flags, chosen_solution

if TYPE_CHECKING:
    from engine.workers.checks import Checks


def add_parser(subparsers: Any) -> None:
    about = (
        "Check a saved solution on held-out cells, against restarts, in two halves of the "
        "samples, by the bootstrap, for core consistency, for cancelling components and for "
        "outlying samples. Results are saved with the run."
    )
    parser = subparsers.add_parser("check", help="check a saved solution", description=about)
    add = parser.add_argument
    add("run", type=Path, metavar="DIR", help="the run's folder or zip file")
    add_step_flags(parser)
    add("--folds", type=int, metavar="K", help="folds of held-out cells (default 5; 0 skips)")
    add("--restarts", type=int, metavar="N", help="other starts to try (default 4; 0 skips)")
    add("--l1-ratios", default="", metavar="A,A,…", help="restart at these values of α as well")
    add("--no-halves", action="store_true", help="skip the fits of two halves of the samples")
    add("--resamples", type=int, metavar="N", help="draws for the intervals (default 40; 0 skips)")
    add("--json", action="store_true", help="print the result as one JSON object")
    add_scheduler_flag(parser)
    parser.set_defaults(func=check)


def check(args: argparse.Namespace) -> None:
    from engine.path.setting_text import parse_numbers
    from engine.runs import load_run
    from engine.workers.checks import check_run
    from engine.workers.dask import cluster

    run = load_run(args.run)
    choice = chosen_solution(run, args)
    given = {name: getattr(args, name) for name in ("folds", "restarts", "resamples")}
    with cluster(args.scheduler) as workers:
        checks = check_run(
            run,
            **choice,
            halves=not args.no_halves,
            l1_ratios=parse_numbers("l1_ratio", args.l1_ratios, float) or (),
            map=workers.map,
            progress=lambda fraction, message: say(message),
            **{name: count for name, count in given.items() if count is not None},
        )
    result = _summarise(checks)
    print(
        json.dumps(result, indent=1, allow_nan=False)
        if args.json
        else "\n".join(_lines(result, checks))
    )


def _summarise(checks: "Checks") -> dict[str, Any]:
    from engine.analysis.checks.degeneracy import find_degeneracy

    found = find_degeneracy(checks.solution)
    return {
        "simulated": checks.run.dataset.simulated,
        "step": checks.index + 1,
        "penalised": checks.penalised,
        "rank": checks.solution.rank,
        "verdicts": [asdict(each) | {"title": each.title} for each in checks.verdicts],
        "held_out": _held_out(checks),
        "restarts": _restarts(checks),
        "degeneracy": {
            "degenerate": found.degenerate,
            "score": found.score,
            "pairs": [[r + 1, s + 1] for r, s in found.pairs],
        },
        "outliers": _outliers(checks),
        "halves": _halves(checks),
        "intervals": _intervals(checks),
        "core_consistency": checks.core_consistency,
    }


def _held_out(checks: "Checks") -> dict[str, Any] | None:
    if checks.held_out is None:
        return None
    curve = checks.held_out.curve(checks.penalised)
    return {
        "folds": checks.held_out.folds,
        "error": curve.error.tolist(),
        "standard_error": curve.standard_error.tolist(),
        "baseline": curve.baseline,
        "minimum_step": curve.minimum + 1,
        "one_standard_error_step": curve.one_standard_error + 1,
        "overfits": curve.overfits(checks.index, checks.held_out.own_error(checks.solution)),
    }


def _restarts(checks: "Checks") -> dict[str, Any] | None:
    from engine.analysis.checks.restarts import found_again, restart_rows, summarise_ratios

    if not checks.restarts:
        return None
    return {
        "fits": restart_rows(checks.solution, checks.restarts),
        "by_l1_ratio": summarise_ratios(checks.restarts),
        "found_again": found_again(checks.solution, checks.like_restarts).tolist(),
    }


def _halves(checks: "Checks") -> dict[str, Any] | None:
    from engine.solvers.matching import SAME_COMPONENT

    if (cosines := checks.agreement) is None:
        return None
    return {"agreement": cosines.tolist(), "repeats": (cosines >= SAME_COMPONENT).tolist()}


def _intervals(checks: "Checks") -> dict[str, Any] | None:
    if (found := checks.intervals) is None:
        return None
    modes, factors = checks.run.dataset.modes, checks.solution.factors
    return {
        "resamples": found.resamples,
        "modes": [
            {"name": modes[mode].name, "labels": list(modes[mode].labels)}
            | {"loadings": factors[mode].tolist(), "low": low.tolist(), "high": high.tolist()}
            for mode, low, high in zip(found.modes, found.low, found.high, strict=True)
        ],
    }


def _outliers(checks: "Checks") -> dict[str, Any] | None:

    if (found := checks.outliers) is None:
        return None
    names = checks.run.dataset.sample_names
    limits = {"leverage_limit": found.leverage_limit, "residual_limit": found.residual_limit}
    return {name: limit if isfinite(limit) else None for name, limit in limits.items()} | {
        "flagged": [
            {"name": names[i], "leverage": found.leverage[i], "residual": found.residual[i]}
            for i in found.flagged
        ]
    }


def _lines(result: dict[str, Any], checks: "Checks") -> list[str]:
    form = "penalised" if result["penalised"] else "refitted"
    simulated = " (simulated data)" if result["simulated"] else ""
    lines = [f"Step {result['step']}, rank {result['rank']}, {form}{simulated}"]
    for verdict in result["verdicts"]:
        lines += ["", f"{verdict['title']} [{verdict['state']}]", f"  {verdict['text']}"]
        if verdict["check"] == "held_out" and (held := result["held_out"]):
            lines.append(
                f"  The minimum is at step {held['minimum_step']}; the simplest within one "
                f"standard error is step {held['one_standard_error_step']}."
            )
        if verdict["check"] == "restarts" and result["restarts"]:
            lines += map(_ratio_line, result["restarts"]["by_l1_ratio"])
        if verdict["check"] == "halves" and checks.intervals and result["rank"]:
            lines.append(f"  {checks.intervals.summary(checks.solution)} --json lists them.")
    return lines


def _ratio_line(row: dict[str, Any]) -> str:
    from engine.analysis.checks.restarts import ratio_text

    match = "" if row["factor_match"] is None else f", factor match {row['factor_match']:.3f}"
    return (
        f"  α = {ratio_text(row['l1_ratio'])}: rank {', '.join(map(str, row['ranks']))}; "
        f"{row['sparsity']:.0%} zeros, error {row['relative_error']:.4g}, "
        f"description length +{row['bic_above_lowest']:,.0f}{match}"
    )
