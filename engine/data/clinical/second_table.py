"""A second table of outcomes, with its rows matched to the subjects by ID."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from engine.data.cohort.people import find_id_column
from engine.data.options import ReadOptions
from engine.data.record import Question, Record, counted
from engine.data.sources import decompressed, list_files
from engine.data.tables.formats import frame_table, read_table
from engine.data.tables.table import Column, Table
from engine.data.words import fold
from engine.errors import InputError


@dataclass(frozen=True, eq=False)
class SecondTable:
    name: str
    table: Table
    key: Column
    subject_of: np.ndarray  # for each of its rows, an index of the subjects, or -1

    @property
    def matched(self) -> int:
        return len(np.unique(self.subject_of[self.subject_of >= 0]))


def matched_table(ids: list[str], id_name: str | None, record: Record) -> SecondTable:
    """The table that the `outcomes` option gives."""
    name, table = read_second(record.options.outcomes, record.options)
    if id_name is None:
        raise Question(f"Which column holds the IDs by which to match {name}?", "id_column")
    # Its ID is named alike, or as IDs are, or is text: a count or a time could match by chance.
    keys = [column for column in table.columns.values() if fold(column.name) == fold(id_name)]
    keys += [find_id_column(table, Record(ReadOptions())) or next(iter(table.columns.values()))]
    keys += [column for column in table.columns.values() if not column.is_numeric]
    found = [SecondTable(name, table, key, _subject_of(key, ids)) for key in keys]
    second = max(found, key=lambda each: each.matched)
    if not second.matched:
        raise InputError(
            f"No value of {second.key.name} in {name} is one of the subjects' {id_name}. "
            f"Give it a column {id_name}, with the same IDs."
        )
    text = f"{second.matched:,} of {counted(len(ids), 'subject')} were matched in {name}"
    text += f" by {second.key.name}."
    if spare := int((second.subject_of < 0).sum()):
        text += f" It has {counted(spare, 'row')} of no subject here."
    record.note(text)
    return second


def read_second(source: Any, options: ReadOptions) -> tuple[str, Table]:
    shared = tuple(entry for entry in options.missing_values if "=" not in entry)
    record = Record(ReadOptions(missing_values=shared))
    try:
        if hasattr(source, "columns"):
            return "the table of outcomes", frame_table(source, record)
        _, files = list_files(source)
        if len(files) != 1:
            raise InputError("Give one table.")
        name = Path(source).name if isinstance(source, str | PathLike) else files[0].name
        return name, read_table(decompressed(files[0]), record)
    except InputError as error:
        raise InputError(f"The outcomes file cannot be used. {error}") from error


def _subject_of(key: Column, ids: list[str]) -> np.ndarray:
    """An ID matches as written, or else as a spreadsheet may have rewritten it."""
    exact = {text: index for index, text in enumerate(ids)}
    loose: dict[str, int] = {}
    for index, text in enumerate(ids):
        loose[_loosely(text)] = -1 if _loosely(text) in loose else index  # 7 and 007: two people
    texts = key.texts(np.arange(len(key.numbers)))
    return np.array([exact.get(text, loose.get(_loosely(text), -1)) for text in texts])


def _loosely(text: str) -> str:
    whole = re.fullmatch(r"0*(\d+)(\.0*)?", text)
    return whole[1] if whole else re.sub(r"[ _/-]+", "-", fold(text))
