"""`sparafac simulate`: fit simulated tensors, and compare the results with their truth."""

import argparse
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from engine.cli.printing import say
from engine.cli.settings import add_setting_flags, settings_from_args
from engine.errors import InputError
from engine.path.settings import PathSettings
from engine.simulation.wording import DESIGN_WORDING, parse_shape, parse_snr

# For each key of a row: its heading and its format.
_PATH_COLUMNS = {
    "step": ("Step", "d"),
    "lam": ("λ", ".2e"),
    "rank": ("Rank", "d"),
    "nzs": ("NZS", "d"),
    "nzt": ("NZT", "d"),
    "penalised_error": ("Penalised error", ".3g"),
    "refit_error": ("Refit error", ".3g"),
    "score": ("Score", ".4f"),
}
_TRIAL_COLUMNS = {
    "method": ("Method", "s"),
    "choice": ("Choice", "s"),
    "score": ("Score", ".4f"),
    "sorted_score": ("Sorted", ".4f"),
    "excess_error": ("Excess error", ".2e"),
    "zeros_found": ("NZS", "d"),
    "zeros_shared": ("NZT", "d"),
    "true_zeros": ("True zeros", "d"),
    "true_rank_found": ("True rank", "d"),
    "seconds": ("Seconds", ".2f"),
}


def add_parser(subparsers: Any) -> None:
    about = (
        "Simulate a tensor as the paper does, fit it, and print its path beside the truth. "
        "With --trials, compare the methods over many such tensors. --seed also seeds the draw."
    )
    parser = subparsers.add_parser("simulate", help="test on simulated data", description=about)
    group = parser.add_argument_group("the simulated tensor")
    for name, flag, kind, default in (
        ("shape", "--shape", str, "20,20,20"),
        ("rank", "--rank", int, "10"),
        ("snr_db", "--snr", str, "20"),
        ("missing", "--missing", float, "0"),
        ("mu", "--mu", float, "0.1"),
        ("gate", "--gate", float, "0.5"),
    ):
        text = f"{DESIGN_WORDING[name].help} Default: {default}."
        group.add_argument(flag, dest=name, type=kind, default=default, help=text)
    add = parser.add_argument
    add("--trials", type=int, metavar="N", help="compare the methods over N simulated tensors")
    add("--methods", metavar="M,M,…", help="for --trials: any of bcd, adamax, cp-als, lrti")
    add("--out", type=Path, metavar="DIR", help="save the tensor and its path as a run")
    add("--json", action="store_true", help="print the result as one JSON object")
    add_setting_flags(parser)
    parser.set_defaults(func=simulate_command)


def simulate_command(args: argparse.Namespace) -> None:
    settings = settings_from_args(args)
    design = {name: getattr(args, name) for name in DESIGN_WORDING}
    design |= {"shape": parse_shape(args.shape), "snr_db": parse_snr(args.snr_db)}
    design["random_state"] = settings.random_state
    if args.trials is None:
        if args.methods is not None:
            raise InputError("--methods needs --trials. For one fit, use --solver.")
        result, lines = _one_path(design, settings, args.out)
    elif args.out or (args.methods is not None and args.solver):
        raise InputError("--trials cannot go with --out, nor --methods with --solver.")
    else:
        named = args.solver if args.solver not in (None, "auto") else args.methods
        result, lines = _trials(design, settings, named, args.trials)
    if args.json:
        about = {"simulated": True, "design": design, "settings": asdict(settings)}
        print(json.dumps(about | result, indent=1, allow_nan=False))
    else:
        size = " × ".join(map(str, design["shape"]))
        print(f"Simulated {size} of rank {args.rank}, from rank {settings.max_rank}\n")
        print("\n".join(lines))


def _one_path(
    design: Mapping[str, Any], settings: PathSettings, out: Path | None
) -> tuple[dict[str, Any], list[str]]:
    from engine.models import choose_model
    from engine.runs import create_run
    from engine.simulation.recovery import measure_recovery, path_against_truth, truth_aided_choice
    from engine.simulation.simulator import simulate
    from engine.workers.fitting import fit_run

    simulation = simulate(**design)
    if out:
        path = fit_run(create_run(out.expanduser(), simulation.to_dataset(), settings)).path
    else:
        path = choose_model(simulation.tensor, settings).fit_path()
    for warning in path.warnings:
        say(f"Warning: {warning}")
    rows = path_against_truth(simulation.truth, path.steps)
    aided = truth_aided_choice(simulation.truth, [step.refit for step in path.steps])
    result: dict[str, Any] = {"path": rows, "warnings": path.warnings}
    lines = [*_table(_PATH_COLUMNS, rows), "", "NZS: zeros found. NZT: those that are true."]
    for choice, index in (("unaided", path.best_index), ("truth_aided", aided)):
        found = measure_recovery(simulation, path.steps[index].refit)
        result[choice] = {"step": index + 1} | asdict(found)
        lines.append(
            f"{choice.replace('_', '-').capitalize()} choice: step {index + 1}, rank {found.rank}, "
            f"score {found.score:.4f}, {found.zeros_shared} of {found.true_zeros} true zeros."
        )
    return result, lines


def _trials(
    design: Mapping[str, Any], settings: PathSettings, methods: str | None, count: int
) -> tuple[dict[str, Any], list[str]]:
    from engine.simulation.trials import TRIAL_SOLVERS, run_trials, summarise_trials

    solvers = TRIAL_SOLVERS if methods is None else methods.replace(",", " ").split()
    rows = run_trials(design, settings, solvers, count, lambda fraction, message: say(message))
    summary = summarise_trials(rows)
    note = f"Means and totals over the trials ({count}). CP-ALS is told the true rank."
    return {"summary": summary, "trials": rows}, [*_table(_TRIAL_COLUMNS, summary), "", note]


def _table(columns: Mapping[str, tuple[str, str]], rows: Sequence[Mapping[str, Any]]) -> list[str]:
    cells = [
        [heading, *(format(row[key], form) for row in rows)]
        for key, (heading, form) in columns.items()
    ]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in cells]
    return ["  ".join(line) for line in zip(*padded, strict=True)]
