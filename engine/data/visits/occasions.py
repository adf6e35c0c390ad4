"""Each subject's values at the times they were measured, which bins would blur."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.data.columns.layout.records import Records
from engine.data.dataset import Coding, Visits
from engine.data.visits.cells import Places, keep_first, visit_values

# A subject with more times, as from a bedside monitor, keeps one occasion a visit: the fit's cost
# grows with the longest series, and a mean then says as much as its readings do. If most subjects
# have more, all do.
_MOST_OCCASIONS = 32
_MOST_CELLS = 40_000_000  # of subjects × occasions × features, beyond which everyone does


@dataclass(frozen=True, eq=False)
class Occasions:
    """Subjects × occasions, in order of time."""

    values: np.ndarray  # and × features, on the tensor's scale; NaN where nothing was measured
    times: np.ndarray  # never NaN: after a subject's last occasion, its time is repeated
    visit_of: np.ndarray  # -1 there

    def take(self, rows: np.ndarray | slice) -> "Occasions":
        return Occasions(self.values[rows], self.times[rows], self.visit_of[rows])

    def by_visit(self, numbers: np.ndarray, visits: int) -> np.ndarray:
        """Subjects × visits × features: the mean of `numbers` over each visit's occasions."""
        members = (self.visit_of[:, None] == np.arange(visits)[:, None]).astype(float)
        seen = ~np.isnan(numbers)
        counts = members @ seen
        return np.where(counts > 0, members @ np.where(seen, numbers, 0), np.nan) / counts.clip(1)

    def visit_times(self, planned: np.ndarray) -> np.ndarray:
        """Subjects × visits: when each came, or else was due."""
        came = self.by_visit(self.times[..., None], len(planned))[..., 0]
        return np.where(np.isnan(came), planned, came)


def occasions_of(visits: Visits, tensor: np.ndarray) -> Occasions:
    """The `tensor` stands for the visits' values: its holes hide the rows behind them."""
    planned = visits.planned_times
    values, times, visit_of = visits.occasion_values, visits.occasion_times, visits.occasion_visits
    if values is None or times is None or visit_of is None or not visits.is_timed:
        values, times = tensor, np.broadcast_to(planned, tensor.shape[:2])
        visit_of = np.broadcast_to(np.arange(len(planned)), times.shape)
        if visits.times is not None and visits.is_timed:
            times = np.where(np.isnan(visits.times), planned, visits.times)
    else:
        cells = np.arange(len(tensor))[:, None], visit_of
        values = visits.scaled(values) + (tensor - visits.scaled(visits.values))[cells]
        values[visit_of < 0] = np.nan
        times = np.where(np.isnan(times) & (visit_of >= 0), planned[visit_of], times)
    rising = np.fmax.accumulate(np.nan_to_num(times, nan=-np.inf), axis=1)
    return Occasions(values, np.where(np.isfinite(rising), rising, planned[0]), visit_of)


def values_and_occasions(
    records: Records,
    codings: list[Coding],
    places: Places,
    times: np.ndarray | None,
    once: np.ndarray,
) -> tuple[np.ndarray, np.ndarray | None, int, dict[str, Any]]:
    """As `visit_values`, and then the `occasion_` fields of Visits. Each subject keeps one value
    of the features that were measured `once`."""
    values, latest, averaged = visit_values(records, codings, places, times)
    behind = _occasions_behind(records, codings, places, times) if averaged else {}
    keep_first(values, once)
    if behind:
        keep_first(behind["occasion_values"], once)
    return values, latest, averaged, behind


def _occasions_behind(
    records: Records, codings: list[Coding], places: Places, times: np.ndarray | None
) -> dict[str, Any]:
    """The `occasion_` fields of Visits, or none if no visit holds two times of one subject."""
    if times is None:
        return {}
    subjects, visits = places.shape
    cells = places.cell_of(np.arange(len(times)))
    rows = np.flatnonzero(cells >= 0)
    distinct, moment_of = np.unique(np.nan_to_num(times[rows], nan=-np.inf), return_inverse=True)
    keys = cells[rows] * len(distinct) + moment_of
    counts = np.bincount(np.unique(keys) // (len(distinct) * visits), minlength=subjects)
    if counts.sum() == len(np.unique(cells[rows])):
        return {}
    most = min(_MOST_OCCASIONS, _MOST_CELLS // (subjects * len(codings)))
    is_dense = (counts > most) | (np.median(counts) > most)
    keys -= moment_of * is_dense[cells[rows] // visits]
    keys, occasion_of = np.unique(keys, return_inverse=True)
    subject_of, visit_of = np.divmod(keys // len(distinct), visits)
    turn_of = np.arange(len(keys)) - subject_of.searchsorted(subject_of)
    shape = subjects, int(turn_of.max()) + 1
    turns, timed = np.full(len(times), -1), ~np.isnan(times[rows])
    turns[rows] = turn_of[occasion_of]
    sums, known = (
        np.bincount(occasion_of[timed], w, len(keys)) for w in (times[rows][timed], None)
    )
    when, within = np.full(shape, np.nan), np.full(shape, -1)
    when[subject_of, turn_of] = np.where(known > 0, sums, np.nan) / known.clip(1)
    within[subject_of, turn_of] = visit_of
    values = visit_values(records, codings, Places(places.subject_of, turns, shape), None)[0]
    return {"occasion_values": values, "occasion_times": when, "occasion_visits": within}
