"""The model as arrays, and the tensor with its holes filled from it."""

import io
from collections.abc import Iterator
from math import prod
from typing import IO, Any

import numpy as np
import pandas as pd

from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.solvers.products import reconstruct
from engine.solvers.solution import Solution

MOST_CELLS = 1 << 33
_SLAB_CELLS = 1 << 22


def to_npz(solution: Solution) -> bytes:
    """The weights, then each mode's factor: the parts of TensorLy's CPTensor, in order."""
    buffer = io.BytesIO()
    factors: dict[str, Any] = {f"factor_{n + 1}": f for n, f in enumerate(solution.factors)}
    np.savez(buffer, weights=solution.weights, **factors)
    return buffer.getvalue()


def completed_tensor(dataset: Dataset, solution: Solution) -> np.ndarray:
    """Observed cells as they were fitted, and the model in the holes. Padding stays NaN."""
    return np.concatenate(list(_slabs(dataset, solution)))


def to_npy(dataset: Dataset, solution: Solution) -> bytes:
    buffer = io.BytesIO()
    write_completed(dataset, solution, buffer)
    return buffer.getvalue()


def write_completed(dataset: Dataset, solution: Solution, file: IO[bytes]) -> None:
    """Write the completed tensor as .npy, a slab at a time."""
    dtype = np.result_type(dataset.tensor.dtype, np.float32)
    header = {"descr": dtype.str, "fortran_order": False, "shape": solution.shape}
    np.lib.format.write_array_header_1_0(file, header)
    for slab in _slabs(dataset, solution):
        file.write(slab.astype(dtype).tobytes())


def completed_table(dataset: Dataset, solution: Solution) -> pd.DataFrame:
    """The subjects in a cohort's tensor, one a row, in the original units."""
    cohort = dataset.cohort
    assert cohort is not None
    drawn = cohort.rows >= 0
    rows = cohort.rows[drawn]
    observed = cohort.values[rows]
    fitted = solution.to_tensor()[drawn] * cohort.scale + cohort.centre
    front = {
        "subject": [cohort.subject_ids[row] for row in rows],
        "stage": [cohort.stage_names[stage] for stage in cohort.stage_of[rows]],
        "cells_filled": np.isnan(observed).sum(axis=1),
    }
    values = pd.DataFrame(np.where(np.isnan(observed), fitted, observed), columns=cohort.features)
    return pd.concat([pd.DataFrame(front), values], axis=1)


def _slabs(dataset: Dataset, solution: Solution) -> Iterator[np.ndarray]:
    if prod(solution.shape) > MOST_CELLS:
        raise InputError(
            f"The completed tensor would have {prod(solution.shape):,} cells; the limit is "
            f"{MOST_CELLS:,}. The factors hold the same model."
        )
    first, *others = (raw.T for raw in solution.raw_factors)
    height = max(_SLAB_CELLS // prod(solution.shape[1:]), 1)
    for top in range(0, solution.shape[0], height):
        part = slice(top, top + height)
        observed = np.asarray(dataset.tensor[part])
        slab = np.where(np.isnan(observed), reconstruct([first[:, part], *others]), observed)
        if dataset.cohort:
            slab[dataset.cohort.rows[part] < 0] = np.nan
        yield slab
