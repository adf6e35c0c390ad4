"""The subject × visit × feature values of a study's records, and their scale."""

from dataclasses import dataclass

import numpy as np

from engine.data import limits
from engine.data.cohort.scaling import feature_scaling
from engine.data.columns.encoding import encode
from engine.data.columns.layout.records import Records
from engine.data.columns.values.skew import is_tame, log_shift
from engine.data.dataset import Coding, take_logs


@dataclass(frozen=True, eq=False)
class Places:
    """Where each row of the records goes."""

    subject_of: np.ndarray  # -1 for a row that is left out
    visit_of: np.ndarray
    shape: tuple[int, int]

    def cell_of(self, rows: np.ndarray) -> np.ndarray:
        """Flat indices of subjects × visits, or -1."""
        subjects, visits = self.subject_of[rows], self.visit_of[rows]
        return np.where((subjects >= 0) & (visits >= 0), subjects * self.shape[1] + visits, -1)


def visit_values(
    records: Records, codings: list[Coding], places: Places, times: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None, int]:
    """The mean in each cell, each visit's latest time, and how many cells had several values.

    A feature whose column the records lack is all missing.
    """
    size = places.shape[0] * places.shape[1]
    limits.require(
        size * len(codings), limits.TENSOR_CELLS, "Cells in the tensor", "Use fewer bins."
    )
    values, latest = np.full((size, len(codings)), np.nan), np.full(size, np.nan)
    averaged = 0
    for index, coding in enumerate(codings):
        if coding.column not in records.columns:
            continue
        rows, numbers = records.rows(coding.column), encode(records.columns[coding.column], coding)
        cells = places.cell_of(rows)
        used = (cells >= 0) & ~np.isnan(numbers)
        sums, counts = (np.bincount(cells[used], w, size) for w in (numbers[used], None))
        np.divide(sums, counts, out=values[:, index], where=counts > 0)
        averaged += int((counts > 1).sum())
        if times is not None:
            np.fmax.at(latest, cells[used], times[rows[used]])
    shaped = None if times is None else latest.reshape(places.shape)
    return values.reshape(*places.shape, -1), shaped, averaged


def keep_first(values: np.ndarray, features: np.ndarray) -> None:
    """Leave each subject one value of these features: a copy on every row is one measurement."""
    for f in np.flatnonzero(features):
        values[..., f][np.cumsum(~np.isnan(values[..., f]), axis=1) > 1] = np.nan


def first_values(values: np.ndarray) -> np.ndarray:
    """Subjects × features: each one's earliest measured value."""
    return np.take_along_axis(values, np.isnan(values).argmin(axis=1)[:, None], axis=1)[:, 0]


def scaling_of(
    values: np.ndarray, method: str, clipped: bool, logged: np.ndarray
) -> dict[str, np.ndarray]:
    """The `logged`, `shift`, `centre` and `scale` of Visits."""
    flat = values.reshape(-1, values.shape[-1])
    shift = np.zeros(flat.shape[1])
    for index in np.flatnonzero(logged):
        shift[index] = log_shift(flat[~np.isnan(flat[:, index]), index])
    flat = take_logs(flat, logged, shift)
    if clipped:  # the tensor holds them at the limit, so they need not flatten all the others
        for column in flat.T:
            column[~is_tame(column)] = np.nan
    centre, scale = feature_scaling(flat, method)
    return {"logged": logged, "shift": shift, "centre": centre, "scale": scale}
