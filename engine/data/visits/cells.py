"""The subject × visit × feature values of a study's records, and their scale."""

from dataclasses import dataclass, replace

import numpy as np

from engine.data import limits
from engine.data.cohort.encoding import encode
from engine.data.cohort.scaling import feature_scaling
from engine.data.cohort.stage_column import has_stage_column
from engine.data.dataset import Coding, take_logs
from engine.data.record import Record, listed
from engine.data.tables.table import Column, Table
from engine.data.visits.records import Records
from engine.data.words import fold

_SKEWED = 1.0  # the usual line for "highly skewed"
_FEWEST_VALUES = 10  # distinct ones; a score with fewer has no tail to draw in
_WILD = 3  # times the span of the middle 98%, beyond it: a slip such as pH 735
_FAR_FROM_MINUS_ONE = 10  # a median this high leaves no doubt that a lone -1 is a code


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


def first_values(values: np.ndarray) -> np.ndarray:
    """Subjects × features: each one's earliest measured value."""
    return np.take_along_axis(values, np.isnan(values).argmin(axis=1)[:, None], axis=1)[:, 0]


def without_minus_ones(records: Records, record: Record) -> Records:
    """-1 as missing where it is the only negative value, if one column shows it to be a code."""
    real = set(map(fold, record.options.real_codes))
    coded = [
        column
        for name, column in records.columns.items()
        if np.unique(column.numbers[column.numbers < 0]).tolist() == [-1]
        and fold(name) not in real
        and name not in records.layout_columns
        and name != record.options.stage_column
        and not has_stage_column(Table({name: column}, len(column.numbers)))
    ]
    if not any(_is_far_above(column) for column in coded):
        return records
    names = listed(column.name for column in coded)
    record.note(
        f"-1 was read as missing in {names}. Name a column where it is real (--real-codes)."
    )
    blanked = {
        c.name: replace(c, numbers=np.where(c.numbers < 0, np.nan, c.numbers)) for c in coded
    }
    return replace(records, columns=records.columns | blanked)


def _is_far_above(column: Column) -> bool:
    real = column.numbers[column.numbers >= 0]
    return bool(len(real) and np.quantile(real, 0.25) >= _FAR_FROM_MINUS_ONE)


def scaling_of(values: np.ndarray, method: str, clipped: bool, log: bool) -> dict[str, np.ndarray]:
    """The `logged`, `shift`, `centre` and `scale` of Visits."""
    flat = values.reshape(-1, values.shape[-1]).copy()
    logged, shift = np.zeros(flat.shape[1], bool), np.zeros(flat.shape[1])
    for index, column in enumerate(flat.T):
        seen = column[~np.isnan(column)]
        if log and len(np.unique(seen)) >= _FEWEST_VALUES and seen.min() >= 0:
            # With zeros, add what a small value is: the very least may be next to nothing.
            shift[index] = 0 if seen.min() > 0 else np.quantile(seen[seen > 0], 0.05)
            before, after = (
                _skewness(each[_is_tame(each)]) for each in (seen, np.log(seen + shift[index]))
            )
            logged[index] = before > _SKEWED and abs(after) < before
    flat = take_logs(flat, logged, shift)
    if clipped:  # the tensor holds them at the limit, so they need not flatten all the others
        for column in flat.T:
            column[~_is_tame(column)] = np.nan
    centre, scale = feature_scaling(flat, method)
    return {"logged": logged, "shift": shift * logged, "centre": centre, "scale": scale}


def _is_tame(values: np.ndarray) -> np.ndarray:
    low, high = np.nanquantile(values, [0.01, 0.99])
    reach = _WILD * (high - low) or np.inf
    return (values >= low - reach) & (values <= high + reach)


def _skewness(values: np.ndarray) -> float:
    return float(np.mean(((values - values.mean()) / (values.std() or 1)) ** 3))
