"""The flags that name one solution of a saved run."""

import argparse
from typing import TYPE_CHECKING, Any

from engine.errors import InputError

if TYPE_CHECKING:
    from engine.runs import Run


def add_step_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--step", type=int, metavar="N", help="a step of the path, from 1 (default: the picked)")
    add("--penalised", action="store_true", help="use the penalised solution, not its refit")


def chosen_solution(run: "Run", args: argparse.Namespace) -> dict[str, Any]:
    """The `index` and `penalised` arguments that those flags ask for."""
    if args.step is not None and not 1 <= args.step <= run.step_count:
        raise InputError(f"--step must be from 1 to {run.step_count}, not {args.step}.")
    return {"index": args.step and args.step - 1, "penalised": args.penalised or None}
