"""One row for each person, from a table in which some have several."""

from dataclasses import replace

import numpy as np

from engine.data.clinical.variables import find_sex, is_age
from engine.data.cohort.codes import suspect_codes
from engine.data.cohort.encoding import MOST_LEVELS
from engine.data.cohort.people import People, changing, first_rows, is_crossed, taken, without_codes
from engine.data.cohort.stage_column import has_stage_column
from engine.data.record import Record, counted
from engine.data.tables.table import Column, Table
from engine.data.visits.time_column import time_columns
from engine.data.visits.timeline import read_timeline

_SLIPS = 0.2  # of repeated IDs: more with two sexes than this are no slips of typing


def are_strangers(table: Table, people: People, stage: Column | None) -> bool:
    """Whether rows that share an ID are different people, as when each group counts from 1."""
    repeated = int((np.bincount(people.person_of) > 1).sum())
    sex = find_sex(table)
    if sex and changing(without_codes(sex), people.person_of) > max(_SLIPS * repeated, 1):
        return True
    if (
        stage is None
        or not all(map(is_age, time_columns(table, people)))
        or not is_crossed(stage, people)
    ):
        return False
    return has_stage_column(Table({stage.name: stage}, table.rows))


def one_row_each(
    table: Table, people: People, stage: Column | None, record: Record
) -> tuple[Table, dict[str, str]]:
    """The table with a row for each of `people`, and the columns that only told rows apart."""
    assert people.column
    person_of, count = people.person_of, len(people.ids)
    sizes = np.bincount(person_of)
    text = (
        f"Repeated subject IDs: {counted(int((sizes > 1).sum()), 'value')} of {people.column.name} "
        f"in {sizes[sizes > 1].sum():,} rows. So that no one counts twice, "
    )
    times = [column for column in time_columns(table, people) if column is not stage]
    order = np.arange(table.rows)
    if times:  # a mean over visits would tell of what came later
        order = np.argsort(read_timeline(times[:1], person_of, record).places, kind="stable")
        text += (
            f"only each subject's first {times[0].name} is used. The visits layout uses them all."
        )
        record.guess("layout", "cohort", text)
    else:
        text += (
            "each subject's measurements are averaged, and categories come from their first row."
        )
        record.note(text)
    first = first_rows(order, person_of, count)
    columns = {name: taken(column, first) for name, column in table.columns.items()}
    if stage and (moved := changing(stage, person_of)):
        record.note(f"{stage.name} differs within {counted(moved, 'subject')}: the first counts.")
    if not times and not record.options.derive_stage:
        alike = (
            order if stage is None else order[stage.levels[1] == stage.levels[1][first][person_of]]
        )
        for name, column in table.columns.items():
            if column is not people.column and column is not stage:
                columns[name] = _merged(column, alike, person_of, count)
    return Table(columns, count), dict.fromkeys(
        (c.name for c in times[:1]), "the time of the visit"
    )


def _merged(column: Column, rows: np.ndarray, person_of: np.ndarray, count: int) -> Column:
    first = taken(column, first_rows(rows[column.present[rows]], person_of, count))
    if not column.is_numeric or (column.is_whole and column.level_count <= MOST_LEVELS):
        return first
    numbers = column.numbers[rows]
    real = ~np.isnan(numbers) & ~np.isin(numbers, suspect_codes(column.numbers))
    sums, sizes = (np.bincount(person_of[rows][real], w, count) for w in (numbers[real], None))
    means = np.where(sizes > 0, sums / np.maximum(sizes, 1), first.numbers)
    return replace(first, numbers=means, written=None, words=[], word_of=None)
