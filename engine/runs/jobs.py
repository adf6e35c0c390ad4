"""Slow analyses of a run, computed once and saved with it."""

import hashlib
import inspect
import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from engine.errors import InputError
from engine.runs.records import read_record, write_record
from engine.runs.run import Run
from engine.runs.tasks import Progress, Status, Task


class Job:
    """One call of a module-level function on a run.

    Parameters named `dataset`, `tensor`, `settings`, `steps` or `path` are filled from the run,
    and `progress` and `map` by `compute`; `arguments` are JSON values for the rest. The function
    returns a dict of JSON values, arrays and solutions.
    """

    def __init__(
        self, run: Run, function: Callable[..., dict[str, Any]], /, **arguments: Any
    ) -> None:
        self.run = run
        self._function = function
        self._arguments = json.loads(json.dumps(arguments, default=lambda value: value.tolist()))
        self._parameters = inspect.signature(function).parameters
        # A result for part of a path is no result for the whole.
        extent = run.step_count if {"steps", "path"} & self._parameters.keys() else None
        call = json.dumps([function.__module__, self._arguments, extent], sort_keys=True)
        self.name = f"{function.__name__}-{hashlib.sha256(call.encode()).hexdigest()[:16]}"
        self.task = Task(run.folder / "tasks" / f"{self.name}.json")
        self._file = run.folder / "jobs" / f"{self.name}.npz"

    def result(self) -> dict[str, Any] | None:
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

    def compute(
        self, progress: Progress | None = None, map: Callable[..., Iterable[Any]] = map
    ) -> dict[str, Any]:
        """The saved result, computed in this process if there is none. `map` spreads its tasks."""
        if (result := self.result()) is not None:
            return result
        with self.task.working(progress) as report:
            offered: dict[str, Callable[[], Any]] = {
                "dataset": lambda: self.run.dataset,
                "tensor": lambda: self.run.dataset.tensor,
                "settings": lambda: self.run.settings,
                "steps": lambda: self.run.steps,
                "path": lambda: self.run.path,
                "progress": lambda: report,
                "map": lambda: map,
            }
            filled = {name: get() for name, get in offered.items() if name in self._parameters}
            result = self._function(**filled | self._arguments)
            write_record(self._file, {"arguments": self._arguments, "result": result})
        return dict(read_record(self._file)["result"])


def saved_results(
    run: Run, function: Callable[..., dict[str, Any]]
) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """The arguments and result of each finished job of this function, oldest first."""
    found = []
    saved = run.folder.glob(f"jobs/{function.__name__}-*.npz")
    for file in sorted(saved, key=lambda file: file.stat().st_mtime_ns):
        with suppress(InputError, KeyError, TypeError):
            record = read_record(file)
            if Job(run, function, **record["arguments"]).name == file.stem:
                found.append((record["arguments"], record["result"]))
    return found
