"""A study's time as a numeric axis."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.data.dataset import Visits
from engine.data.visits.units import reading_unit
from engine.figures.style import index_ticks, plain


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
    unit, length = reading_unit(visits)
    title = {"text": plain(unit[:1].upper() + unit[1:], 30), "font": {"size": 11}, "standoff": 10}
    return TimeAxis(times / length, length, plain_axis | {"title": title, "type": "linear"})
