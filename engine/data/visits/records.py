"""Every layout of visits in one form: rows that each have a person and a time."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from engine.data.arrays.long_labels import written_labels
from engine.data.cohort.people import People, changing, follows, taken
from engine.data.cohort.roles import AN_ID, is_value_name, reason_to_drop
from engine.data.record import Question, Record, counted, listed
from engine.data.tables.table import Column, Table, name_columns
from engine.data.words import words_of

_NAME_WORDS = re.compile(
    r"param(eter|cd)?|test(cd)?|lbtest(cd)?|analyte|name|variable|measure(ment)?|(bio)?marker|item"
    r"|itemid|lab|feature|assay|concept|loinc"
)
_REDCAP_OWN = re.compile(  # as it exports names, and as it exports labels
    r"redcap_(repeat_\w+|survey_identifier)|\w+_(complete|timestamp)"
    r"|Repeat (Instrument|Instance)|Survey (Identifier|Timestamp).*|Complete\?.*"
)
_RESULT = re.compile(r"aval|\w\wstresn|valuenum|value|result")  # CDISC's and MIMIC's among them
_ROWS_A_VISIT = 1.5  # at least, on average, in a table with a row for each measurement
_TOLD_APART = 0.8  # of such a table's rows differ in their person, time or name


@dataclass(frozen=True, eq=False)
class Records:
    layout: str  # in words, for a note
    people: People  # whose each row is
    times: list[Column]  # the time column, then any that tell the time too
    columns: dict[str, Column]  # all but the ID
    # A column listed here has cells for these rows alone: it was not asked for in the others.
    rows_of: dict[str, np.ndarray] = field(default_factory=dict)
    layout_columns: dict[str, str] = field(default_factory=dict)  # each with what it is for
    sparse: bool = False  # a row for each measurement: no row means that none was due

    def rows(self, name: str) -> np.ndarray:
        return self.rows_of[name] if name in self.rows_of else np.arange(len(self.people.person_of))


def row_records(
    table: Table, people: People, times: list[Column], record: Record
) -> Records | None:
    """A row for each visit or for each measurement. None if the table has yet more modes."""
    assert people.column
    if unnamed := int((~people.column.present).sum()):  # each may be anyone's visit
        record.note(f"Left out {counted(unnamed, 'row')} with nothing in {people.id_name}.")
        rows = np.flatnonzero(people.column.present)
        table = Table({name: taken(each, rows) for name, each in table.columns.items()}, len(rows))
        kept, person_of = np.unique(people.person_of[rows], return_inverse=True)
        named = People(table.columns[people.column.name], [people.ids[n] for n in kept], person_of)
        return row_records(table, named, [table.columns[each.name] for each in times], record)
    columns = {n: c for n, c in table.columns.items() if c is not people.column}
    layout_columns = {people.column.name: AN_ID}
    layout_columns |= {column.name: "the time of the visit" for column in times}
    moments = people.person_of * (times[0].level_count + 1) + times[0].levels[1]
    visit_of = np.unique(moments, return_inverse=True)[1]
    if is_redcap := any(n in columns for n in ("redcap_event_name", "Event Name", "Complete?")):
        layout_columns |= {
            name: "REDCap's own column" for name in columns if _REDCAP_OWN.fullmatch(name)
        }
    options, visits = record.options, visit_of.max() + 1
    asked = options.name_column or options.value_column
    if asked or (table.rows >= _ROWS_A_VISIT * visits and not is_redcap):
        free = [c for n, c in columns.items() if n not in layout_columns and changing(c, visit_of)]
        if found := _name_and_value(table, free, visit_of, record):
            name, value = found
            others = [c for c in free if c.words and c not in found and not reason_to_drop(c)]
            if not (asked or options.layout) and any(_is_mode(c, name, visit_of) for c in others):
                return None
            reason = f"it describes single measurements, as {name.name} does"
            layout_columns |= {column.name: reason for column in free}
            records = Records("", people, times, columns, layout_columns=layout_columns)
            return _measurements(records, name, value, record)
    return Records("a row for each visit", people, times, columns, layout_columns=layout_columns)


def _name_and_value(
    table: Table, free: list[Column], visit_of: np.ndarray, record: Record
) -> tuple[Column, Column] | None:
    """`free` are the columns that differ between the rows of one visit."""
    options = record.options
    numeric = [c for c in free if c.is_numeric and not reason_to_drop(c)]
    values = [c for c in free if is_value_name(c)] or [c for c in numeric if not _is_name(c)]
    if options.value_column:
        values = [table.find(options.value_column, "value_column")]
    names = [
        c for c in free if c not in values and (c.words or _is_name(c)) and not reason_to_drop(c)
    ]
    names.sort(key=lambda c: (not _is_name(c), -_cells(visit_of, c), not c.words))
    if options.name_column:
        names = [table.find(options.name_column, "name_column")]
    if names and len(values) > 1:  # limits of normal go with the name
        values = [column for column in values if not follows(column, names[0])]
    if len(values) > 1 and names and _is_name(names[0]):
        values = [c for c in values if any(map(_RESULT.fullmatch, words_of(c.name)))] or values
    if names and len(values) == 1 and names[0] is not values[0]:
        record.uses |= {"name_column", "value_column"}
        text = (
            f"Measurements are named by {names[0].name}, and their values are in {values[0].name}."
        )
        record.guess("name_column", names[0].name, text)
        record.guess("value_column", values[0].name, text)
        return names[0], values[0]
    if options.name_column or options.value_column:
        option, what = ("value_column", "values") if names else ("name_column", "names")
        raise Question(f"Which column holds the measurements' {what}?", option, table.columns)
    return None


def _is_name(column: Column) -> bool:
    return any(map(_NAME_WORDS.fullmatch, words_of(column.name))) and column.is_whole


def _cells(visit_of: np.ndarray, *keys: Column) -> int:
    """How many combinations of a visit and these columns occur."""
    for key in keys:
        pairs = visit_of * (key.level_count + 1) + key.levels[1]
        visit_of = np.unique(pairs, return_inverse=True)[1]
    return int(visit_of.max()) + 1


def _is_mode(column: Column, name: Column, visit_of: np.ndarray) -> bool:
    """Whether it tells apart measurements that are otherwise repeats, as a stimulus does."""
    return _cells(visit_of, name) < _TOLD_APART * _cells(visit_of, name, column)


def _measurements(records: Records, name: Column, value: Column, record: Record) -> Records:
    """A column for each name, with a cell for each of its rows."""
    labels, label_of = written_labels(name, record)
    order = np.argsort(label_of, kind="stable")
    unnamed, *groups = np.split(order, np.searchsorted(label_of[order], np.arange(len(labels))))
    if len(unnamed):
        record.note(f"Left out {counted(len(unnamed), 'row')} with nothing in {name.name}.")
    own = {
        replace(taken(value, rows), name=label, label=""): rows
        for label, rows in zip(labels, groups, strict=True)
    }
    for unit in records.columns.values():
        if {"unit", "units", "uom", "valueuom"} & set(words_of(unit.name)):
            mixed = [c.name for c, rows in own.items() if taken(unit, rows).level_count > 1]
            if mixed:
                record.note(
                    f"{listed(mixed)} came in more than one {unit.name}: none was converted."
                )
    shared = [c for c in records.columns.values() if c is not name and c is not value]
    columns = name_columns([*shared, *own], record)
    for column in own:
        column.leading = False
    layout_columns = {
        n: why for n, why in records.layout_columns.items() if n not in (name.name, value.name)
    }
    rows_of = {column.name: rows for column, rows in own.items()}
    return replace(
        records,
        layout="a row for each measurement",
        columns=columns,
        rows_of=rows_of,
        layout_columns=layout_columns,
        sparse=True,
    )
