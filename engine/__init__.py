"""Sparse, low-rank PARAFAC decomposition by the elastic net."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Resolved on first use, so that `import engine` does not load numba or pandas.
_HOMES = {
    "InputError": "engine.errors",
    "PathSettings": "engine.path.settings",
    "ReadOptions": "engine.data",
    "Solution": "engine.solvers.solution",
    "SolutionPath": "engine.path.result",
    "Step": "engine.path.result",
    "completed_tensor": "engine.runs.exports",
    "check_run": "engine.runs.checks",
    "decompose": "engine.path.single",
    "export_run": "engine.runs.exports",
    "load_run": "engine.runs",
    "measure_recovery": "engine.analysis.recovery",
    "project_file": "engine.runs.exports",
    "run_trials": "engine.analysis.trials",
    "simulate": "engine.analysis.simulator",
    "read_dataset": "engine.data",
    "solution_path": "engine.path.walk",
    "summarise_trials": "engine.analysis.trials",
    "top_features": "engine.analysis.features",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
