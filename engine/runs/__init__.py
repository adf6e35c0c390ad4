"""Saved runs: what is kept on disk, and how it is read again."""

from engine.runs.archive import load_run
from engine.runs.folders import create_run
from engine.runs.run import Run

__all__ = ["Run", "create_run", "load_run"]
