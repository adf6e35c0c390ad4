"""The outer edges of the time bins, where only a few people's visits put them so far out."""

import re
from dataclasses import replace

from engine.analysis.disclosure import is_few
from engine.data.dataset import Dataset, Mode, Visits
from engine.data.words import number_text


def far_edges(visits: Visits | None) -> list[str]:
    """As they are written: those of a bin whose outer half holds few people.

    Time 0 is everyone's start, and tells of no one.
    """
    if visits is None or visits.edges is None or visits.times is None:
        return []
    first, last = visits.edges[:2].mean(), visits.edges[-2:].mean()
    outside = {visits.edges[0]: visits.times < first, visits.edges[-1]: visits.times > last}
    return [
        number_text(float(f"{edge:.6g}"))
        for edge, beyond in outside.items()
        if edge and is_few(beyond.any(axis=1).sum())
    ]


def without_far_edges(dataset: Dataset) -> Dataset:
    """With "450–… days" for "450–6480 days", wherever the bins are named."""
    if not (edges := far_edges(visits := dataset.visits)):
        return dataset
    assert visits and dataset.study
    far = re.compile(rf"(?<![\w.])({'|'.join(map(re.escape, edges))})(?!\w|\.\d)")

    def hidden(text: str) -> str:
        return far.sub("…", text)

    labels, options = [*map(hidden, visits.labels)], dict(dataset.options)
    if "time_bins" in options:
        options["time_bins"] = [hidden(str(each)) for each in options["time_bins"]]
    if (landmark := dataset.study.landmark) in visits.labels:
        landmark = options["landmark"] = hidden(str(landmark))
    return replace(
        dataset,
        modes=[dataset.modes[0], Mode(dataset.modes[1].name, labels), dataset.modes[2]],
        visits=replace(visits, labels=labels),
        study=replace(dataset.study, landmark=landmark),
        notes=[hidden(note) if visits.time_column in note else note for note in dataset.notes],
        options=options,
    )
