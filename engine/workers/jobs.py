"""Slow analyses of a run, computed once and saved with it."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from engine.errors import InputError
from engine.progress import Map, Progress
from engine.runs.records import read_record, write_record
from engine.runs.run import Run
from engine.runs.tasks import Status, Task

Record = dict[str, Any]  # JSON values, arrays and solutions


@dataclass(frozen=True)
class Work:
    """What every job's function is handed first."""

    run: Run
    progress: Progress
    map: Map


class Job:
    """One call, `function(work, **arguments)`, of a module-level function with JSON arguments.

    Saved results are found by the function's name, so that name is part of the run's format.
    """

    def __init__(self, run: Run, function: Callable[..., Record], /, **arguments: Any) -> None:
        self.run = run
        self._function = function
        call = json.dumps(arguments, sort_keys=True, default=lambda value: value.tolist())
        self._arguments = json.loads(call)
        self.name = f"{function.__name__}-{hashlib.sha256(call.encode()).hexdigest()[:16]}"
        self.task = Task(run.folder / "tasks" / f"{self.name}.json")

    @cached_property
    def _file(self) -> Path:
        own = self.run.folder / "jobs" / f"{self.name}.npz"
        if own.exists():
            return own
        # Format 1 ends its names differently.
        saved = _saved(self.run, self._function)
        return next((file for file, arguments, _ in saved if arguments == self._arguments), own)

    def result(self) -> Record | None:
        """The saved result. A damaged one is dropped, as it can be computed again."""
        if not self._file.exists():
            return None
        try:
            return read_record(self._file).get("result")
        except InputError:
            self._file.unlink(missing_ok=True)
            return None

    def status(self) -> Status:
        return self.task.status(self._file.exists)

    def start(self) -> None:
        """Compute the result in a worker process."""
        if not self._file.exists():
            function = [self._function.__module__, self._function.__name__]
            self.task.start(
                {"run": str(self.run.folder), "function": function, "arguments": self._arguments}
            )

    def cancel(self) -> None:
        self.task.cancel()

    def compute(self, progress: Progress | None = None, map: Map = map) -> Record:
        """The saved result, computed in this process if there is none. `map` spreads its tasks."""
        if (result := self.result()) is not None:
            return result
        with self.task.working(progress) as report:
            result = self._function(Work(self.run, report, map), **self._arguments)
            write_record(self._file, {"arguments": self._arguments, "result": result})
        return dict(read_record(self._file)["result"])


def saved_results(run: Run, function: Callable[..., Record]) -> list[tuple[Record, Record]]:
    """The arguments and result of each finished job of this function, oldest first."""
    return [(arguments, result) for _, arguments, result in _saved(run, function)]


def _saved(run: Run, function: Callable[..., Record]) -> Iterator[tuple[Path, Record, Record]]:
    files = run.folder.glob(f"jobs/{function.__name__}-*.npz")
    for file in sorted(files, key=lambda file: file.stat().st_mtime_ns):
        with suppress(InputError, KeyError, TypeError):
            record = read_record(file)
            yield file, dict(record["arguments"]), record["result"]
