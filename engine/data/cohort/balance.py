"""Keep a tiny stage from shrinking all the others: merge it, pad it or leave it out."""

import re
from dataclasses import dataclass
from math import ceil

import numpy as np

from engine.data.cohort.stages import Stages
from engine.data.record import Question, Record, counted

_TINY_BELOW = 30  # the usual least sample for a mean to be near normal


@dataclass(frozen=True, eq=False)
class Balance:
    """The stages of the tensor."""

    labels: list[str]
    names: list[str]
    tensor_stage: dict[str, str]  # by the file's label; none for a stage that is left out
    stage_of: np.ndarray  # for each row of the table, or -1
    depth: int  # subjects drawn from each


def balance_stages(stages: Stages, record: Record) -> Balance:
    counts, options = np.array(stages.counts), record.options
    least = options.min_stage_size or min(
        _TINY_BELOW, max(ceil(counts.mean() / 2), 2), int(counts.max())
    )
    if not options.min_stage_size:
        text = f"A stage counts as tiny below {counted(least, 'subject')}."
        record.guess("min_stage_size", least, text, usual=True)
    groups = [[stage] for stage in range(len(counts))]
    asked = None if options.small_stages == "auto" else options.small_stages
    done = {}
    for stage in np.argsort(counts, kind="stable").tolist():
        place = next(place for place, group in enumerate(groups) if stage in group)
        if counts[groups[place]].sum() >= least:
            continue
        tiny = f"{stages.names[stage]} has only {counted(counts[stage], 'subject')}"
        partner = _partner(groups, place, stages, asked)
        if asked == "drop":
            del groups[place]
            done[f"{tiny}, so it is left out."] = "drop"
        elif partner is None:
            fate = (
                "its figures are unsure"
                if options.is_clinical
                else "it is padded with missing cells"
            )
            done[f"{tiny}, so {fate}."] = "pad"
        else:
            done[f"{tiny}, so it is merged with {_name(groups[partner], stages)}."] = "merge"
            first = min(place, partner)
            groups[first : first + 2] = [groups[first] + groups[first + 1]]
    if len(groups) < 2:
        raise Question("Without the tiny stages, fewer than two are left.", "small_stages")
    if done and asked:
        record.note(" ".join(done))
    elif done:
        rules = set(done.values())
        record.guess("small_stages", rules.pop() if len(rules) == 1 else "auto", " ".join(done))

    labels = ["+".join(stages.labels[stage] for stage in group) for group in groups]
    group_of = np.full(len(counts) + 1, -1)
    for place, group in enumerate(groups):
        group_of[group] = place
    return Balance(
        labels,
        [_name(group, stages) for group in groups],
        {stages.labels[stage]: labels[group_of[stage]] for group in groups for stage in group},
        group_of[stages.stage_of],
        _depth([int(counts[group].sum()) for group in groups], least, record),
    )


def _partner(groups: list[list[int]], place: int, stages: Stages, asked: str | None) -> int | None:
    """The smaller neighbour that a tiny stage may join. Two stages always remain."""
    if asked not in (None, "merge") or len(groups) <= 2:
        return None
    counts = np.array(stages.counts)
    near = [
        other
        for other in (place - 1, place + 1)
        if 0 <= other < len(groups)
        and (asked or all(stages.graded[stage] for stage in groups[place] + groups[other]))
    ]
    return min(near, key=lambda other: counts[groups[other]].sum(), default=None)


def _name(group: list[int], stages: Stages) -> str:
    names = [stages.names[stage] for stage in group]
    grades = [found[1] for name in names if (found := re.match(r"GOLD (\d) \(", name))]
    if len(grades) == len(names) > 1:
        return f"GOLD {grades[0]}–{grades[-1]}"
    return " + ".join(names)


def _depth(sizes: list[int], least: int, record: Record) -> int:
    if record.options.is_clinical:
        return sum(sizes)
    if asked := record.options.subjects_per_stage:
        if asked > min(sizes):
            record.note("Stages with fewer subjects than were asked for are padded.")
        return min(asked, max(sizes))
    depth = min((size for size in sizes if size >= least), default=max(sizes))
    text = f"Up to {counted(depth, 'subject')} are drawn at random from each stage."
    record.guess("subjects_per_stage", depth, text, usual=depth == max(sizes))
    return depth
