"""A long table, with a column for each mode and one of values, as a labelled tensor."""

from collections import Counter
from dataclasses import replace
from math import prod

import numpy as np

from engine.data import limits
from engine.data.arrays.cells import cells_tensor
from engine.data.arrays.tensors import array_dataset, names_samples
from engine.data.cohort.severity import severities
from engine.data.cohort.spirometry import spirometry_columns
from engine.data.cohort.stage_column import has_stage_column
from engine.data.dataset import Dataset, Mode
from engine.data.record import Question, Record, counted, listed
from engine.data.sparse import distinct_cells
from engine.data.tables.formats import note_remarks
from engine.data.tables.table import Column, Table
from engine.data.words import fold, natural_key, number_text, tidy, words_of

_VALUE_NAMES = {
    "value", "values", "val", "wert", "valor", "valeur", "valore", "count", "measurement",
    "intensity", "rating", "result", "reading", "expression", "abundance", "concentration",
}  # fmt: skip


def is_long(table: Table, record: Record) -> bool:
    options = record.options
    if options.layout:
        return options.layout == "long"
    if options.mode_columns or options.value_column:
        return True
    if options.stage_column or options.derive_stage:
        return False
    long = _looks_long(table)
    text = "Each row is read as one " + ("cell of a tensor." if long else "subject.")
    record.guess("layout", "long" if long else "cohort", text, usual=not long)
    return long


def long_dataset(name: str, table: Table, record: Record) -> Dataset:
    record.groups.append("long")
    value = _value_column(table, record)
    keys, label = _mode_columns(table, value, record)
    if value.words:
        value.remarks.append(f'Text such as "{value.words[0][:20]}" was read as missing')
    for key in keys:
        key.remarks = key.remarks and ["Numbers with a unit or a limit were kept as labels"]
    labels, places = zip(*map(_indexed, keys), strict=True)
    note_remarks([value, *keys], record)
    indices = np.column_stack(places)
    whole = (indices >= 0).all(axis=1)
    if not whole.any():
        raise Question("No row names a place in every mode.", "mode_columns", table.columns)
    if not whole.all():
        record.note(f"Left out {counted(int((~whole).sum()), 'row')} with a blank mode column.")
    modes = [Mode(key.name, each) for key, each in zip(keys, labels, strict=True)]
    tensor = cells_tensor(tuple(map(len, labels)), indices[whole], value.numbers[whole], record)
    classes = None
    if label:
        mode = next((n for n, key in enumerate(keys) if _follows(label, key)), None)
        if mode is None:
            message = f"{label.name} cannot be the class: it varies within every mode's entries."
            raise Question(message, "label_column", table.columns)
        names, class_of = _indexed(label)
        rows = np.unique(places[mode], return_index=True)[1][-len(labels[mode]) :]
        classes = [names[index] if index >= 0 else "(none)" for index in class_of[rows]]
        record.options = replace(record.options, sample_mode=mode)
    return array_dataset(name, tensor, record, modes, classes)


def _usable(table: Table) -> list[Column]:
    """Without a row index, and without columns that say the same in every row."""
    columns = [c for c in table.columns.values() if not (c.unnamed and _count(c) == table.rows)]
    varied = [column for column in columns if _count(column) > 1]
    return varied if len(varied) >= 4 else columns


def _count(column: Column) -> int:
    return len(column.levels[0])


def _is_value_name(column: Column) -> bool:
    return "".join(words_of(column.name)) in _VALUE_NAMES


def _likely_value(columns: list[Column]) -> Column | None:
    numeric = [column for column in columns if column.is_numeric]
    named = [column for column in numeric if _is_value_name(column)]
    fractional = [column for column in numeric if not column.is_whole]
    if named or fractional:
        return max(named or fractional, key=_count)
    return numeric[-1] if numeric else None


def _looks_long(table: Table) -> bool:
    if not 4 <= len(table.columns) <= limits.MODES + 2:
        return False
    columns = _usable(table)
    value = _likely_value(columns)
    keys = [column for column in columns if column is not value]
    if value is None or len(keys) < 3 or all(spirometry_columns(table)):
        return False
    staged, keys = has_stage_column(table), _independent(keys)
    if any(not key.is_whole and 2 * _count(key) > table.rows for key in keys):
        return False  # a second measurement
    repeating = all(_count(key) < table.rows for key in keys)
    if _is_value_name(value) and (repeating or not staged):
        return True
    shape = tuple(_count(key) + 1 for key in keys)
    cells = len(distinct_cells(np.column_stack([key.levels[1] + 1 for key in keys]), shape)[0])
    if not repeating or cells < 0.95 * table.rows:
        return False
    fills_grid = 2 * cells >= prod(map(_count, keys))
    return fills_grid or (not staged and len(keys) <= 5 and value is columns[-1])


