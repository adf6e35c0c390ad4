"""Files to a labelled tensor, with a record of what was done to it."""

from importlib import import_module
from typing import Any

# Resolved on first use, so that opening a saved run does not load pandas.
_HOMES = {
    "Dataset": "dataset",
    "Question": "record",
    "ReadOptions": "options",
    "SAMPLES": "samples",
    "SparseTensor": "sparse",
    "balance_table": "cohort.matching",
    "cohort_scaling": "cohort.scaling",
    "dataset_from_parts": "parts",
    "dataset_to_parts": "parts",
    "describe": "summary",
    "load_sample": "samples",
    "read_dataset": "read",
    "read_like": "new_samples",
    "redraw": "cohort.draw",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine.data' has no attribute {name!r}")
    return getattr(import_module(f"engine.data.{_HOMES[name]}"), name)
