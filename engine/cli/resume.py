"""`sparafac resume`: finish a run that was interrupted."""

import argparse
from pathlib import Path
from typing import Any

from engine.cli.printing import add_outcome_flags, complete, fit_with_progress
from engine.errors import InputError


def add_parser(subparsers: Any) -> None:
    about = "Finish an interrupted run, to the same answer. For a finished run, print its result."
    parser = subparsers.add_parser("resume", help="finish an interrupted run", description=about)
    parser.add_argument("run", type=Path, metavar="DIR", help="the run's folder")
    add_outcome_flags(parser)
    parser.set_defaults(func=resume)


def resume(args: argparse.Namespace) -> None:
    from engine.runs import load_run
    from engine.workers.dask import cluster

    if args.run.is_file():
        raise InputError(f"{args.run} is a file. Give a run's folder; unzip a downloaded one.")
    run = load_run(args.run)
    with cluster(args.scheduler) as workers:
        fit_with_progress(run, workers)
        complete(run, args, workers)
