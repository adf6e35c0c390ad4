"""Sparse, low-rank PARAFAC decomposition by the elastic net."""

from engine.lazy import lazy_names

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
    "PathSettings": "path.settings",
    "ReadOptions": "data",
    "Solution": "solvers.solution",
    "SolutionPath": "path.result",
    "Step": "path.result",
    "check_run": "runs.checks",
    "completed_tensor": "runs.exports",
    "decompose": "path.single",
    "export_run": "runs.exports",
    "load_run": "runs",
    "measure_recovery": "analysis.recovery",
    "project_file": "runs.exports",
    "read_dataset": "data",
    "run_trials": "analysis.trials",
    "simulate": "analysis.simulator",
    "solution_path": "path.walk",
    "summarise_trials": "analysis.trials",
    "top_features": "analysis.features",
}

__all__ = list(_HOMES)
__getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
