"""`sparafac export` and `sparafac project`: what can be taken away from a saved run."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.cli.printing import progress_lines, say
from engine.cli.scheduler import add_scheduler_flag
from engine.cli.step import add_step_flags, chosen_solution
from engine.errors import InputError

if TYPE_CHECKING:
    from engine.runs import Run


def add_parser(subparsers: Any) -> None:
    about = "Write a run's HTML report, its Excel workbook, its CSV tables and its model."
    parser = subparsers.add_parser("export", help="write a run's report", description=about)
    add_solution_flags(parser)
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="the folder to write (default: RUN/export)")
    add("--overwrite", action="store_true", help="replace an earlier export in that folder")
    add("--subjects", action="store_true", help="add a row for each subject or sample")
    add("--completed", action="store_true", help="add the tensor with its holes filled")
    add(
        "--subsamples",
        type=int,
        default=0,
        metavar="N",
        help="for a table: first refit N fresh subsamples, to see what repeats",
    )
    add_scheduler_flag(parser)
    parser.set_defaults(func=export)

    about = "Score new subjects, images or samples on a run's components, as CSV."
    parser = subparsers.add_parser("project", help="score new samples on a run", description=about)
    add_solution_flags(parser)
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the new samples, laid out like the run's data")
    add("--out", type=Path, metavar="CSV", help="the file to write (default: standard output)")
    add("--overwrite", action="store_true", help="replace that file")
    parser.set_defaults(func=project)


def export(args: argparse.Namespace) -> None:
    from engine.exports import export_run
    from engine.exports.folder import export_folder
    from engine.workers.dask import cluster
    from engine.workers.results import Results

    if args.out is None and args.run.suffix == ".zip":
        raise InputError("This run is a zip file, so give a folder for the export with --out.")
    run, choice = run_and_choice(args)
    folder = export_folder(run, args.out, args.overwrite)
    if args.subsamples:
        with cluster(args.scheduler) as workers:
            Results.of(run, **choice).measure_stability(
                args.subsamples, progress_lines(), workers.map
            )
    extras = {"subjects": args.subjects, "completed": args.completed}
    print(*export_run(run, folder, args.overwrite, **choice, **extras), sep="\n")


def project(args: argparse.Namespace) -> None:
    from engine.exports import project_file
    from engine.exports.spreadsheets import to_csv
    from engine.runs import files

    if args.out and args.out.exists() and not args.overwrite:
        raise InputError(f"{args.out} already exists. Choose another --out, or add --overwrite.")
    run, choice = run_and_choice(args)
    projection = project_file(run, args.file, **choice)
    for note in projection.notes:
        say(f"Note: {note}")
    if args.out:
        with files.replacing(args.out) as file:
            file.write(to_csv(projection.scores))
    else:
        sys.stdout.buffer.write(to_csv(projection.scores, "utf-8"))


def add_solution_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run's folder, or its zip file")
    add_step_flags(parser)


def run_and_choice(args: argparse.Namespace) -> tuple["Run", dict[str, Any]]:
    from engine.runs import load_run

    run = load_run(args.run)
    return run, chosen_solution(run, args)
