"""A study's time in a unit that gives small numbers."""

import numpy as np

from engine.data.dataset import Visits

# A unit, the span of it beyond which a longer one reads better, that unit, and its length.
_LONGER: dict[str, list[tuple[float, str, float]]] = {
    "minutes": [(4320, "days", 1440), (300, "hours", 60)],
    "hours": [(120, "days", 24)],
    "days": [(1000, "years", 365.25), (200, "months", 365.25 / 12)],
    "weeks": [(160, "years", 365.25 / 7)],
    "months": [(100, "years", 12)],
}


def reading_unit(visits: Visits) -> tuple[str, float]:
    """Its name, and its length in the visits' own unit."""
    span = np.ptp(visits.planned_times[visits.counts > 0]) if visits.counts.any() else 0
    longer = ((unit, size) for most, unit, size in _LONGER.get(visits.unit, []) if span > most)
    return next(longer, (visits.unit or visits.time_column, 1))


def spoken_visit(visits: Visits, index: int) -> str:
    """What a sentence calls a visit. A bin goes by its usual time, as in "year 7"."""
    if visits.edges is None or not visits.is_timed:
        return visits.labels[index]
    unit, length = reading_unit(visits)
    word = unit.removesuffix("s") if visits.unit else unit
    return f"{word} {float(f'{visits.planned_times[index] / length:.2g}'):g}"
