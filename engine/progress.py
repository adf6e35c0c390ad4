"""How slow work reports its progress, and spreads its independent parts."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

Progress = Callable[[float, str], None]  # takes the fraction done and a short message
Map = Callable[..., Iterable[Any]]  # the built-in `map`, or that of a pool or a cluster


def gather(
    map: Map,
    function: Callable[[Any], Any],
    tasks: Sequence[Any],
    progress: Progress | None,
    noun: str,
) -> list[Any]:
    """Run the tasks through `map`, reporting each result as it arrives."""
    report = progress or (lambda fraction, message: None)
    report(0.0, f"0 of {len(tasks)} {noun} fitted")
    results = []
    for result in map(function, tasks):
        results.append(result)
        report(len(results) / len(tasks), f"{len(results)} of {len(tasks)} {noun} fitted")
    return results
