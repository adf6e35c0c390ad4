"""Dates and clock times, as they are written in tables, as numbers."""

import re
from collections.abc import Sequence

import numpy as np

from engine.data.cohort.roles import EIGHT_DIGIT_DATES, is_date
from engine.data.record import Question, Record, quoted_cell
from engine.data.tables.table import Column
from engine.data.words import fold

_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)((?:[ t].*)?)")
SPREADSHEET_1970 = 25_569  # the day number that spreadsheets give 1 January 1970
_LAST_OF_THIS_CENTURY = 68  # in a year of two digits, as POSIX has it


def clock_hours(column: Column) -> np.ndarray | None:
    """For each of the column's levels, 6:30 as 6.5; None unless most are such times."""
    found = [isinstance(each, str) and _CLOCK.fullmatch(fold(each)) for each in column.levels[0]]
    if 2 * sum(map(bool, found)) <= len(found):
        return None
    hours = np.full(len(found), np.nan)
    for index, parts in enumerate(found):
        if parts:
            hour = int(parts[1]) % 12 + 12 * (parts[4] == "p") if parts[4] else int(parts[1])
            hours[index] = hour + int(parts[2]) / 60 + float(parts[3] or 0) / 3600
    return hours


def date_days(column: Column, record: Record, order_only: bool = False) -> np.ndarray | None:
    """For each of the column's levels, days since 1970 or NaN; None if it holds no dates."""
    if not is_date(column) or clock_hours(column) is not None:
        return None
    levels = column.levels[0]
    if not column.is_numeric:
        return text_days(list(map(str, levels)), column.name, record, order_only)
    numbers = np.array([np.nan if isinstance(level, str) else level for level in levels])
    if EIGHT_DIGIT_DATES[0] <= np.nanmedian(numbers) <= EIGHT_DIGIT_DATES[1]:
        return _days([f"{number:.0f}" for number in numbers])
    if np.nanmedian(numbers) > EIGHT_DIGIT_DATES[1]:
        return numbers / 86_400  # seconds
    return numbers - SPREADSHEET_1970


def text_days(texts: Sequence[str], name: str, record: Record, order_only: bool) -> np.ndarray:
    """With `order_only`, day and month are asked for only if the dates' order hangs on them."""
    found = [_YEAR_LAST.fullmatch(fold(text)) for text in texts]

    def read(day: int, month: int) -> np.ndarray:
        pairs = zip(texts, found, strict=True)
        return _days([_iso(parts, day, month) if parts else text for text, parts in pairs])

    numeric = [parts for parts in found if parts]
    if not numeric:
        return _days(texts)
    record.uses.add("date_order")
    order = record.options.date_order
    if order is None:
        by_day, by_month = (any(int(parts[n]) > 12 for parts in numeric) for n in (1, 3))
        # No country puts the month first and writes points.
        by_day |= not by_month and all(parts[2] == "." for parts in numeric)
        if by_day == by_month:
            one, other = read(1, 3), read(3, 1)
            same = np.argsort(one).tolist() == np.argsort(other).tolist()
            if not by_day and same and (order_only or np.array_equal(one, other, equal_nan=True)):
                return one
            raise Question(
                f"Which comes first in the dates of {name}, such as {quoted_cell(numeric[0][0])}: "
                "the day or the month?",
                "date_order",
            )
        order = "day-first" if by_day else "month-first"
        record.guess(
            "date_order", order, f"The dates of {name} are read {order.replace('-', ' ')}."
        )
    return read(1, 3) if order == "day-first" else read(3, 1)


def _iso(parts: re.Match[str], day: int, month: int) -> str:
    year = int(parts[4])
    if year < 100:
        year += 2000 if year <= _LAST_OF_THIS_CENTURY else 1900
    return f"{year}-{int(parts[month]):02}-{int(parts[day]):02}{parts[5].upper()}"


def _days(texts: Sequence[str]) -> np.ndarray:
    import pandas as pd

    written = pd.Series(texts, dtype=object)
    days = np.full(len(texts), np.nan)
    # The second form reads months' names; given 2021-13-02, it would swap day and month.
    for form, wanted in (("ISO8601", "."), ("mixed", r"[A-Za-z]{2}|^\d\d?/\d{4}$")):
        rest = np.isnan(days) & written.str.contains(wanted).to_numpy(bool)
        dates = pd.to_datetime(written[rest], format=form, errors="coerce", utc=True)
        days[rest] = (dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)
    return days
