"""A list of cells, from a long table or a .tns file, as an array or a SparseTensor."""

import io
import re
from functools import partial
from itertools import islice
from math import prod

import numpy as np

from engine.data import limits
from engine.data.arrays.tensors import array_dataset
from engine.data.dataset import Dataset
from engine.data.record import Question, Record, counted
from engine.data.sources import File, parsing
from engine.errors import InputError
from engine.tensors.sparse import SparseTensor, distinct_cells

_DATA_LINE = re.compile(r"\s*[^\s#%]")


def cells_tensor(
    shape: tuple[int, ...], indices: np.ndarray, values: np.ndarray, record: Record
) -> np.ndarray | SparseTensor:
    """Sparse when under half the cells are listed, so the cost follows the listed cells."""
    limits.require(len(shape), limits.MODES, "Modes")
    indices, values = one_value_each(shape, indices, values, record)
    size, unlisted = prod(shape), record.options.unlisted
    is_sparse = 2 * len(values) < size
    if unlisted is None and is_sparse:
        raise Question(
            f"Only {len(values):,} of the {size:,} cells are listed. Are the unlisted cells "
            "missing (never measured) or zero? The two give very different fits.",
            "unlisted",
        )
    if unlisted is None and len(values) < size:
        text = f"Read {counted(size - len(values), 'unlisted cell')} as missing, not as zero."
        record.guess("unlisted", "missing", text)
    elif len(values) < size:
        record.note(f"The {size - len(values):,} unlisted cells are {unlisted}.")
    tensor = SparseTensor(shape, indices, values, "zero" if unlisted == "zero" else "missing")
    return tensor if is_sparse else tensor.to_dense()


def tns_dataset(name: str, file: File, record: Record) -> Dataset:
    """FROSTT's format: on each line a cell's indices, counted from 1, then its value."""
    with parsing(file.name, "a .tns file"):
        declared, rows = _tns_rows(file)
    if rows.shape[1] < 4:
        raise InputError(f"Each line of {file.name} needs three or more indices and a value.")
    places = rows[:, :-1]
    if not np.isfinite(places).all() or (places % 1).any() or places.min() < 0:
        raise InputError(f"The indices in {file.name} must be whole numbers, counted from 1.")
    limits.require(int(places.max()), limits.MODE_LENGTH, "Indices in one mode")
    indices = places.astype(np.int64)
    if indices.min() == 0:
        record.note("An index is 0, so the indices are counted from 0 rather than from 1.")
    else:
        indices -= 1
    shape = tuple((indices.max(axis=0) + 1).tolist())
    if declared:
        if len(declared) != len(shape) or np.greater(shape, declared).any():
            raise InputError(f"The cells of {file.name} do not fit its declared shape {declared}.")
        shape = declared
    return array_dataset(name, cells_tensor(shape, indices, rows[:, -1].copy(), record), record)


def _tns_rows(file: File) -> tuple[tuple[int, ...], np.ndarray]:
    """The declared shape, if there is one, and the cells."""
    with io.TextIOWrapper(file.open(), "utf-8-sig", "replace") as text:
        lines = iter(partial(text.readline, limits.LINE_LETTERS), "")
        listed = ((number, line) for number, line in enumerate(lines) if _DATA_LINE.match(line))
        split = ((number, line.split("#")[0].split()) for number, line in listed)
        top = list(islice((each for each in split if each[1] != ["sptensor"]), 4))
    if not top:
        raise InputError(f"{file.name} lists no cells.")
    # Some tools begin with the number of modes (and of cells), then the shape.
    declared: tuple[int, ...] = ()
    if len(top) > 2 and len(top[0][1]) <= 2:
        declared = tuple(map(int, top[1][1]))
        top = top[3:] if len(top[2][1]) == 1 else top[2:]
    file.require_cells(len(top[0][1]), 4 * limits.TABLE_CELLS, "Numbers listed")
    comments = (
        ("#", "%") if any(b"%" in block for block in file.blocks()) else "#"
    )  # one is quicker
    with io.TextIOWrapper(file.open(), "utf-8-sig", "replace") as text:
        return declared, np.loadtxt(text, skiprows=top[0][0], comments=comments, ndmin=2)


def one_value_each(
    shape: tuple[int, ...], indices: np.ndarray, values: np.ndarray, record: Record
) -> tuple[np.ndarray, np.ndarray]:
    record.groups.append("cells")
    first, place = distinct_cells(indices, shape)
    if len(first) == len(values):
        return indices, values
    repeated, how = int((np.bincount(place) > 1).sum()), record.options.duplicates
    if how is None:
        raise Question(
            f"The list repeats {counted(repeated, 'cell')}. Should duplicates be averaged or "
            "added up?",
            "duplicates",
        )
    record.note(f"Took the {how} in {counted(repeated, 'cell')} listed more than once.")
    counts = np.bincount(place, ~np.isnan(values))
    totals = np.where(counts > 0, np.bincount(place, np.where(np.isnan(values), 0, values)), np.nan)
    return indices[first], totals / np.maximum(counts, 1) if how == "mean" else totals
