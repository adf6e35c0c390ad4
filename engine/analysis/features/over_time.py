"""A study's features over its visits: their means, and one subject's values beside the model's."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.features.profiles import Profile, profile
from engine.data.dataset import Visits
from engine.models import Components

_BAND = 1.96  # SDs, for 95% of new measurements
_POINTS = 60  # of a smooth line


@dataclass(frozen=True, eq=False)
class SubjectLine:
    """Times × features, in original units."""

    times: np.ndarray
    values: np.ndarray
    lows: np.ndarray | None = None  # of the band in which 95% of new measurements should lie
    highs: np.ndarray | None = None
    means: np.ndarray | None = None  # of subjects with the same covariates


def visit_profile(visits: Visits, feature: int, subjects: np.ndarray) -> Profile:
    """One entry a visit: the mean of those `subjects` who were measured then, in its own units."""
    values = visits.values[subjects, :, feature]
    visit_of = np.broadcast_to(np.arange(values.shape[1]), values.shape)
    return profile(values.ravel(), visit_of.ravel(), values.shape[1])


def visits_followed(visits: Visits, subject: int) -> int:
    """The number of visits up to a subject's last; all of them for one who never came."""
    return len(visits.labels) - int(visits.attended[subject, ::-1].argmax())


def modelled_values(components: Components, subject: int) -> np.ndarray:
    """Visits × features: the model's value for every cell of one subject, in original units."""
    visits = components.dataset.visits
    assert visits
    slab = slice(subject, subject + 1), slice(None), slice(None)
    return visits.unscaled(components.model.values(components.solution, slab)[0])


def subject_line(
    components: Components, subject: int, due: np.ndarray, came: np.ndarray
) -> SubjectLine:
    """Over the times of the subject's first few visits, and those at which they `came`."""
    visits = components.dataset.visits
    assert visits
    times = np.append(due, came)
    between = np.union1d(times, np.linspace(times.min(), times.max(), _POINTS))
    if (line := components.model.line(components.solution, subject, between)) is None:
        return SubjectLine(due, modelled_values(components, subject)[: len(due)])
    limits = np.fmin.reduce(visits.values, axis=(0, 1)), np.fmax.reduce(visits.values, axis=(0, 1))
    reach = _BAND * line.spreads
    parts = line.values, line.values - reach, line.values + reach, line.means
    # A yes/no answer or a concentration cannot lie beyond what anyone had.
    return SubjectLine(between, *(np.clip(visits.unscaled(part), *limits) for part in parts))
