"""Fits and slow analyses of a run: here, in the background, or spread over Dask."""

from typing import TYPE_CHECKING

from engine.lazy import lazy_names

if TYPE_CHECKING:
    from engine.workers.checks import Checks
    from engine.workers.fitting import start_compiling, start_worker
    from engine.workers.jobs import Job
    from engine.workers.results import Results
else:
    __getattr__, __dir__ = lazy_names(__name__)
