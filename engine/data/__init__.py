"""Files to a labelled tensor, with a record of what was done to it."""

from engine.lazy import lazy_names

_HOMES = {
    "Dataset": "dataset",
    "Question": "record",
    "ReadOptions": "options",
    "SAMPLES": "samples",
    "SparseTensor": "dataset",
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
__getattr__ = lazy_names(__name__, _HOMES)
