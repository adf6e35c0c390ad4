"""Find the columns that say when a row was measured."""

import re

import numpy as np

from engine.data.clinical.variables import is_age
from engine.data.cohort.people import SHARED, People, changing, follows, is_crossed
from engine.data.cohort.roles import FEWEST_IDS, identifier_reason, is_date
from engine.data.dates import clock_hours
from engine.data.record import Record
from engine.data.tables.table import Column, Table
from engine.data.visits.names import UNIT, named_times, without_arm
from engine.data.words import fold, words_of

MOST_PLANNED = 30  # more distinct times than this are no schedule of visits
_VISIT = (
    "visits?|visite|visita|besuch|a?visitn(um)?|visitno|viscode|timepoint|tp|wave|round|phase"
    "|period|session|occasion|event|cycle"
)
_TIME = (
    "times?|(mess)?zeit(punkt)?|tiempo|temps|(obs|chart)time|(study|visit)(day|dy)"
    rf"|(?=..)(?:{UNIT})"
)
# What may stand beside them. "Sleep hours" and "pack years" are measurements.
_BESIDE = (
    "of|in|at|since|from|after|post|the|baseline|bl|study|number|no|nr|num|name|label|id|code|point"
    r"|exam|follow|up|followup|fu|obs|elapsed|sample|collection|redcap|enroll?ment|admission|[dhmwy]"
    r"|randomi[sz]ation|survey|int(erview)?|calendar|assessment|\d"
)
_TITLE = re.compile(rf"(({_BESIDE}) )*({_VISIT}|{_TIME})( ({_BESIDE}|{_VISIT}|{_TIME}))*|t")
_ELAPSED = re.compile(rf"\b(delay|elapsed|since|{_TIME})\b")
_SLOWEST_PULSE = 30  # a column HR that is nearly always above it holds heart rates, not hours
_REPEAT = re.compile(r"rep(licate|eat|etition)?|\w*seq|instance|sample|run|trial|injection")
_NEARLY_ALL = 0.95  # as some times are mistyped
_LEADING = 10  # a table's keys stand among its first columns
_FEWEST_RETURNING = 0.1  # of the subjects; fewer are entered twice, not followed


def time_columns(table: Table, people: People) -> list[Column]:
    """The likeliest first: planned visits, then elapsed times, dates, clock times and ages."""
    if not people.repeat:
        return []
    columns = [column for column in table.columns.values() if column is not people.column]
    ranks = {column: _rank(column) for column in columns}
    least = max(_FEWEST_RETURNING * len(people.ids), 1)
    found = [c for c, rank in ranks.items() if rank and changing(c, people.person_of) >= least]
    found.sort(key=ranks.__getitem__)
    return found + [c for c in columns if c not in found and _is_clock(c, people, found)]


def runs_forward(numbers: np.ndarray, person_of: np.ndarray) -> bool:
    """Whether it hardly ever falls from one of a person's rows to their next."""
    steps = _steps(numbers, person_of)
    return bool(steps.any() and np.mean(steps[steps != 0] > 0) >= _NEARLY_ALL)


def _steps(numbers: np.ndarray, person_of: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(~np.isnan(numbers))
    rows = rows[np.argsort(person_of[rows], kind="stable")]
    return np.diff(numbers[rows])[np.diff(person_of[rows]) == 0]


def _is_clock(column: Column, people: People, named: list[Column]) -> bool:
    """Whether it rises with every row, from one start or under a name with a time in it.

    A child's height rises too, but does neither.
    """
    words, numbers = words_of(column.name), column.numbers
    if np.isnan(numbers).any() or any(map(_REPEAT.fullmatch, words)) or identifier_reason(column):
        return False
    steps = _steps(numbers, people.person_of)
    if not len(steps) or np.mean(steps > 0) < _NEARLY_ALL:
        return False
    is_titled = bool(_ELAPSED.search(" ".join(words)))
    starts = numbers[np.unique(people.person_of, return_index=True)[1]]
    if np.mean(starts == starts.min()) < _NEARLY_ALL:
        return is_titled and not named
    # Beside a named time, only what restates it: a dose that adds up is a measurement.
    return is_titled or not named or follows(column, named[0])


def people_over_time(table: Table, has_id: bool) -> People | None:
    """Whatever its name, a column whose values each recur, once at each of several times."""
    leading = list(table.columns.values())[:_LEADING]
    times = [column for column in leading if _rank(column)]
    for column in (each for each in leading if times and each not in times):
        name = fold(column.name)
        if not column.is_whole or not FEWEST_IDS <= column.level_count <= table.rows / 2:
            continue
        people = People.named_by(column, table.rows)
        # Dates and ages hardly repeat, so any column is crossed with them: more must speak for it.
        is_together = np.count_nonzero(np.diff(people.person_of)) < len(people.ids)
        by_date = is_together and not SHARED.search(name)
        by_age = by_date and not has_id and name.endswith("id")
        for time in times:
            tells = by_age if is_age(time) else by_date or time.level_count <= MOST_PLANNED
            if tells and is_crossed(time, people):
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
        is_hr = column.is_numeric and "hr" in titles[0].split()
        if is_hr and np.nanquantile(column.numbers, 1 - _NEARLY_ALL) > _SLOWEST_PULSE:
            return 0
        if column.level_count == len(column.numbers) and "id" in titles[0].split():
            return 0
        return 1 if few else 2
    if few and len(column.words) > 1 and named_times(list(map(without_arm, column.words))):
        return 2 if all(len(word) > 3 for word in column.words) else 0  # but M1 and M2 are grades
    return 5 if is_age(column) else 0
