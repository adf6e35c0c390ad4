"""The model as arrays, and the tensor with its holes filled from it."""

import io
from collections.abc import Iterator
from math import prod
from typing import IO, Any

import numpy as np
import pandas as pd

from engine.data.dataset import Dataset
from engine.data.preparing.steps import undo
from engine.errors import InputError
from engine.models import Components, components_of
from engine.runs.files import is_fortran, write_npy_header
from engine.solvers.solution import Solution
from engine.tensors.slabs import Slab, read_slab, slabs
from engine.tensors.sparse import SparseTensor

MOST_CELLS = 1 << 33  # 64 GiB of float64; a larger file is surely a slip


def to_npz(weights: np.ndarray, factors: list[np.ndarray]) -> bytes:
    """The weights, then each mode's factor: the parts of TensorLy's CPTensor, in order."""
    buffer = io.BytesIO()
    named: dict[str, Any] = {f"factor_{n + 1}": factor for n, factor in enumerate(factors)}
    np.savez(buffer, weights=weights, **named)
    return buffer.getvalue()


def completed_tensor(dataset: Dataset, solution: Solution) -> np.ndarray:
    """Observed cells in the file's units, and the model in the holes. Padding stays NaN.

    Parameters
    ----------
    dataset : the data that was fitted.
    solution : a solution of its tensor.

    Returns
    -------
    ndarray : of the tensor's shape.

    Examples
    --------
    >>> import numpy as np
    >>> from engine import completed_tensor, decompose, read_dataset, simulate
    >>> dataset = read_dataset(simulate((15, 12, 10), rank=3, missing=0.2).tensor)
    >>> completed = completed_tensor(dataset, decompose(dataset, rank=3))
    >>> int(np.isnan(dataset.tensor).sum()), int(np.isnan(completed).sum())
    (360, 0)
    """
    _check_size(solution)
    completed = np.empty(solution.shape, _dtype(dataset.tensor))
    for slab, filled in _slabs(dataset, solution):
        completed[slab] = filled
    return completed


def to_npy(dataset: Dataset, solution: Solution) -> bytes:
    buffer = io.BytesIO()
    write_completed(dataset, solution, buffer)
    return buffer.getvalue()


def write_completed(dataset: Dataset, solution: Solution, file: IO[bytes]) -> None:
    """Write the completed tensor as .npy, a slab at a time."""
    _check_size(solution)
    fortran = is_fortran(dataset.tensor)
    write_npy_header(file, _dtype(dataset.tensor), solution.shape, fortran)
    for _, filled in _slabs(dataset, solution):
        file.write(filled.tobytes("F" if fortran else "C"))


def completed_table(components: Components) -> pd.DataFrame:
    """In the original units: a row for each subject in a cohort's tensor, or for each visit."""
    cohort, visits = components.dataset.cohort, components.dataset.visits
    assert cohort is not None
    rows = components.fitted[0]
    if visits:
        observed, fitted = visits.values, visits.unscaled(components.fitted_values)
        observed, fitted = (each.reshape(-1, len(cohort.features)) for each in (observed, fitted))
        when, rows = {"visit": visits.labels * len(rows)}, np.repeat(rows, len(visits.labels))
    else:
        by_stage = np.argsort(cohort.stage_of[rows], kind="stable")
        when, rows = {}, rows[by_stage]
        observed = cohort.values[rows]
        fitted = components.fitted_values[by_stage] * cohort.scale + cohort.centre
    front = {
        "subject": [cohort.subject_ids[row] for row in rows],
        "stage": [cohort.stage_names[stage] for stage in cohort.stage_of[rows]],
        **when,
        "cells_filled": np.isnan(observed).sum(axis=1),
    }
    values = pd.DataFrame(np.where(np.isnan(observed), fitted, observed), columns=cohort.features)
    return pd.concat([pd.DataFrame(front), values], axis=1)


def _slabs(dataset: Dataset, solution: Solution) -> Iterator[tuple[Slab, np.ndarray]]:
    """The completed tensor's parts, in the order that `is_fortran` names."""
    tensor, model = dataset.tensor, components_of(dataset, solution).model
    for slab in slabs(tensor if is_fortran(tensor) else np.broadcast_to(0, solution.shape)):
        is_listed = isinstance(tensor, SparseTensor)
        observed = (
            tensor.box(slab).to_dense() if is_listed else read_slab(tensor, slab, _dtype(tensor))
        )
        filled = np.where(np.isnan(observed), model.values(solution, slab), observed).astype(
            _dtype(tensor)
        )
        filled = undo(dataset.preparation, filled, slab)
        if dataset.kind == "cohort" and dataset.cohort:
            filled[dataset.cohort.rows[slab[:2]] < 0] = np.nan
        yield slab, filled


def _check_size(solution: Solution) -> None:
    if prod(solution.shape) > MOST_CELLS:
        raise InputError(
            f"The completed tensor would have {prod(solution.shape):,} cells; the limit is "
            f"{MOST_CELLS:,}. The factors hold the same model."
        )


def _dtype(tensor: Any) -> np.dtype:
    return np.result_type(tensor.dtype, np.float32)