def _follows(column: Column, key: Column) -> bool:
    """Whether each of the key's entries has one value in the column."""
    pairs = key.levels[1].astype(np.int64) * (_count(column) + 1) + column.levels[1]
    return len(np.unique(pairs)) == len(np.unique(key.levels[1]))


def _independent(keys: list[Column]) -> list[Column]:
    """Without columns that only describe another's entries, as a subject's group does."""
    kept = list(keys)
    for column in sorted(keys, key=lambda key: (_count(key), -keys.index(key))):
        owners = (key for key in kept if key is not column and 2 * _count(key) <= len(key.numbers))
        if len(kept) > 3 and any(_follows(column, key) for key in owners):
            kept.remove(column)
    return kept


def _value_column(table: Table, record: Record) -> Column:
    options = record.options
    if options.value_column:
        value = table.find(options.value_column, "value_column")
        if not value.is_numeric:
            raise Question(f"{value.name} holds no numbers.", "value_column", table.columns)
        return value
    keys = [table.find(name, "mode_columns") for name in options.mode_columns]
    likely = _likely_value([column for column in _usable(table) if column not in keys])
    if likely is None:
        raise Question("Which column holds the values?", "value_column", table.columns)
    record.guess("value_column", likely.name, f"The values are in {likely.name}.")
    return likely


def _mode_columns(
    table: Table, value: Column, record: Record
) -> tuple[list[Column], Column | None]:
    options = record.options
    label = table.find(options.label_column, "label_column") if options.label_column else None
    others = [column for column in _usable(table) if column not in (value, label)]
    keys = [table.find(name, "mode_columns") for name in options.mode_columns]
    if not keys:
        keys = _independent(others)
        names = [key.name for key in keys]
        record.guess("mode_columns", names, f"The modes are {listed(names, 12)}.")
    if len(keys) < 3 or len(set(keys)) < len(keys) or value in keys:
        message = "A long table needs three or more mode columns, and another of values."
        raise Question(message, "mode_columns", table.columns)
    samples = next((key for key in keys if names_samples(key.name)), keys[0])
    spare = [column for column in others if column not in keys]
    classes = [c for c in spare if 1 < _count(c) < _count(samples) and _follows(c, samples)]
    if label is None and classes:
        label = min(classes, key=_count)
        text = f"The classes of {samples.name} are read from {label.name}."
        record.guess("label_column", label.name, text)
    if unused := [name for name, c in table.columns.items() if c not in (*keys, value, label)]:
        record.note(f"Columns that are not used: {listed(unused)}.")
    return keys, label


def _indexed(column: Column) -> tuple[list[str], np.ndarray]:
    """A mode's labels in their natural order, and each row's index into them, or -1."""
    levels, level_of = column.levels
    if not column.words and not column.remarks:
        return [column.level_text(level) for level in levels], level_of
    # Cells as they were written: here "Na" is sodium, and "<5" is not 5.
    assert column.written is not None
    cells = column.written.fill_null("").dictionary_encode()
    texts, text_of = [tidy(text) for text in cells.dictionary.tolist()], cells.indices.to_numpy()
    if (typed := np.array([not text for text in texts])[text_of] & column.present).any():
        numbers, places = np.unique(column.numbers[typed], return_inverse=True)
        text_of = text_of.copy()
        text_of[typed] = len(texts) + places
        texts += map(number_text, numbers)
    labels = sorted(set(texts) - {""}, key=lambda text: (natural_key(text), text))
    if len(labels) <= limits.STAGES and not any(char.isdigit() for char in "".join(labels)):
        found = dict(zip(labels, severities(list(labels)), strict=True))
        if all(each.place is not None for each in found.values()):
            labels.sort(key=lambda label: found[label].sort_key)
    if twins := [text for text, uses in Counter(map(fold, labels)).items() if uses > 1]:
        column.remarks.append(f"Labels that differ only in case ({listed(twins, 3)}) stay apart")
    index = {label: number for number, label in enumerate(labels)}
    return labels, np.array([index.get(text, -1) for text in texts])[text_of]
