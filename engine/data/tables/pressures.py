"""A blood pressure written as 120/80 is two measurements."""

import re

import numpy as np

from engine.data.tables.table import Column

_PRESSURE = re.compile(r"(\d{2,3}) ?/ ?(\d{2,3})(?: ?mm ?hg)?", re.IGNORECASE)
# In mmHg. Unlike 20/40 vision, a date, or a score such as 85/100, most readings lie within these.
_SYSTOLIC, _DIASTOLIC = (70, 260), (30, 160)
_SAMPLE_WORDS = 100


def split_pressure(column: Column) -> list[Column]:
    """The systolic and the diastolic pressure, or else the column as it is."""
    if column.word_of is None or not any(map(_PRESSURE.fullmatch, column.words[:_SAMPLE_WORDS])):
        return [column]
    found = [_PRESSURE.fullmatch(word) for word in column.words]
    pairs = np.array([each.groups() if each else (np.nan,) * 2 for each in [*found, None]], float)
    high, low = pairs[column.word_of].T
    likely = (high > low) & (high == high.clip(*_SYSTOLIC)) & (low == low.clip(*_DIASTOLIC))
    if 2 * likely.sum() <= column.present.sum():
        return [column]
    remarks = ['Readings such as "120/80" were split into two pressures']
    if (column.present & np.isnan(high)).any():
        remarks.append("Cells that hold no pair of pressures were read as missing")
    return [
        Column(
            f"{column.name} {part}",
            numbers.copy(),
            label=column.label and f"{column.label}, {part}",
            heading=column.heading,
            remarks=list(remarks),
        )
        for part, numbers in (("systolic", high), ("diastolic", low))
    ]
