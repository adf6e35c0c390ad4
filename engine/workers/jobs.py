"""Slow analyses of a run, computed once and saved with it."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from engine.errors import InputError
from engine.progress import Map, Progress
from engine.runs.records import read_record, write_record
from engine.runs.run import Run
from engine.runs.tasks import Status, Task

Record = dict[str, Any]  # JSON values, arrays and solutions
Result = TypeVar("Result")


@dataclass(frozen=True)
class Work:
    """What every job's function is handed first."""

    run: Run
    progress: Progress
    map: Map


class Job(Generic[Result]):
    """One call, `function(work, **arguments)`, of a module-level function with JSON arguments.

    Saved results are found by the function's name, so that name is part of the run's format.
    `read` makes the result of the saved record's fields.
    """

    def __init__(
        self,
        run: Run,
        function: Callable[..., Record],
        read: Callable[..., Result],
        /,
        **arguments: Any,
    ) -> None:
        self.run = run
        self._function, self._read = function, read
        call = json.dumps(arguments, sort_keys=True, default=lambda value: value.tolist())
        self.arguments = json.loads(call)
        self.name = f"{function.__name__}-{hashlib.sha256(call.encode()).hexdigest()[:16]}"
        self.task = Task(run.folder / "tasks" / f"{self.name}.json")

    @cached_property
    def _file(self) -> Path:
        own = self.run.folder / "jobs" / f"{self.name}.npz"
        if own.exists():
            return own
        # Format 1 ends its names differently.
        return next((file for file, arguments in self._saved() if arguments == self.arguments), own)

    def result(self) -> Result | None:
        """The saved result. A damaged one is dropped, as it can be computed again."""
        if not self._file.exists():
            return None
        try:
            return self._read(**read_record(self._file, "result"))
        except InputError:
            self._file.unlink(missing_ok=True)
            return None

    def status(self) -> Status:
        return self.task.status(self._file.exists)

    def start(self, *, on_one_thread: bool = False) -> None:
        """Compute the result in a worker process. On one thread, it need not wait for its turn."""
        if not self._file.exists():
            function = [self._function.__module__, self._function.__name__]
            call = {"function": function, "arguments": self.arguments, "one_thread": on_one_thread}
            self.task.start({"run": str(self.run.folder), **call})

    def cancel(self) -> None:
        self.task.cancel()

    def compute(self, progress: Progress | None = None, map: Map = map) -> Result:
        """The saved result, computed in this process if there is none. `map` spreads its tasks."""
        if (result := self.result()) is not None:
            return result
        with self.task.working(progress) as report:
            record = self._function(Work(self.run, report, map), **self.arguments)
            write_record(self._file, {"arguments": self.arguments, "result": record})
        return self._read(**read_record(self._file, "result"))

    def saved_like(self, *free: str) -> "list[Job[Result]]":
        """The finished jobs that differ from it only in these arguments, oldest first."""
        fixed = {name: value for name, value in self.arguments.items() if name not in free}
        return [
            Job(self.run, self._function, self._read, **arguments)
            for _, arguments in self._saved()
            if fixed.items() <= arguments.items()
        ]

    def latest(self, *free: str) -> "Job[Result]":
        """The newest of those, or else this one."""
        return [self, *self.saved_like(*free)][-1]

    def _saved(self) -> Iterator[tuple[Path, Record]]:
        files = self.run.folder.glob(f"jobs/{self._function.__name__}-*.npz")
        for file in sorted(files, key=lambda file: file.stat().st_mtime_ns):
            with suppress(InputError):
                yield file, read_record(file, "arguments")
