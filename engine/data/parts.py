"""A dataset as JSON values and plain arrays, for saving without pickle.

Saved runs hold these parts: a field may be added with a default, but never renamed.
"""

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from engine.data.dataset import Coding, Cohort, Dataset, Guess, Mode, Numbering
from engine.tensors.sparse import SparseTensor


def dataset_to_parts(dataset: Dataset) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """No array is copied, so a memory-mapped tensor stays on disk."""
    description = _fields(dataset)
    tensor = description.pop("tensor")
    if isinstance(tensor, SparseTensor):
        description["sparse"] = {"shape": list(tensor.shape), "unlisted": tensor.unlisted}
        arrays = {"indices": tensor.indices, "values": tensor.values}
    else:
        arrays = {"tensor": tensor}
    description["modes"] = [
        {"name": mode.name, "length": len(mode.labels)}
        if isinstance(mode.labels, Numbering)
        else {"name": mode.name, "labels": list(mode.labels)}
        for mode in dataset.modes
    ]
    description["guesses"] = [asdict(guess) for guess in dataset.guesses]
    if dataset.cohort:
        cohort = description["cohort"] = _fields(dataset.cohort)
        cohort["codings"] = {name: asdict(coding) for name, coding in cohort["codings"].items()}
        for name in [name for name, value in cohort.items() if isinstance(value, np.ndarray)]:
            arrays[f"cohort.{name}"] = cohort.pop(name)
    return description, arrays


def dataset_from_parts(description: dict[str, Any], arrays: dict[str, np.ndarray]) -> Dataset:
    """Parts that do not belong together raise ValueError, LookupError or TypeError."""
    saved = dict(description)
    if sparse := saved.pop("sparse", None):
        saved["tensor"] = SparseTensor(
            sparse["shape"], arrays["indices"], arrays["values"], sparse["unlisted"]
        )
    else:
        saved["tensor"] = arrays["tensor"]
    saved["modes"] = [
        Mode(mode["name"], mode["labels"] if "labels" in mode else Numbering(mode["length"]))
        for mode in saved["modes"]
    ]
    saved["guesses"] = [
        Guess(each["option"], each["value"], each["text"]) for each in saved["guesses"]
    ]
    if saved["cohort"] is not None:
        cohort = saved["cohort"] | {
            name.removeprefix("cohort."): array
            for name, array in arrays.items()
            if name.startswith("cohort.")
        }
        cohort["codings"] = {name: Coding(**coding) for name, coding in cohort["codings"].items()}
        saved["cohort"] = Cohort(**cohort)
    dataset = Dataset(**saved)
    _check_sizes(dataset)
    return dataset


def _fields(instance: Dataset | Cohort) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def _check_sizes(dataset: Dataset) -> None:
    shape = tuple(dataset.tensor.shape)
    pairs: list[tuple[Any, Any]] = [(tuple(len(mode.labels) for mode in dataset.modes), shape)]
    samples = shape[dataset.sample_mode]
    if dataset.sample_labels is not None:
        pairs.append((len(dataset.sample_labels), samples))
    if cohort := dataset.cohort:
        pairs += [
            ((*cohort.rows.shape, len(cohort.features)), shape),
            (cohort.values.shape, (len(cohort.subject_ids), len(cohort.features))),
            (len(cohort.stage_of), len(cohort.values)),
            (len(cohort.stage_names), shape[0]),
        ]
    if any(found != expected for found, expected in pairs):
        raise ValueError("the labels do not fit the tensor")
