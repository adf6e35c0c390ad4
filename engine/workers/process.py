"""The worker process: it takes its turn, then does one fit or one job, or works ahead."""

import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

import psutil
from filelock import BaseFileLock, FileLock, Timeout
from threadpoolctl import threadpool_limits

from engine.errors import InputError
from engine.runs.files import private_folder
from engine.runs.folders import holds_run
from engine.runs.library import home_folder
from engine.runs.run import Run
from engine.runs.tasks import Status, Task
from engine.tensors.kernels.threads import threads_for
from engine.workers.fitting import fit_run
from engine.workers.jobs import Job

_LOWEST_PRIORITY = 19  # on POSIX; psutil names that of Windows


def main() -> None:
    # The request comes from the parent and never from a file: an uploaded run names no code.
    text = sys.stdin.read()
    if not text:
        return
    request = json.loads(text)
    if "run" not in request:
        from engine.workers.compiling import compile_kernels

        _give_way()
        compile_kernels()
        return
    with suppress(InputError, MemoryError):  # the task's file has the message
        run = Run(request["run"])
        if "function" in request:
            module, name = request["function"]
            job: Job[object] = Job(
                run, getattr(import_module(module), name), dict, **request["arguments"]
            )
            with threads_for(0) if request["one_thread"] else _turn(job.task):
                job.compute()
        else:
            with _turn(run.fit_task):
                fit_run(run)
            if request["work_ahead"]:
                work_ahead(run)


def work_ahead(run: Run) -> None:
    """Do the jobs that pages are about to ask for, in time that nothing else wants.

    This takes no slot. A job that the user asks for meanwhile gets a worker of its own.
    """
    from engine.workers.analyses import Analyses

    _give_way()
    with FileLock(private_folder(home_folder() / "queue") / "ahead.lock", mode=0o600):
        for job in Analyses(run, run.path.compact_index, False).worth_starting():
            if holds_run(run.folder) and job.status().state == "new":
                with suppress(InputError):
                    job.compute()


def _give_way() -> None:
    with suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "IDLE_PRIORITY_CLASS", _LOWEST_PRIORITY))
    threadpool_limits(1)  # so that a core stays free for the pages


def worker_limit() -> int:
    """How many may work at once. Each spreads its matrix products over several cores."""
    asked = os.environ.get("SPARAFAC_WORKERS", "")
    return max(int(asked), 1) if asked.isdecimal() else max((os.cpu_count() or 1) // 4, 2)


@contextmanager
def _turn(task: Task) -> Iterator[None]:
    """Hold one of the slots. The system frees a lock when its process dies, however it dies."""
    folder = private_folder(home_folder() / "queue")
    slots = [FileLock(folder / f"{slot}.lock", mode=0o600) for slot in range(worker_limit())]
    slot = _take(slots)
    if slot is None:
        task.report(Status("queued", 0.0, "Waiting for other fits to free the processor"))
    while slot is None:
        time.sleep(0.1)
        slot = _take(slots)
    try:
        yield
    finally:
        slot.release()


def _take(slots: list[FileLock]) -> BaseFileLock | None:
    for slot in slots:
        with suppress(Timeout):
            slot.acquire(blocking=False)
            return slot
    return None
