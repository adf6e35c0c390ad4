"""Saved runs, and the worker processes that fill them."""

from engine.runs.archive import load_run
from engine.runs.fitting import fit_run
from engine.runs.jobs import Job, saved_results
from engine.runs.run import Run, create_run

__all__ = ["Job", "Run", "create_run", "fit_run", "load_run", "saved_results"]
