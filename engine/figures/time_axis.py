"""A study's time as a numeric axis, in a unit that gives small numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.data.dataset import Visits
from engine.figures.style import index_ticks, plain

# A unit, the span of it beyond which a longer one reads better, that unit, and its length.
_LONGER: dict[str, list[tuple[float, str, float]]] = {
    "minutes": [(4320, "days", 1440), (300, "hours", 60)],
    "hours": [(120, "days", 24)],
    "days": [(1000, "years", 365.25), (200, "months", 365.25 / 12)],
    "weeks": [(160, "years", 365.25 / 7)],
    "months": [(100, "years", 12)],
}


@dataclass(frozen=True, eq=False)
class TimeAxis:
    places: np.ndarray  # of the visits
    length: float  # of its unit, in the visits' own
    layout: dict[str, Any]


def time_axis(visits: Visits) -> TimeAxis:
    """Visits that are only names keep those, evenly spaced."""
    plain_axis = {"tickfont": {"size": 11}, "showgrid": False, "zeroline": False}
    times = visits.planned_times
    if not visits.is_timed:
        return TimeAxis(times, 1, plain_axis | index_ticks(visits.labels, most=8))
    times = np.where(visits.counts > 0, times, np.nan)  # a withheld visit has no place
    span = np.fmax.reduce(times) - np.fmin.reduce(times)
    longer = (each[1:] for each in _LONGER.get(visits.unit, []) if span > each[0])
    unit, length = next(longer, (visits.unit or visits.time_column, 1))
    title = {"text": plain(unit[:1].upper() + unit[1:], 30), "font": {"size": 11}, "standoff": 2}
    return TimeAxis(times / length, length, plain_axis | {"title": title, "type": "linear"})
