"""Sparse, low-rank PARAFAC decomposition by the elastic net."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Resolved on first use, so that `import engine` does not load numba or pandas.
_HOMES = {
    "InputError": "engine.errors",
    "PathSettings": "engine.path.settings",
    "Solution": "engine.solvers.solution",
    "SolutionPath": "engine.path.result",
    "Step": "engine.path.result",
    "decompose": "engine.path.single",
    "load_run": "engine.runs",
    "solution_path": "engine.path.walk",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
