"""Who is still coming in each group, and whether those who leave had been changing."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.features.rank_test import rank_test
from engine.analysis.outcomes.dropout import ALARM_LEVEL, Dropout, remaining_in
from engine.analysis.outcomes.landmark import last_visits
from engine.data.dataset import Dataset
from engine.data.record import FEWEST_PEOPLE
from engine.data.visits.units import spoken_visit

_NOTABLE = 0.1  # SDs of change between leavers and the rest; less biases nothing
_MOST_NAMED = 3  # features


@dataclass(frozen=True, eq=False)
class Attrition:
    dropout: Dropout  # by stage or group
    visit: str  # the last that was well attended
    left: int  # subjects who were last seen before it
    soonest: str  # the group that loses its subjects first, if the rates clearly differ
    heralds: list[tuple[str, bool]]  # features whose earlier change predicts leaving; if by a rise


def find_attrition(dataset: Dataset) -> Attrition:
    visits, cohort = dataset.visits, dataset.cohort
    assert visits and cohort
    names = cohort.stage_names if len(cohort.stages) > 1 else ["Everyone"]
    groups = {name: cohort.stage_of == g for g, name in enumerate(names)}
    last = last_visits(visits)
    end = np.flatnonzero(visits.are_well_attended(visits.counts))[-1]
    end = end if end else last.max()
    known = remaining_in(visits, groups, False), spoken_visit(visits, end), int(np.sum(last < end))
    if np.sum(last < last.max()) < FEWEST_PEOPLE:
        return Attrition(*known, "", [])
    titles = [cohort.feature_labels.get(name) or name for name in cohort.features]
    heralds = [(titles[f], rose) for f, rose in _heralds(dataset.tensor, last)]
    soonest = min(known[0].sizes, key=lambda name: last[groups[name]].mean(), default="")
    return Attrition(*known, soonest if _is_uneven(last, cohort.stage_of) else "", heralds)


def _is_uneven(last: np.ndarray, group_of: np.ndarray) -> bool:
    rows = (group_of >= 0) & (last >= 0)
    if len(np.unique(group_of[rows])) < 2:
        return False
    test = rank_test(last[rows].astype(float), group_of[rows], group_of.max() + 1)
    return bool(test.p_value <= ALARM_LEVEL and test.effect >= _NOTABLE)


def _heralds(tensor: np.ndarray, last: np.ndarray) -> list[tuple[int, bool]]:
    """At each visit, those who never come again are set against the rest, by their change so far:
    the score test of a discrete hazard. Later changes are larger, and count for more."""
    from scipy.special import ndtri

    first = np.full(tensor[:, 0].shape, np.nan)
    changes, surprises = [], []
    for visit in range(last.max()):
        change, leaves = tensor[:, visit] - first, (last == visit)[:, None]
        first = np.where(np.isnan(first), tensor[:, visit], first)
        seen = ~np.isnan(change)
        counts = np.maximum(seen.sum(axis=0), 1)
        changes.append(np.nan_to_num(change - np.nansum(change, axis=0) / counts))
        surprises.append(seen * (leaves - (seen & leaves).sum(axis=0) / counts))
    change, surprise = np.array(changes), np.array(surprises)
    at_risk = np.maximum((surprise != 0).sum(axis=1), 1)
    totals, weights = (change * surprise).sum(axis=(0, 1)), (surprise**2).sum(axis=1)
    # The larger of the permutation's variance and the robust one, so that skew raises no alarm.
    variances = np.maximum(
        (weights * (change**2).sum(axis=1) / at_risk).sum(axis=0),
        ((change * surprise).sum(axis=0) ** 2).sum(axis=0) - totals**2 / len(last),
    )
    z = totals / np.sqrt(np.maximum(variances, 1e-12))
    sizes = z / np.sqrt(np.maximum(weights.sum(axis=0), 1e-12))
    is_clear = (abs(z) >= -ndtri(ALARM_LEVEL / (2 * len(z)))) & (abs(sizes) >= _NOTABLE)
    order = np.argsort(-abs(z), kind="stable")
    return [(int(f), bool(z[f] > 0)) for f in order[is_clear[order]][:_MOST_NAMED]]
