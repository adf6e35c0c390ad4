"""`sparafac fit`: fit a path to a file and save it as a run."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.cli.printing import add_outcome_flags, complete, fit_with_progress, say
from engine.cli.reading import add_reader_flags, dataset_from_args, note_lines
from engine.cli.settings import add_setting_flags, settings_from_args
from engine.errors import InputError
from engine.path.settings import whole_number

if TYPE_CHECKING:
    from engine.runs import Run
    from engine.workers.dask import Workers


def add_parser(subparsers: Any) -> None:
    about = "Fit a solution path, recommend one solution, and save the run with its report."
    parser = subparsers.add_parser("fit", help="fit a file and save the run", description=about)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="a new or empty folder for the run")
    add("--overwrite", action="store_true", help="replace the run in DIR once the new one is done")
    add("--name", help="the run's name in the dashboard (default: the data's)")
    add_outcome_flags(parser)
    add_setting_flags(parser)
    add_reader_flags(parser)
    parser.set_defaults(func=fit)


def fit(args: argparse.Namespace) -> None:
    from engine.runs.folders import create_run, move_run, remove_run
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
    # The old run stays whole until its successor is.
    folder = out / ".replacement" if replaces else out
    if replaces and folder.exists():
        remove_run(folder)
    with cluster(args.scheduler) as workers:
        run = create_run(folder, dataset, settings, args.name)
        _fit_or_withdraw(run, workers)
        complete(move_run(run, out) if replaces else run, args, workers)


def _holds_run_to_replace(out: Path, overwrite: bool) -> bool:
    from engine.runs.folders import require_empty

    if not (out / "run.json").is_file():
        require_empty(out)
        return False
    if not overwrite:
        raise InputError(
            f"{out} already holds a run. Choose another --out, add --overwrite to replace it, "
            f"or finish it with: sparafac resume {out}"
        )
    return True


def _fit_or_withdraw(run: "Run", workers: "Workers") -> None:
    """A fit that is refused leaves no folder in the way of the next try."""
    from engine.runs.folders import remove_run

    try:
        fit_with_progress(run, workers)
    except InputError:
        if not run.step_count:
            remove_run(run.folder)
        raise
