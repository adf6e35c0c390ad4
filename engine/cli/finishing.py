"""What `fit` and `resume` share: fit the run, put it in its place, export it and print it."""

import argparse
import json
import time
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.cli.printing import printable, progress_lines, say
from engine.cli.scheduler import add_scheduler_flag
from engine.cli.summary import summarise, summary_lines
from engine.errors import InputError

if TYPE_CHECKING:
    from engine.exports.shared import SharedResults
    from engine.runs import Run
    from engine.workers.dask import Workers

_WORKER_START = 1.5  # seconds: after a quicker fit, the refits end before a worker could begin them


def add_finishing_flags(parser: argparse.ArgumentParser) -> None:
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


def finish(run: "Run", folder: Path, args: argparse.Namespace, workers: "Workers") -> None:
    """Do whatever is left to do for a run that belongs in `folder`, and print its result."""
    from engine.runs.folders import promote_successor
    from engine.workers.fitting import fit_run

    try:
        began = time.monotonic()
        fit_run(run, progress_lines(), workers.spread)
        was_slow = time.monotonic() - began > _WORKER_START
        if (promoted := promote_successor(folder)).folder != run.folder:
            run.unload()  # the caller still holds it
            run = promoted
        result = _analyse(run, args, workers, was_slow)
    except BaseException as error:
        if (count := run.step_count) or not isinstance(error, InputError):
            say(f"Stopped after step {count}. Go on with: {resume_command(folder)}")
        raise
    for warning in result["warnings"]:
        say(f"Warning: {warning}")
    if args.json:
        print(json.dumps(result, indent=1, allow_nan=False))
    else:
        print("\n".join(map(printable, summary_lines(result))))


def _analyse(
    run: "Run", args: argparse.Namespace, workers: "Workers", was_slow: bool
) -> dict[str, Any]:
    """The run's result and its export. Other cores may do a study's refits meanwhile."""
    from engine.cli.study_summary import study_summary
    from engine.exports.folder import export_folder, write_export
    from engine.exports.shared import SharedResults
    from engine.tensors.kernels.threads import thread_count, threads_for
    from engine.workers.alongside import alongside
    from engine.workers.analyses import Analyses

    jobs, refits = Analyses(run, run.path.best_index, False), list[Any]()
    best, picked = SharedResults(run, run.path.best_index, False), SharedResults.of(run)
    shared = best if picked == best else picked  # so that nothing is worked out twice
    # The report is written last, so an export without one was cut short.
    exports = not args.no_export and not (run.folder / "export" / "report.html").exists()
    is_quick_study = run.dataset.study and run.model.is_quick
    is_worth_a_worker = was_slow and thread_count() > 1 and not args.scheduler
    if is_quick_study and run.best.rank and jobs.can_resample:
        refits = [jobs.halves()] if args.no_export else [jobs.halves(), jobs.intervals()]
    with threads_for(0) if is_quick_study else nullcontext():  # its products are all small
        with alongside(refits, progress_lines(), start=is_worth_a_worker):
            result = summarise(best, args.subsamples, workers)
            if exports and refits and is_worth_a_worker:
                _work_ahead(shared)
        if run.dataset.study:
            result |= study_summary(best, workers.map, with_intervals=not args.no_export)
        if exports:
            write_export(shared, export_folder(run, None, overwrite=True))
    return result


def _work_ahead(results: "SharedResults") -> None:
    """The slow parts of a study's export that need no refit. Each keeps what it has found."""
    from engine.analysis.clusters.groups import find_clusters
    from engine.analysis.features.tables import profile_table

    if findings := results.findings:
        profile_table(findings.ranked(results.ranking), findings.screen.table.groups)
    with suppress(InputError):  # too few subjects
        find_clusters(results.components)


def resume_command(folder: Path) -> str:
    name = str(folder)
    return f'sparafac resume "{name}"' if " " in name else f"sparafac resume {name}"
