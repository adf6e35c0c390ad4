"""Find the columns that say when a row was measured."""

import re

import numpy as np

from engine.data.clinical.variables import is_age
from engine.data.cohort.people import People, changing, is_crossed
from engine.data.cohort.roles import FEWEST_IDS, is_date
from engine.data.dates import clock_hours
from engine.data.record import Record
from engine.data.tables.table import Column, Table
from engine.data.visits.names import UNIT, named_times, without_arm
from engine.data.words import words_of

MOST_PLANNED = 30  # more distinct times than this are no schedule of visits
_VISIT = (
    "visits?|visite|visita|besuch|a?visitn(um)?|visitno|viscode|timepoint|tp|wave|round|phase"
    "|period|session|occasion|event|cycle"
)
_TIME = rf"times?|zeit(punkt)?|tiempo|temps|(obs|chart)time|(study|visit)(day|dy)|(?=..)(?:{UNIT})"
# What may stand beside them. "Sleep hours" and "pack years" are measurements.
_BESIDE = (
    "of|in|at|since|from|after|post|the|baseline|bl|study|number|no|nr|num|name|label|id|code|point"
    r"|exam|follow|up|followup|fu|obs|elapsed|sample|collection|redcap|enroll?ment|admission|[dhmwy]"
    r"|randomi[sz]ation|survey|calendar|assessment|\d"
)
_TITLE = re.compile(rf"(({_BESIDE}) )*({_VISIT}|{_TIME})( ({_BESIDE}|{_VISIT}|{_TIME}))*|t")
_LEADING = 10  # a table's keys stand among its first columns
_FEWEST_RETURNING = 0.1  # of the subjects; fewer are entered twice, not followed


def time_columns(table: Table, people: People) -> list[Column]:
    """The likeliest first: planned visits, then elapsed times, dates, clock times and ages."""
    if not people.repeat:
        return []
    ranks = {c: _rank(c) for c in table.columns.values() if c is not people.column}
    least = max(_FEWEST_RETURNING * len(people.ids), 1)
    found = [c for c, rank in ranks.items() if rank and changing(c, people.person_of) >= least]
    return sorted(found, key=ranks.__getitem__)


def people_over_time(table: Table) -> People | None:
    """Whatever its name, a column whose values each recur, once at each of several times."""
    leading = list(table.columns.values())[:_LEADING]
    times = [column for column in leading if _rank(column) and not is_age(column)]
    for column in (each for each in leading if times and each not in times):
        if column.is_whole and FEWEST_IDS <= column.level_count <= table.rows / 2:
            people = People.named_by(column, table.rows)
            if any(is_crossed(time, people) for time in times):
                return people
    return None


def chosen_times(table: Table, people: People, record: Record) -> list[Column]:
    """The time column, then others that tell the time too. Empty if there is none."""
    found = time_columns(table, people)
    record.choices["time_column"] = [column.name for column in found]
    if not record.options.time_column:
        return found
    asked = table.find(record.options.time_column, "time_column")
    return [asked, *(column for column in found if column is not asked)]


def _rank(column: Column) -> int:
    """0 for a column that is no time."""
    if 2 * np.count_nonzero(column.present) < len(column.numbers):
        return 0
    titles = [" ".join(words_of(title)) for title in (column.name, column.label) if title]
    few = column.level_count <= MOST_PLANNED
    if is_date(column):
        return 3 if clock_hours(column) is None else 4
    if any(map(_TITLE.fullmatch, titles)):
        if titles[0] == "event" and column.level_count <= 2 and column.is_numeric:
            return 0  # an outcome
        if column.level_count == len(column.numbers) and "id" in titles[0].split():
            return 0
        return 1 if few else 2
    if few and len(column.words) > 1 and named_times(list(map(without_arm, column.words))):
        return 2 if all(len(word) > 3 for word in column.words) else 0  # but M1 and M2 are grades
    return 5 if is_age(column) else 0
