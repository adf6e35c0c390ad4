"""One row a subject, with the visit in each column's name or in a row above it."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa

from engine.data.cohort.people import People
from engine.data.cohort.roles import AN_ID, is_date
from engine.data.options import ReadOptions
from engine.data.record import Record
from engine.data.tables.numbers import parse_columns
from engine.data.tables.table import Column, Table
from engine.data.visits.names import UNIT, in_order, named_times
from engine.data.visits.records import Records
from engine.data.visits.time_column import time_columns
from engine.data.words import fold

_GAP = r"[ _.-]"
_VISIT = (
    rf"(?:p|v|t|tp|fu|visit|phase|wave|time|round|{UNIT}){_GAP}?\d+|\d+{_GAP}?(?:{UNIT})"
    rf"|bl|base(?:line)?|screening|fu|follow{_GAP}?up|final"
)
# These may as well be a questionnaire's items, or spirometry before and after an inhaler.
_MAYBE_VISIT = r"\d+|pre|post|before|after"
_FIRST = "baseline"  # FEV1 beside FEV1_P2
_SHARE = 1 / 3  # of a table's columns repeat by visit, if it is read so unasked

Grid = dict[str, dict[str, Column]]  # measure → visit → column


def wide_records(table: Table, people: People, asked: bool, record: Record) -> Records | None:
    """None unless measures repeat over visits; if not `asked`, a good part of the table must."""
    columns = [column for column in table.columns.values() if column is not people.column]
    grids = [_by_heading(columns), _by_affix(columns, _VISIT)]
    if asked and not any(grids):
        grids += [_by_affix(columns, f"{_VISIT}|{_MAYBE_VISIT}", gap) for gap in ("+", "*")]
    grid = next(filter(None, grids), {})
    used = {column for visits in grid.values() for column in visits.values()}
    if not grid or not (asked or (len(grid) > 1 and len(used) >= _SHARE * len(columns))):
        return None
    visits = list(dict.fromkeys(visit for each in grid.values() for visit in each))
    grid = _as_named(grid, in_order(visits), record)
    used = {column for each in grid.values() for column in each.values()}
    rows = np.arange(table.rows)
    found, rows_of = {}, {}
    for column in columns:
        if column not in used:
            found[column.name], rows_of[column.name] = (
                column,
                rows + table.rows * visits.index(in_order(visits)[0]),
            )
    for measure, by_visit in grid.items():
        name = f"{measure} (by visit)" if measure in found else measure
        found[name] = _stacked(name, list(by_visit.values()))
        rows_of[name] = np.concatenate([rows + table.rows * visits.index(v) for v in by_visit])
    time = Column(
        "visit", np.full(table.rows * len(visits), np.nan), pa.array(np.repeat(visits, table.rows))
    )
    parse_columns([time], Record(ReadOptions(decimal="point")))
    people = replace(people, person_of=np.tile(people.person_of, len(visits)))
    whole = {
        n: c for n, c in found.items() if np.array_equal(rows_of[n], np.arange(len(time.numbers)))
    }
    clocks = time_columns(Table(whole, len(time.numbers)), people)
    layout_columns = {column.name: "the time of the visit" for column in clocks}
    layout_columns |= {people.column.name: AN_ID} if people.column else {}
    return Records(
        "a column for each measure and visit",
        people,
        [time, *clocks],
        found,
        rows_of,
        layout_columns,
    )


def _as_named(grid: Grid, visits: list[str], record: Record) -> Grid:
    """The grid without the single columns that options name, such as FEV1_P2 as the outcome.

    As the stage or a covariate, the first visit's column stands for its measure.
    """
    firsts = {fold(each[min(each, key=visits.index)].name): name for name, each in grid.items()}
    options = record.options
    record.options = options = replace(
        options,
        stage_column=firsts.get(fold(options.stage_column or ""), options.stage_column),
        adjust_for=tuple(firsts.get(fold(name), name) for name in options.adjust_for),
    )
    names = [options.outcome, options.follow_up, options.stage_column]
    single = {fold(name or "") for name in [*names, *options.adjust_for, *options.exclude]}
    single -= set(map(fold, grid))
    kept = {
        measure: {visit: c for visit, c in each.items() if fold(c.name) not in single}
        for measure, each in grid.items()
    }
    return {measure: each for measure, each in kept.items() if each}


def _by_heading(columns: list[Column]) -> Grid:
    pairs = {column: (column.measure, column.heading) for column in columns if column.heading}
    below, above = ({pair[n] for pair in pairs.values()} for n in (0, 1))
    if _are_visits(below) and not _are_visits(above):
        pairs = {column: pair[::-1] for column, pair in pairs.items()}
    return _grid(pairs)


def _are_visits(names: set[str]) -> bool:
    if all(re.fullmatch(f"{_VISIT}|{_MAYBE_VISIT}", fold(name)) for name in names):
        return True
    return named_times(list(names)) is not None or is_date(
        Column("", np.array([np.nan]), words=list(names))
    )


def _by_affix(columns: list[Column], visit: str, gaps: str = "+") -> Grid:
    """With `gaps` as "*", a suffix may follow the measure directly: bmi1, bmiV2."""
    forms = (
        rf"(?P<measure>.+?)(?:{_GAP}{gaps}|{_GAP}*\()(?P<visit>{visit})\)?",
        rf"(?P<visit>{visit}){_GAP}+(?P<measure>.+)",
    )
    grids = []
    for form in (re.compile(each, re.IGNORECASE) for each in forms):
        found = {column: form.fullmatch(column.name) for column in columns}
        pairs = {c: (parts["measure"], parts["visit"]) for c, parts in found.items() if parts}
        measures = {fold(measure) for measure, _ in pairs.values()}
        bare = {c: (c.name, _FIRST) for c in columns if c not in pairs and fold(c.name) in measures}
        grids.append(_grid(bare | pairs))
    return max(grids, key=len)


def _grid(pairs: dict[Column, tuple[str, str]]) -> Grid:
    """The measures that have two visits or more, under the first spelling of each name."""
    grid: Grid = defaultdict(dict)
    spelling: dict[str, str] = {}
    for column, names in pairs.items():
        measure, visit = (spelling.setdefault(fold(name), name) for name in names)
        grid[measure].setdefault(visit, column)
    return {measure: visits for measure, visits in grid.items() if len(visits) > 1}


def _stacked(name: str, parts: list[Column]) -> Column:
    """The columns one under another."""
    place: dict[str, int] = {}
    word_of = []
    for part in parts:
        indices = np.array([*(place.setdefault(word, len(place)) for word in part.words), -1])
        word_of.append(
            indices[np.full(len(part.numbers), -1) if part.word_of is None else part.word_of]
        )
    labels = {part.label for part in parts}
    return Column(
        name,
        np.concatenate([part.numbers for part in parts]),
        words=list(place),
        word_of=np.concatenate(word_of) if place else None,
        label=labels.pop() if len(labels) == 1 else "",
        value_labels=parts[0].value_labels,
        ordered=parts[0].ordered,
        is_date=parts[0].is_date,
        remarks=list(dict.fromkeys(remark for part in parts for remark in part.remarks)),
    )
