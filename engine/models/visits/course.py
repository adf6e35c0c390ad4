"""When a component of a study with visits shows. A course's largest loading is positive."""

import numpy as np

from engine.data.dataset import Visits
from engine.data.visits.units import spoken_visit

_STEADY = 0.6  # the weakest visit's share of the strongest, from which a course is called level
_CHANGING = 0.1  # of its sum of squares: about that of a straight line which quadruples
_REVERSED = 0.1  # of a course's fitted variation: what must run against its peak to be told
_PASSED = 0.5  # of its peak: a change with less left at the end is a passing one
_EARLY = 0.75  # of a change, done by half time; a straight course has done half

LEVEL = "level"


def reverses(course: np.ndarray, visits: Visits) -> bool:
    """Whether a high score means one thing early and the opposite late.

    Visits count by their subjects: a small loading at baseline can outweigh the peak.
    """
    energy = course**2 * visits.counts
    return bool(energy[course < 0].sum() >= _REVERSED * energy.sum())


def course_kind(course: np.ndarray, visits: Visits) -> str:
    """Whether enough of a course is its departure from its own mean to make it one of change."""
    mean = np.average(course, weights=visits.counts)
    departure, whole = (course - mean) ** 2 @ visits.counts, course**2 @ visits.counts
    return "change" if departure >= _CHANGING * whole else "level"


def course_suffix(course: np.ndarray, visits: Visits) -> str:
    """What a name needs, so that a change is not read as a level."""
    if not reverses(course, visits):
        return ""
    return " (growing)" if course.argmax() > course.argmin() else " (fading)"


def course_reading(course: np.ndarray, visits: Visits) -> str:
    peak, trough = visits.labels[course.argmax()], visits.labels[course.argmin()]
    if reverses(course, visits):
        return f"It marks a change: a high score means this at {peak}, and the reverse at {trough}."
    if course.min() >= _STEADY * course.max():
        return "It is much the same at every visit."
    return f"It is strongest at {peak}, and weakest at {visits.labels[np.abs(course).argmin()]}."


def course_shape(course: np.ndarray, visits: Visits) -> str:
    """Of a component of change, over the visits that enough subjects came to."""
    shown = visits.are_well_attended(visits.counts)
    times, rise = visits.planned_times[shown], course[shown] - course[shown][0]
    if len(rise) < 3 or not (peak := rise[abs(rise).argmax()]):
        return "straight"
    if rise[-1] / peak < _PASSED:
        return "passing"
    halfway = np.interp((times[0] + times[-1]) / 2, times, rise) / peak
    return "saturating" if halfway > _EARLY else "late" if halfway < 1 - _EARLY else "straight"


def shape_reading(shape: str, course: np.ndarray, visits: Visits) -> str:
    if shape == LEVEL:
        return "It is a level: people keep these differences from the first visit on."
    shown = np.flatnonzero(visits.are_well_attended(visits.counts))
    peak = spoken_visit(visits, shown[course[shown].argmax()])
    how = {
        "straight": "at a steady pace",
        "saturating": "early on, and then less and less",
        "late": "mostly late in the study",
        "passing": f"until {peak}, and then back",
    }
    return f"It is a change: with a high score they move this way, {how[shape]}."
