"""A follow-up that is given as dates, in days."""

import re

import numpy as np

from engine.data.cohort.roles import is_date
from engine.data.dates import date_days
from engine.data.record import Question, Record, listed
from engine.data.tables.table import Column
from engine.data.words import fold, words_of

# The likeliest first. A date of birth or of diagnosis would count years before the measurements.
_STARTS = (
    re.compile(r"\b(enrol|baseline|start|entry|index|randomi|inclusion|recruit|admi[st])"),
    re.compile(r"^(?!.*\b(last|final|end)\b).*\b(visit|exam|consent)|^date$"),
)


def days_followed(
    end: Column, event: Column, owners: dict[Column, np.ndarray], count: int, record: Record
) -> Column:
    """In the rows of `event`: the days from each subject's start to the event's date, or to `end`.

    `owners` gives each cell of each column one of `count` subjects, or -1.
    """

    def days(column: Column) -> np.ndarray:
        found = date_days(column, record)
        if found is None:
            raise Question(f"{column.name} holds clock times, without their dates.", "follow_up")
        return np.append(found, np.nan)[column.levels[1]]

    def each_subjects(column: Column, pick: np.ufunc) -> np.ndarray:
        picked, known = np.full(count + 1, np.nan), owners[column] >= 0
        pick.at(picked, owners[column][known], days(column)[known])
        return picked[owners[event]]

    start = _start([c for c in owners if c not in (end, event) and c.present.any()], end)
    last = days(end) if owners[end] is owners[event] else each_subjects(end, np.fmax)
    if is_date(event):
        last = np.where(event.present, days(event), last)
    record.note(f"Follow-up is counted in days from {start.name} to {end.name}.")
    return Column(end.name, last - each_subjects(start, np.fmin), label="days")


def _start(columns: list[Column], end: Column) -> Column:
    dates = {fold(column.name): column for column in columns if is_date(column)}.values()
    for title in _STARTS:
        found = [column for column in dates if title.search(" ".join(words_of(column.name)))]
        if len(found) == 1:
            return found[0]
        if found:
            break
    doubt = f"It may start at {listed(c.name for c in found)}" if found else "No start was found"
    raise Question(
        f"{end.name} is a date. {doubt}. Give the follow-up as a number, or have one column such "
        "as start_date.",
        "follow_up",
    )
