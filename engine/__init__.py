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
    "check_run": "workers.checks",
    "completed_tensor": "exports",
    "decompose": "path.single",
    "export_run": "exports",
    "load_run": "runs",
    "measure_recovery": "simulation.recovery",
    "project_file": "exports",
    "read_dataset": "data",
    "run_trials": "simulation.trials",
    "simulate": "simulation.simulator",
    "solution_path": "path.walk",
    "summarise_trials": "simulation.trials",
    "top_features": "analysis.features.findings",
}

__all__ = list(_HOMES)
__getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
