"""Files to a labelled tensor, with a record of what was done to it."""

from typing import TYPE_CHECKING

from engine.lazy import lazy_names

__all__ = [
    "SAMPLES",
    "Dataset",
    "Question",
    "ReadOptions",
    "SparseTensor",
    "balance_table",
    "cohort_scaling",
    "dataset_from_parts",
    "dataset_to_parts",
    "describe",
    "load_sample",
    "read_dataset",
    "read_like",
    "redraw",
]

if TYPE_CHECKING:
    from engine.data.cohort.draw import redraw
    from engine.data.cohort.matching import balance_table
    from engine.data.cohort.scaling import cohort_scaling
    from engine.data.dataset import Dataset, SparseTensor
    from engine.data.new_samples import read_like
    from engine.data.options import ReadOptions
    from engine.data.parts import dataset_from_parts, dataset_to_parts
    from engine.data.read import read_dataset
    from engine.data.record import Question
    from engine.data.samples import SAMPLES, load_sample
    from engine.data.summary import describe
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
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
        },
    )
