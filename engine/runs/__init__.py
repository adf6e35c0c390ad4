"""Saved runs: what is kept on disk, and how it is read again."""

from typing import TYPE_CHECKING

from engine.lazy import lazy_names

if TYPE_CHECKING:
    from engine.runs.archive import load_run, pack_run
    from engine.runs.folders import create_run
    from engine.runs.library import Library
    from engine.runs.names import LONGEST_NAME, rename_component
    from engine.runs.run import Run
    from engine.runs.tasks import Status, Task, explain
else:
    __getattr__, __dir__ = lazy_names(__name__)
