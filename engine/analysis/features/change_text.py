"""Change over the visits, and who left, in sentences."""

from collections.abc import Sequence

import numpy as np

from engine.analysis.features.attrition import Attrition
from engine.analysis.features.changes import NO_CHANGE, Change, Estimate
from engine.analysis.inference import FALSE_DISCOVERY_RATE
from engine.data.record import FEWEST_PEOPLE, with_and

_HEADLINED = 3  # features
_BASIS = f"mixed models, false discovery rate {FALSE_DISCOVERY_RATE:.0%}"


def changes_text(changes: Sequence[Change]) -> str:
    return f"{courses_text(changes)} {drift_text(changes)}".strip()


def courses_text(changes: Sequence[Change]) -> str:
    """Whether the groups change alike; empty if there are none to compare."""
    if all(np.isnan(each.group_q_value) for each in changes):
        return ""
    if not (apart := [each for each in changes if each.differs]):
        return f"No feature's course clearly differs between the groups ({_BASIS})."
    told = " ".join(_difference_sentence(each) for each in apart[:_HEADLINED])
    count = f"{len(apart)} of {len(changes)} features"
    return f"The groups change differently in {count} ({_BASIS}). {told}"


def drift_text(changes: Sequence[Change]) -> str:
    moving = [each for each in changes if each.direction != NO_CHANGE]
    if not moving:
        return f"Over all subjects, no feature clearly rises or falls ({_BASIS})."
    largest = sorted(moving, key=lambda each: -abs(each.size))[:_HEADLINED]
    told = ", ".join(f"{each.title} {each.direction}" for each in largest)
    count = f"{len(moving)} of {len(changes)} features"
    return f"Over time, {count} drift ({_BASIS}). Most of all, {told}."


def estimate_text(figures: Estimate, is_ratio: bool) -> str:
    """As in "−6.0 (−7.9 to −4.1)", or "×0.81 (0.70 to 0.94)"."""
    gap = figures.high - figures.low
    decimals = max(1 - int(np.floor(np.log10(gap or 1))), 0) if np.isfinite(gap) else 0
    sign = "" if is_ratio else "+"
    size, low, high = (f"{each:{sign},.{decimals}f}".replace("-", "−") for each in figures)
    return f"{'×' if is_ratio else ''}{size} ({low} to {high})"


def attrition_text(attrition: Attrition) -> str:
    """Empty if next to nobody left."""
    dropout = attrition.dropout
    total = sum(dropout.sizes.values())
    if attrition.left < FEWEST_PEOPLE or total - attrition.left < FEWEST_PEOPLE:
        return ""
    text = f"{attrition.left:,} of {total:,} subjects were last seen before {attrition.visit}"
    if not attrition.soonest:
        return f"{text}."
    return f"{text}, and those in “{attrition.soonest}” left soonest."


def attrition_caution(attrition: Attrition) -> str:
    if not attrition.heralds:
        return ""
    who = with_and(
        [f"{title} had {'risen' if rose else 'fallen'}" for title, rose in attrition.heralds]
    )
    return (
        f"Earlier change predicts leaving: dropout was likelier where {who}. The mixed models "
        "allow for what was measured before people left, but not for what went unseen. So the "
        "true drift may be larger, and the plotted means describe those who stayed."
    )


def _difference_sentence(change: Change) -> str:
    if (found := change.difference) is None:
        return f"{change.title} is one of them."
    group, reference = (name.partition(" (")[0] or name for name in (found.group, found.reference))
    mean, at_end = (estimate_text(each, found.is_ratio) for each in (found.mean, found.at_end))
    text = f"In “{group}” against “{reference}”, {change.title} changes by "
    nil = float(found.is_ratio)
    has_grown = abs(found.at_end.size - nil) > abs(found.mean.size - nil)
    if has_grown and not found.at_end.low <= nil <= found.at_end.high:
        return f"{text}{at_end.replace('(', '(95% interval ')} up to {found.last_visit}."
    text += f"{mean.replace('(', '(95% interval ')} on average over the later visits"
    return (
        f"{text}; the gap peaks at {found.peak_visit}, then fades."
        if found.peak_visit
        else f"{text}."
    )
