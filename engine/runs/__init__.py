"""Saved runs, and the worker processes that fill them."""

from engine.runs.archive import load_run
from engine.runs.fitting import fit_run
from engine.runs.folders import create_run
from engine.runs.jobs import Job, saved_results
from engine.runs.run import Run

__all__ = ["Job", "Run", "create_run", "fit_run", "load_run", "saved_results"]
