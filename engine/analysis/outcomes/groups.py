"""The outcome in each of some groups, unadjusted: curves over time, shares or means."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from engine.analysis.disclosure import is_few, rests_on_few, shown_points, withheld_shares
from engine.analysis.inference import wilson_interval
from engine.analysis.outcomes.curves import cumulative_incidence, share_free
from engine.analysis.outcomes.models import Response
from engine.data.record import FEWEST_PEOPLE

_POINTS = 240  # along a curve: smooth to the eye
_COARSE = 20  # points: a curve levels off at a multiple of this, and not at the last person's event


@dataclass(frozen=True, eq=False)
class Group:
    """For survival the arrays follow `Comparison.times`; otherwise each holds one figure."""

    name: str
    index: int  # among the groups that were asked for
    subjects: int
    estimate: np.ndarray  # the share free of the event, the share with it, or the mean
    low: np.ndarray  # the 95% interval
    high: np.ndarray
    follow_up: np.ndarray  # its members' times, sorted

    def at_risk(self, times: np.ndarray) -> np.ndarray:
        return self.subjects - np.searchsorted(self.follow_up, times)


@dataclass(frozen=True, eq=False)
class Comparison:
    kind: str
    groups: list[Group]
    too_small: list[str]  # the groups that are not shown
    times: np.ndarray
    test: str
    p_value: float  # NaN where there is nothing to compare
    is_incidence: bool = False  # events compete, so the curves show the share who have had this one
    withheld: list[str] = field(default_factory=list)  # groups whose figure would tell of a few


def compare_groups(
    response: Response,
    group_of: np.ndarray,
    names: Sequence[str],
    start: float = 0.0,
    end: float | None = None,
) -> Comparison:
    """`group_of` indexes `names`, or is -1 for a subject in no group. Curves run from `start` to
    `end`, by default the longest follow-up."""
    sizes = np.bincount(group_of[group_of >= 0], minlength=len(names))
    shown = np.flatnonzero(sizes >= FEWEST_PEOPLE)
    times = np.linspace(start, response.time.max(initial=start) if end is None else end, _POINTS)
    groups = []
    for index in map(int, shown):
        own = response.take(group_of == index)
        figures = _curve(own, times) if own.kind == "survival" else _average(own)
        groups.append(Group(names[index], index, len(own.values), *figures, np.sort(own.time)))
    rows = np.isin(group_of, shown)
    p_value = _p_value(response.take(rows), group_of[rows]) if len(shown) > 1 else np.nan
    test = {"survival": "Log-rank", "binary": "χ²", "number": "Kruskal–Wallis"}[response.kind]
    small = [name for name, size in zip(names, sizes, strict=True) if 0 < size < FEWEST_PEOPLE]
    competes = response.competed is not None
    return Comparison(response.kind, groups, small, times, test, p_value, competes)


def shown_comparison(
    response: Response, group_of: np.ndarray, names: Sequence[str], start: float
) -> Comparison:
    """The same, with no time, step or share that is of fewer than five people."""
    found = compare_groups(response, group_of, names, start, _round_end(response.time, start))
    members = [response.take(group_of == group.index) for group in found.groups]
    events = np.array([each.values.sum() for each in members])
    if found.kind == "binary":
        hidden = withheld_shares(events, np.array([len(each.values) for each in members]))
    elif found.kind == "number":
        hidden = np.array([rests_on_few(each.values) for each in members])
    else:
        hidden = is_few(events)
    groups = [
        _in_strides(group, own, found.times) if found.kind == "survival" else group
        for group, own, is_hidden in zip(found.groups, members, hidden, strict=True)
        if not is_hidden
    ]
    return replace(found, groups=groups, withheld=[g.name for g in compress(found.groups, hidden)])


def _round_end(time: np.ndarray, start: float) -> float:
    """A time of two digits at which five people were still followed."""
    last = np.sort(time)[-FEWEST_PEOPLE:][0]
    if last <= max(start, 0):
        return start
    unit = 10 ** (np.floor(np.log10(last - max(start, 0))) - 1)
    return float(last // unit * unit)


def _in_strides(group: Group, own: Response, times: np.ndarray) -> Group:
    """The curve's own values at points five events apart, joined by straight lines."""
    drawn = np.isfinite(group.estimate)
    passed = np.searchsorted(np.sort(own.time[own.values == 1]), times[drawn], side="right")
    points = np.flatnonzero(shown_points(passed))
    # A flat stretch would end at the next person's event, so a stride starts where one ended.
    points = points[np.unique(passed[points], return_index=True)[1]]
    if len(points) and passed[points[-1]] == passed[-1]:
        end = len(passed) - 1
        points = np.union1d([*points[:-1], end], min(points[-1] + -points[-1] % _COARSE, end))
    curves = np.array([group.estimate, group.low, group.high])
    curves[1:] = np.where(np.isnan(curves[1:]), curves[0], curves[1:])  # before the first event
    estimate, low, high = (
        np.interp(times, times[points], each[points], np.nan, np.nan)
        if len(points)
        else np.full(len(times), np.nan)
        for each in curves
    )
    return replace(group, estimate=estimate, low=low, high=high)


def _curve(response: Response, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """It ends where too few are left."""
    curve = (share_free if response.competed is None else cumulative_incidence)(response, times)
    curve[:, times > np.sort(response.time)[-FEWEST_PEOPLE]] = np.nan
    return curve[0], curve[1], curve[2]


def _average(response: Response) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    from statsmodels.stats.weightstats import DescrStatsW

    if response.kind == "binary":
        low, high = wilson_interval(response.values.mean(), len(response.values))
    else:
        low, high = DescrStatsW(response.values).tconfint_mean()
    return np.array([response.values.mean()]), np.array([low]), np.array([high])


def _p_value(response: Response, group_of: np.ndarray) -> float:
    from scipy import stats
    from statsmodels.duration.survfunc import survdiff

    if response.effective_size < FEWEST_PEOPLE:
        return np.nan
    if response.kind == "binary":
        table = stats.contingency.crosstab(group_of, response.values).count
        return float(stats.chi2_contingency(table).pvalue)
    if response.kind == "number":
        parts = [response.values[group_of == group] for group in np.unique(group_of)]
        return float(stats.kruskal(*parts).pvalue) if np.ptp(response.values) else np.nan
    try:
        return float(survdiff(response.time, response.values, group_of)[1])
    except np.linalg.LinAlgError:  # a group that was gone before the first event
        return np.nan
