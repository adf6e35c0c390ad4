"""`sparafac resume`: finish a run that was interrupted."""

import argparse
from pathlib import Path
from typing import Any

from engine.cli.finishing import add_finishing_flags, finish
from engine.errors import InputError


def add_parser(subparsers: Any) -> None:
    about = "Finish an interrupted run, to the same answer. For a finished run, print its result."
    parser = subparsers.add_parser("resume", help="finish an interrupted run", description=about)
    parser.add_argument("run", type=Path, metavar="DIR", help="the run's folder")
    add_finishing_flags(parser)
    parser.set_defaults(func=resume)


def resume(args: argparse.Namespace) -> None:
    from engine.runs import load_run
    from engine.runs.folders import run_to_finish
    from engine.workers.dask import cluster

    if args.run.is_file():
        raise InputError(f"{args.run} is a file. Give a run's folder; unzip a downloaded one.")
    folder = args.run.expanduser()
    run = load_run(run_to_finish(folder))
    with cluster(args.scheduler) as workers:
        finish(run, folder, args, workers)
