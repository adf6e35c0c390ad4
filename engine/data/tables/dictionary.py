"""A data dictionary: a table of column names and their labels."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.data.options import ReadOptions
from engine.data.record import Record
from engine.data.sources import decompressed, list_files
from engine.data.tables.formats import read_table
from engine.data.tables.table import Table
from engine.data.words import fold, words_of
from engine.errors import InputError

_LABEL_WORDS = {
    "label", "description", "desc", "meaning", "definition", "question", "title", "beschreibung",
    "bezeichnung", "etiqueta", "descripcion", "libelle",
}  # fmt: skip


def apply_dictionary(table: Table, source: Any, record: Record) -> None:
    """Label the table's columns from a file or a mapping. These labels win over the file's own."""
    columns = {fold(name): column for name, column in table.columns.items()}
    pairs = source.items() if isinstance(source, dict) else _pairs(source, set(columns))
    labels: dict[str, str] = {}
    for name, label in pairs:
        if label and fold(name) in columns:
            labels.setdefault(fold(name), label)
    if not labels:
        raise InputError(
            "The dictionary labels none of the table's columns. It needs a column of their names "
            "and a column of labels."
        )
    for name, label in labels.items():
        columns[name].label = label
    record.note(f"The dictionary labels {len(labels):,} of {len(table.columns):,} columns.")


def _pairs(source: Any, known: set[str]) -> list[tuple[str, str]]:
    _, files = list_files(source)
    options = ReadOptions(decimal="point")
    try:
        book = read_table(decompressed(files[0]), Record(options))
        if any(fold(name) in known for name in book.columns) and len(book.columns) == 2:
            book = read_table(decompressed(files[0]), Record(replace(options, header_row=0)))
    except InputError as error:
        raise InputError(f"The dictionary cannot be used. {error}") from error
    texts = {name: column.texts(np.arange(book.rows)) for name, column in book.columns.items()}
    names = texts.pop(max(texts, key=lambda name: len(known & set(map(fold, texts[name])))))
    if not texts:
        return []
    titled = [name for name in texts if _LABEL_WORDS & set(words_of(name))]
    wordiest = max(titled or texts, key=lambda name: len(set(texts[name])))
    return list(zip(names, texts[wordiest], strict=True))
