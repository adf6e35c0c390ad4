"""A study's features over its visits: their means, their drift, and one subject's own values."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.features.profiles import Profile, profile
from engine.analysis.features.screen import cached_screen
from engine.analysis.inference import FALSE_DISCOVERY_RATE, q_values
from engine.data.dataset import Dataset, Visits
from engine.data.record import FEWEST_PEOPLE
from engine.models import Components

NO_CHANGE = "no clear drift"


@dataclass(frozen=True)
class Change:
    """One feature's drift within subjects."""

    index: int  # its place in the feature mode
    title: str
    subjects: int  # those measured at two visits or more
    size: float  # over the median follow-up, in standard deviations
    q_value: float
    group_q_value: float  # of a difference in pace between the groups; NaN with one group

    @property
    def direction(self) -> str:
        if self.q_value > FALSE_DISCOVERY_RATE:
            return NO_CHANGE
        return "rises" if self.size > 0 else "falls"

    @property
    def differs(self) -> bool:
        return self.group_q_value <= FALSE_DISCOVERY_RATE

    @property
    def clear(self) -> bool:
        return self.differs or self.direction != NO_CHANGE


def find_changes(dataset: Dataset) -> list[Change]:
    """Every feature's slope over time, the clear ones first and by size.

    Each subject is compared with themselves, so a dropout of the sickest fakes no recovery. Each
    adds one term to the test, whose variance is those terms' own, so no one counts twice.
    """
    from scipy.special import ndtr

    visits, screen = dataset.visits, cached_screen(dataset)
    assert visits is not None and screen is not None
    time = np.arange(len(visits.labels)) if visits.at is None else visits.at
    cells = np.ma.masked_invalid(dataset.tensor)
    times = np.ma.array(np.broadcast_to(time[:, None], cells.shape), mask=cells.mask)
    offsets = times - times.mean(axis=1, keepdims=True)
    terms = (offsets * (cells - cells.mean(axis=1, keepdims=True))).sum(axis=1)
    squares = np.ma.masked_equal((offsets**2).sum(axis=1), 0)
    terms, counts = np.ma.array(terms, mask=np.ma.getmaskarray(squares)), squares.count(axis=0)

    z = (terms.sum(axis=0) / np.ma.sqrt((terms**2).sum(axis=0))).filled(0)
    q = q_values(np.where(counts >= FEWEST_PEOPLE, 2 * ndtr(-np.abs(z)), 1))
    follow_up = np.ma.median(np.ma.masked_equal(times.ptp(axis=1), 0), axis=0)
    sizes = terms.sum(axis=0) / squares.sum(axis=0) * follow_up / cells.std(axis=(0, 1))
    sizes = np.where(counts >= FEWEST_PEOPLE, sizes.filled(np.nan), np.nan)

    table, between = screen.table, np.full(len(z), np.nan)
    if len(table.groups) > 1:
        slopes = (terms / squares).filled(np.nan)[table.rows]
        between = q_values([table.test(column).p_value for column in slopes.T])
    changes = [
        Change(f, each.title, int(counts[f]), float(sizes[f]), float(q[f]), float(between[f]))
        for f, each in enumerate(screen.evidence)
    ]
    return sorted(changes, key=lambda c: (not c.clear, -abs(np.nan_to_num(c.size))))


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
    return visits.unscaled(components.values_of(components.score_matrix[[subject]])[0])
