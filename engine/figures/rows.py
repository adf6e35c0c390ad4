"""Which rows a factor's heatmap draws, in what order, and under what labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.analysis.features.screen import feature_title
from engine.data.dataset import Cohort, Dataset
from engine.figures.style import NEUTRAL, plain

MOST_ROWS = 2000  # of a longer mode, the rows with the largest loadings are drawn
MOST_BANDS = 400  # a study's subjects are averaged down to about a pixel a row
_NAMED_SUBJECTS = 40  # up to so many, each has a label; with more, each stage has one
_SATURATED = 0.995  # of a study's scores lie within the colours, so that an outlier fades no one


@dataclass(frozen=True, eq=False)
class Rows:
    """Each drawn row is the mean of a run of `order` that begins at one of `starts`."""

    order: np.ndarray  # places among the rows that were given
    starts: np.ndarray
    labels: list[str]
    title: str
    ticks: dict[str, Any] = field(default_factory=dict)  # axis settings that name the stages
    borders: Sequence[float] = ()  # between the stages
    within: float = 1.0  # the share of the loadings that the colours must span

    def of(self, loadings: np.ndarray) -> np.ndarray:
        sizes = np.diff(self.starts, append=len(self.order))
        return np.add.reduceat(loadings[self.order], self.starts) / sizes[:, None]

    def reach(self, drawn: np.ndarray) -> float:
        sizes = np.abs(drawn[~np.isnan(drawn)])
        return float(np.quantile(sizes, self.within)) if sizes.size else 0.0

    def lines(self, across: str = "x", down: str = "y") -> list[dict[str, Any]]:
        line = {"type": "line", "xref": f"{across} domain", "x0": 0, "x1": 1, "yref": down}
        line["line"] = {"color": NEUTRAL, "width": 1.5}
        return [line | {"y0": border, "y1": border} for border in self.borders]


def arrange_rows(
    dataset: Dataset, mode: int, rows: np.ndarray, loadings: np.ndarray, limit: int
) -> Rows:
    """`loadings` has a row for each of `rows`, and `limit` is the length of a label.

    A study's features are grouped by the component that holds most of them. Its subjects are
    grouped by stage alone, as sorting by score would draw a staircase in pure noise too.
    """
    if dataset.study and dataset.cohort and mode == dataset.sample_mode:
        return _by_stage(dataset, dataset.cohort, rows, limit)
    order = strongest_rows(loadings, np.arange(len(rows)))
    if dataset.study and mode == len(dataset.modes) - 1:
        order = order[np.lexsort(_block_keys(loadings[order]))]
    title = mode_title(dataset, mode, len(order))
    return Rows(order, np.arange(len(order)), row_labels(dataset, mode, rows[order], limit), title)


def _block_keys(loadings: np.ndarray) -> list[np.ndarray]:
    """For `lexsort`: by a row's largest component, then from its highest loading to its lowest."""
    largest = np.abs(loadings).argmax(axis=1)
    own = loadings[np.arange(len(loadings)), largest]
    return [-own, np.where(own == 0, loadings.shape[1], largest)]


def _by_stage(dataset: Dataset, cohort: Cohort, rows: np.ndarray, limit: int) -> Rows:
    mode = dataset.sample_mode
    order = np.argsort(cohort.stage_of[rows], kind="stable")
    stages, firsts, sizes = np.unique(
        cohort.stage_of[rows[order]], return_index=True, return_counts=True
    )
    band = -(-len(rows) // MOST_BANDS)
    runs = [np.arange(first, first + size, band) for first, size in zip(firsts, sizes, strict=True)]
    starts, ends = np.concatenate(runs), np.cumsum([len(run) for run in runs])
    title = mode_title(dataset, mode, len(rows))
    names = [cohort.stage_names[stage] for stage in stages]
    if band == 1:
        labels = row_labels(dataset, mode, rows[order], limit)
    else:
        title += f", {band} to a row"
        labels = [
            f"{plain(name)}, row {place + 1}"
            for name, run in zip(names, runs, strict=True)
            for place in range(len(run))
        ]
    ticks = {}
    if len(rows) > _NAMED_SUBJECTS:
        middles = [labels[end - len(run) // 2 - 1] for end, run in zip(ends, runs, strict=True)]
        text = [plain(name.partition(" (")[0] or name, limit) for name in names]
        ticks = {"tickmode": "array", "tickvals": middles, "ticktext": text}
    return Rows(order, starts, labels, title, ticks, (ends[:-1] - 0.5).tolist(), _SATURATED)


def row_names(dataset: Dataset, mode: int) -> Sequence[str]:
    """A mode's labels as people read them: features described, stages named."""
    if (cohort := dataset.cohort) and mode == 2:
        return [feature_title(f, cohort.feature_labels.get(f, "")) for f in cohort.features]
    if cohort and mode == 0 and dataset.kind == "cohort":
        return cohort.stage_names
    return dataset.modes[mode].labels


def strongest_rows(factor: np.ndarray, rows: np.ndarray) -> np.ndarray:
    if len(rows) <= MOST_ROWS:
        return rows
    sizes = np.abs(factor[rows]).max(axis=1, initial=0)
    return rows[np.sort(np.argsort(-sizes, kind="stable")[:MOST_ROWS])]


def row_labels(dataset: Dataset, mode: int, rows: np.ndarray, limit: int) -> list[str]:
    """Plotly merges rows of one name, so names that repeat once cut are numbered."""
    names = row_names(dataset, mode)
    cut = [plain(names[row], limit) for row in rows]
    counts = Counter(cut)
    return [
        name if name and counts[name] == 1 else f"{plain(names[row], limit - 4)} #{row + 1}"
        for name, row in zip(cut, rows, strict=True)
    ]


def mode_title(dataset: Dataset, mode: int, drawn: int) -> str:
    name, length = dataset.modes[mode].name, dataset.tensor.shape[mode]
    title = plain(name[:1].upper() + name[1:], 40)
    if drawn == length:
        return title
    return f"{title}: {f'the {drawn:,} largest' if drawn == MOST_ROWS else drawn} of {length:,}"
