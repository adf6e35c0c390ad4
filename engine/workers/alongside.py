"""Jobs done by workers while this process does something else."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from engine.errors import InputError
from engine.progress import Progress
from engine.workers.jobs import Job

_POLL_SECONDS = 0.05


@contextmanager
def alongside(jobs: Sequence[Job[Any]], progress: Progress, *, start: bool) -> Iterator[None]:
    """Start the jobs if asked, and when the block ends wait for whoever is working on them. If
    the block fails, the workers that it started are stopped.

    A job whose worker fails is left undone, for `compute` to do or to explain.
    """
    ours = [job for job in jobs if start and not job.status().active]
    try:
        for job in ours:
            with suppress(InputError, OSError):
                job.start(on_one_thread=True)
        yield
        for job in jobs:
            while (status := job.status()).active:
                progress(status.fraction, status.message)
                time.sleep(_POLL_SECONDS)
    except BaseException:
        for job in ours:
            with suppress(InputError):
                job.cancel()
        raise
