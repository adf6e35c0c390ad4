"""The one reader: whatever is given, to a dataset."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from engine.data.arrays.cells import tns_dataset
from engine.data.arrays.images import IMAGE_SUFFIXES, images_dataset
from engine.data.arrays.long_columns import is_long
from engine.data.arrays.long_table import long_dataset
from engine.data.arrays.tensors import array_dataset, array_file_dataset, labelled_dataset
from engine.data.arrays.variables import array_format
from engine.data.cohort.build import cohort_dataset
from engine.data.dataset import Dataset
from engine.data.options import ReadOptions
from engine.data.record import Question, Record, counted, listed
from engine.data.sources import File, decompressed, inner_suffix, list_files, parsing
from engine.data.tables.dictionary import apply_dictionary
from engine.data.tables.formats import frame_table, read_table
from engine.data.tables.table import Table
from engine.data.visits.build import visits_dataset
from engine.data.visits.find import asks_for_visits, find_records
from engine.data.words import find_name
from engine.errors import InputError, InputWarning
from engine.tensors.sparse import SparseTensor

_DATA_SUFFIXES = {
    ".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet",
    ".pq", ".sav", ".zsav", ".por", ".dta", ".sas7bdat", ".xpt", ".npy", ".npz", ".mat", ".h5",
    ".hdf5", ".tns",
}  # fmt: skip
_OTHER_ARCHIVES = {".tar", ".tgz", ".7z", ".rar"}
_ABOUT_THE_DATA = re.compile(r"readme|licen[cs]e|codebook|dictionary", re.IGNORECASE)


def read_dataset(
    source: Any, options: ReadOptions | None = None, dictionary: Any = None
) -> Dataset:
    """Read a table, images or an array as a labelled tensor.

    Parameters
    ----------
    source : a path to a file or a folder, an upload (with `name` and `getvalue`), a list of those,
        an array, a SparseTensor, a pandas DataFrame or an xarray DataArray.
    options : how to read it. Whatever is left unset is guessed.
    dictionary : a file or a mapping that labels a table's columns.

    Returns
    -------
    Dataset : the `tensor`, its `modes`, and `notes` on what was guessed or done.

    Raises
    ------
    Question : an option must settle how to read it. Other faults raise `InputError`.

    Examples
    --------
    >>> import numpy as np
    >>> from engine import ReadOptions, read_dataset
    >>> dataset = read_dataset(np.ones((4, 3, 2)), ReadOptions(sample_mode=2))
    >>> dataset.modes[dataset.sample_mode].labels
    ['1', '2']
    """
    record = Record(options or ReadOptions())
    dataset = read_recorded(source, record, dictionary)
    for text in unused_notes(record, dictionary):
        warnings.warn(text, InputWarning, stacklevel=2)
    return dataset


def read_recorded(source: Any, record: Record, dictionary: Any = None) -> Dataset:
    """`record` keeps what was learned of the source even if the reading stops at a question."""
    dataset = read_source(source, record, dictionary)
    return replace(dataset, notes=[*dataset.notes, *unused_notes(record, dictionary)])


def unused_notes(record: Record, dictionary: Any) -> list[str]:
    is_spare = dictionary is not None and "table" not in record.groups
    return (
        record.unused()
        + ["The dictionary is not used, because these data are no table."] * is_spare
    )


def read_source(source: Any, record: Record, dictionary: Any = None) -> Dataset:
    if hasattr(source, "dims") and hasattr(source, "coords") and hasattr(source, "shape"):
        record.groups.append("array")
        return labelled_dataset("array", source, record)
    if isinstance(source, np.ndarray | SparseTensor):
        return array_dataset("array", source, record)
    if is_frame(source):
        return _table_dataset("table", frame_table(source, record), record, dictionary)
    name, files = list_files(source)
    if images := image_files(files, record):
        return images_dataset(name, images, record)
    file = data_file(name, files, record)
    if file.suffix == ".tns":
        return tns_dataset(name, file, record)
    with parsing(file.name, "a file"):
        kind = array_format(file)
    if kind:
        return array_file_dataset(name, file, kind, record)
    return _table_dataset(name, read_table(file, record), record, dictionary)


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "reset_index")


def image_files(files: list[File], record: Record) -> list[File]:
    """The images, if they are what the files are about."""
    images = [file for file in files if file.suffix in IMAGE_SUFFIXES]
    if record.options.member or len(images) <= len(list(_candidates(files))):
        return []
    if others := [file.name for file in files if file.suffix not in IMAGE_SUFFIXES]:
        record.note(f"Skipped {counted(len(others), 'file')} of other kinds: {listed(others, 3)}.")
    return images


def data_file(name: str, files: list[File], record: Record) -> File:
    """The one file to read, decompressed."""
    catalogue = next((file for file in files if file.suffix == ".sas7bcat"), None)
    if len(files) > 1:
        record.groups.append("archive")
        by_name = {file.name: file for file in files}
        record.choices["member"] = list(by_name)
        found = [file.name for file in _candidates(files)]
        if asked := record.options.member:
            found = [find_name(asked, by_name, "file", "member")]
        elif len(found) > 1:
            raise Question(f"Which file holds the data: {listed(found)}?", "member", found)
        elif not found:
            raise InputError(f"{name} holds no table, array or images: {listed(by_name)}.")
        else:
            record.guess("member", found[0], f"The file {found[0]} was read.")
        files = [by_name[found[0]]]
    if inner_suffix(files[0]) in _OTHER_ARCHIVES:
        raise InputError(f"{files[0].name} is an archive of another kind. Unpack it, or use zip.")
    return replace(decompressed(files[0]), catalogue=catalogue)


def _candidates(files: list[File]) -> Iterator[File]:
    for file in files:
        is_aside = _ABOUT_THE_DATA.search(file.name.rpartition("/")[2])
        if inner_suffix(file) in _DATA_SUFFIXES and not is_aside:
            yield file


def _table_dataset(name: str, table: Table, record: Record, dictionary: Any) -> Dataset:
    if dictionary is not None:
        apply_dictionary(table, dictionary, record)
    options = record.options
    record.groups.append("missing")
    # The clinical preset prefers visits to a long table; without it, they come after.
    prefers_visits = asks_for_visits(record) or (
        options.is_clinical and not (options.layout or options.mode_columns or options.unlisted)
    )
    if not prefers_visits and is_long(table, record):
        return long_dataset(name, table, record)
    if (prefers_visits or not options.layout) and (records := find_records(table, record)):
        return visits_dataset(name, records, record)
    if prefers_visits and is_long(table, record):
        return long_dataset(name, table, record)
    return cohort_dataset(name, table, record)
