"""`sparafac fit`: fit a path to a file and save it as a run."""

import argparse
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from engine.cli.essentials import open_with_essentials
from engine.cli.finishing import add_finishing_flags, finish, resume_command
from engine.cli.printing import say
from engine.cli.reading import add_reader_flags, dataset_from_args, note_lines
from engine.cli.settings import add_setting_flags, settings_from_args
from engine.errors import InputError
from engine.path.settings import whole_number


def add_parser(subparsers: Any) -> None:
    about = "Fit a solution path, recommend one solution, and save the run with its report."
    parser = subparsers.add_parser("fit", help="fit a file and save the run", description=about)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="a new or empty folder for the run")
    add("--overwrite", action="store_true", help="replace the run in DIR once the new one is done")
    add("--name", help="the run's name in the dashboard (default: the data's)")
    add_finishing_flags(parser)
    add_setting_flags(parser)
    add_reader_flags(parser)
    open_with_essentials(parser)
    parser.set_defaults(func=fit)


def fit(args: argparse.Namespace) -> None:
    from engine.runs.folders import overwriting

    with overwriting(args.out.expanduser()) if args.overwrite else nullcontext():
        _fit(args)


def _fit(args: argparse.Namespace) -> None:
    from engine.runs.folders import create_run, holds_run, place_for_successor, remove_run
    from engine.workers.dask import cluster

    settings = settings_from_args(args)
    whole_number("--subsamples", args.subsamples or 0, 0)
    out = args.out.expanduser()
    replaces = _holds_run_to_replace(out, args.overwrite)
    dataset = dataset_from_args(args)
    if args.subsamples and dataset.cohort is None:
        raise InputError("--subsamples needs a table of subjects.")
    for note in note_lines(dataset):
        say(f"Note: {note}")
    with cluster(args.scheduler) as workers:
        folder = place_for_successor(out) if replaces else out
        run = create_run(folder, dataset, settings, args.name)
        del dataset  # the run reads its own copy
        try:
            finish(run, out, args, workers)
        except InputError:
            # A fit that is refused leaves no folder in the way of the next try.
            if holds_run(folder) and not run.step_count:
                remove_run(folder)
            raise


def _holds_run_to_replace(out: Path, overwrite: bool) -> bool:
    from engine.runs.folders import holds_run, require_empty

    if not holds_run(out):
        require_empty(out)
        return False
    if not overwrite:
        raise InputError(
            f"{out} already holds a run. Choose another --out, add --overwrite to replace it, "
            f"or finish it with: {resume_command(out)}"
        )
    return True
