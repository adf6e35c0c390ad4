"""Timing, memory and tables, for every benchmark."""

import argparse
import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")


def add_data_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("SPARAFAC_DATA"),
        metavar="FOLDER",
        help="the folder of real data sets (default: SPARAFAC_DATA)",
    )


def parse_tables(parser: argparse.ArgumentParser, names: Collection[str]) -> argparse.Namespace:
    """Parse the arguments. `tables` holds the names asked for, or all of them."""
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(names)}; by default, all")
    args = parser.parse_args()
    if unknown := set(args.tables) - set(names):
        parser.error(f"there is no table named {unknown.pop()}")
    args.tables = args.tables or list(names)
    return args


def best_time(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The shortest of some runs, in seconds, and the last one's result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def peak_memory(work: Callable[..., Any], *arguments: Any) -> int:
    """The most bytes that a fresh process ever holds while it calls a top-level function."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_after, work, *arguments).result()


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A Markdown table, each row printed as it arrives."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def _peak_after(work: Callable[..., Any], *arguments: Any) -> int:
    work(*arguments)
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
