"""Work that a process does for a run, followed from any other process through one small file."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import psutil

from engine.errors import InputError
from engine.memory import NO_MEMORY, is_out_of_memory
from engine.progress import Progress
from engine.runs import files

State = Literal["new", "queued", "running", "done", "cancelled", "failed", "interrupted"]

_REPORT_SECONDS = 0.1  # between reports: more often than any page asks
# CREATE_NEW_PROCESS_GROUP and CREATE_NO_WINDOW, which `subprocess` names on Windows alone.
_NEW_PROCESS_GROUP, _OWN_HIDDEN_CONSOLE = 0x200, 0x8000000
# The worker must run this very copy of the package, whatever lies in the working directory.
_WORKER = (
    "import sys; sys.path.insert(0, sys.argv[1]); import engine.workers.process as w; w.main()"
)


@dataclass(frozen=True)
class Status:
    state: State
    fraction: float = 0.0
    message: str = ""

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")


class Task:
    """At most one process works on a task at a time. Its file names that process."""

    def __init__(self, file: Path) -> None:
        self.file = file

    def status(self, is_done: Callable[[], bool]) -> Status:
        # In this order, so that a worker which finishes just now is never taken for dead.
        alive = _process(self._read()) is not None
        if is_done():
            return Status("done", 1.0)
        saved = self._read()
        state = saved.get("state", "new")
        status = Status(state, saved.get("fraction", 0.0), saved.get("message", ""))
        if status.active and not alive and _process(saved) is None:
            return Status("interrupted", status.fraction)
        return status

    def start(self, request: dict[str, Any]) -> None:
        """Hand the request to a new worker, which outlives this process."""
        with self._exclusive():
            if _process(self._read()):
                return
            with new_worker(request) as pid:
                self._write(Status("running", 0.0, "Starting"), pid)

    def cancel(self) -> None:
        with self._exclusive():
            if self.stop():
                self._write(Status("cancelled"), None)

    def stop(self) -> bool:
        """End the task's worker, if it has one. Every saved file is whole at any moment."""
        process = _process(self._read())
        if process is None or process.pid == os.getpid():
            return False
        with suppress(psutil.NoSuchProcess):
            if _WORKER not in process.cmdline():
                raise InputError("Another program is working on this run. Stop it there first.")
            process.kill()
            while process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.01)
        return True

    @contextmanager
    def working(self, listener: Progress | None = None) -> Iterator[Progress]:
        """Do the task in this process, recording its progress and how it ends."""
        with self._exclusive():
            owner = _process(self._read())
            # On Windows, a virtual environment's Python is the child of the one that was started.
            if owner and owner.pid not in (os.getpid(), os.getppid()):
                raise InputError("Another process is already working on this run.")
            self.report(Status("running", 0.0, "Starting"))
        last = Status("running"), 0.0

        def progress(fraction: float, message: str) -> None:
            nonlocal last
            if listener:
                listener(fraction, message)
            if not fraction or time.monotonic() - last[1] > _REPORT_SECONDS:
                last = Status("running", min(max(float(fraction), 0), 1), message), time.monotonic()
                with suppress(InputError):  # a report that cannot be written is no reason to stop
                    self.report(last[0])

        try:
            yield progress
        except BaseException as error:
            state: State = "failed" if isinstance(error, Exception) else "interrupted"
            try:
                self._write(Status(state, last[0].fraction, explain(error)), None)
            except InputError:  # no room even for that
                self._forget()
            raise
        self._forget()

    def report(self, status: Status) -> None:
        self._write(status, os.getpid())

    def _forget(self) -> None:
        with suppress(InputError):  # a file left behind names a process that will be gone
            files.remove(self.file)

    def _write(self, status: Status, pid: int | None) -> None:
        owner = {"pid": pid, "started": _started(psutil.Process(pid))} if pid else {}
        files.write_json(self.file, vars(status) | owner)

    def _read(self) -> dict[str, Any]:
        try:
            return files.read_json(self.file)
        except InputError:
            return {}

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        from filelock import FileLock

        lock = FileLock(self.file.with_suffix(".lock"), mode=0o600)
        with files.writing_to(self.file.parent):
            self.file.parent.mkdir(0o700, exist_ok=True)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()


@contextmanager
def new_worker(request: dict[str, Any]) -> Iterator[int]:
    """Start a worker, and give its process id. It gets its request when the block ends."""
    worker = subprocess.Popen(
        [sys.executable, "-P", "-c", _WORKER, str(Path(__file__).resolve().parents[2])],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        **detachment(),
    )
    threading.Thread(target=worker.wait, daemon=True).start()
    assert worker.stdin
    with worker.stdin as pipe:
        yield worker.pid
        pipe.write(json.dumps(request).encode())


def detachment(platform: str = sys.platform) -> dict[str, Any]:
    """Popen's arguments for a process that Ctrl-C, or closing the terminal, does not reach."""
    if platform == "win32":  # which ignores start_new_session
        return {"creationflags": _NEW_PROCESS_GROUP | _OWN_HIDDEN_CONSOLE}
    return {"start_new_session": True}


def explain(error: BaseException) -> str:
    """What to tell a user about an error."""
    if isinstance(error, InputError):
        return str(error)
    if is_out_of_memory(error):
        return NO_MEMORY
    return "Something went wrong inside Sparafac. The terminal that started it has the details."


def _started(process: psutil.Process) -> float:
    """Tells a process from a later one of the same id. Linux moves both times with the clock."""
    return process.create_time() - (psutil.boot_time() if psutil.LINUX else 0)


def _process(saved: dict[str, Any]) -> psutil.Process | None:
    with suppress(psutil.Error, KeyError, TypeError, ValueError):
        process = psutil.Process(saved["pid"])
        same = abs(_started(process) - saved["started"]) < 0.5
        if same and process.status() != psutil.STATUS_ZOMBIE:
            return process
    return None
