"""The worker process: it takes its turn, then does one fit or one job."""

import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

from filelock import BaseFileLock, FileLock, Timeout

from engine.errors import InputError
from engine.runs.files import private_folder
from engine.runs.fitting import fit_run
from engine.runs.jobs import Job
from engine.runs.library import home_folder
from engine.runs.run import Run
from engine.runs.tasks import Status, Task


def main() -> None:
    # The request comes from the parent and never from a file: an uploaded run names no code.
    text = sys.stdin.read()
    if not text:
        return
    request = json.loads(text)
    with suppress(InputError):  # the task's file has the message
        run = Run(request["run"])
        if "function" in request:
            module, name = request["function"]
            job = Job(run, getattr(import_module(module), name), **request["arguments"])
            with _turn(job.task):
                job.compute()
        else:
            with _turn(run.fit_task):
                fit_run(run)


def worker_limit() -> int:
    """How many may work at once. Each spreads its matrix products over several cores."""
    asked = os.environ.get("SPARAFAC_WORKERS", "")
    return max(int(asked), 1) if asked.isdecimal() else max((os.cpu_count() or 1) // 4, 2)


@contextmanager
def _turn(task: Task) -> Iterator[None]:
    """Hold one of the seats. The system frees a lock when its process dies, however it dies."""
    folder = private_folder(home_folder() / "queue")
    seats = [FileLock(folder / f"{seat}.lock", mode=0o600) for seat in range(worker_limit())]
    seat = _take(seats)
    if seat is None:
        task.report(Status("queued", 0.0, "Waiting for other fits to free the processor"))
    while seat is None:
        time.sleep(0.1)
        seat = _take(seats)
    try:
        yield
    finally:
        seat.release()


def _take(seats: list[FileLock]) -> BaseFileLock | None:
    for seat in seats:
        with suppress(Timeout):
            seat.acquire(blocking=False)
            return seat
    return None
