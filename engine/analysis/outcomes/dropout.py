"""Who is still coming at each visit, and whether leaving goes with the outcome."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.disclosure import is_few, shown_points
from engine.analysis.outcomes.landmark import last_visits, visits_stop_at_event
from engine.data.dataset import Visits
from engine.data.record import FEWEST_PEOPLE
from engine.data.study import Outcome

ALARM_LEVEL = 0.01  # stricter than usual, as a false alarm would teach users to ignore the warning
_NOTABLE = 0.1  # a rank correlation; a large study detects ones too weak to bias anything


@dataclass(frozen=True, eq=False)
class Dropout:
    visits: list[str]
    remaining: dict[str, np.ndarray]  # group → its share seen at each visit or later, or NaN
    sizes: dict[str, int]
    follows_outcome: bool
    study: Visits  # whose times place them


def find_dropout(visits: Visits, outcome: Outcome | None) -> Dropout:
    from scipy.stats import spearmanr

    last, follows = last_visits(visits), False
    groups = {"Everyone": np.ones(len(last), bool)}
    if outcome and np.ptp(values := outcome.values[outcome.known]):
        if outcome.kind == "number":
            cut, names = np.median(values), ("Lower half of the outcome", "Upper half")
        else:
            cut, names = 0, ("Without the event", "With the event")
        groups = dict(zip(names, (outcome.values <= cut, outcome.values > cut), strict=True))
        if np.ptp(last[outcome.known]):
            link, p_value = spearmanr(last[outcome.known], values)
            follows = p_value <= ALARM_LEVEL and abs(link) >= _NOTABLE
        follows = follows or visits_stop_at_event(visits, outcome)
    return remaining_in(visits, groups, bool(follows))


def remaining_in(visits: Visits, groups: dict[str, np.ndarray], follows_outcome: bool) -> Dropout:
    staying = last_visits(visits)[:, None] >= np.arange(len(visits.labels))
    sizes = {name: int(rows.sum()) for name, rows in groups.items() if rows.sum() >= FEWEST_PEOPLE}
    remaining = {}
    for name, size in sizes.items():
        counts = staying[groups[name]].sum(axis=0)
        is_shown = ~is_few(counts) & (visits.counts > 0)
        is_shown[is_shown] = shown_points(size - counts[is_shown])
        remaining[name] = np.where(is_shown, counts / size, np.nan)
    return Dropout(visits.labels, remaining, sizes, follows_outcome, visits)
