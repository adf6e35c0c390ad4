"""Two solutions side by side, of one dataset or of two that have rows in common."""

from dataclasses import dataclass

import numpy as np

from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.models import Components
from engine.solvers.matching import SAME_COMPONENT, aligned, match_components

_PARTLY_ALIKE = 0.5


@dataclass(frozen=True)
class Pair:
    """A component of each solution. One that has no partner is paired with None."""

    first: int | None
    second: int | None
    congruence: float  # 1 for the same pattern in every compared mode; 0 with no partner

    @property
    def same(self) -> bool:
        return self.congruence >= SAME_COMPONENT

    @property
    def reading(self) -> str:
        if self.first is None or self.second is None:
            return "Only in B" if self.first is None else "Only in A"
        if self.same:
            return "The same pattern"
        return "Partly alike" if self.congruence >= _PARTLY_ALIKE else "Different"


@dataclass(frozen=True, eq=False)
class Comparison:
    pairs: list[Pair]  # in the first solution's order, then the second's left over
    rows: dict[int, np.ndarray]  # for each compared mode, its rows in the first dataset
    # For each compared mode, 2 × rows × pairs: NaN with no component. The second solution's
    # columns take the signs that agree with the first's.
    loadings: dict[int, np.ndarray]
    score: float  # the mean congruence of the components that have a partner


def compare_components(first: Components, second: Components) -> Comparison:
    """Match components one to one, over the rows that stand for the same things in both."""
    shared = shared_rows(first, second)
    if not shared:
        raise InputError("These solutions are of different data, with no labelled rows in common.")
    sides = [
        [each.solution.factors[mode][rows[side]] for mode, rows in shared.items()]
        for side, each in enumerate((first, second))
    ]
    matching = match_components(*sides)
    partners = dict(zip(matching.first.tolist(), matching.second.tolist(), strict=True))
    scores = matching.scores_of_first.tolist()
    spare = [r for r in range(second.rank) if r not in matching.second]
    pairs = [Pair(r, partners.get(r), score) for r, score in enumerate(scores)]
    pairs += [Pair(None, r, 0.0) for r in spare]
    blank = ((0, 0), (0, len(spare)))
    partnered = aligned(sides[0], sides[1], np.nan)
    loadings = {
        mode: np.array([np.pad(ours, blank, constant_values=np.nan), theirs])
        for mode, ours, theirs in zip(shared, sides[0], partnered, strict=True)
    }
    rows = {mode: each[0] for mode, each in shared.items()}
    return Comparison(pairs, rows, loadings, matching.score)


def shared_rows(first: Components, second: Components) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each mode that can be compared, the places of its common rows in each dataset.

    Cohorts meet on the stages and features that both have, and on their subjects only if the
    same were drawn. The stages of the paper's tensor mean something else than those of a whole
    cohort, and are not compared with them. Other tensors meet on modes with the same labels.
    """
    one, other = first.dataset, second.dataset
    if one.kind != other.kind or len(one.modes) != len(other.modes):
        return {}
    shared = {}
    for mode, (ours, theirs) in enumerate(zip(one.modes, other.modes, strict=True)):
        is_fixed = mode in first.model.fixed_modes + second.model.fixed_modes
        if is_fixed or (mode == 0 and one.is_subsample != other.is_subsample):
            continue
        if one.cohort and mode != one.sample_mode:
            place = {label: row for row, label in enumerate(theirs.labels)}
            common = [
                (row, place[label]) for row, label in enumerate(ours.labels) if label in place
            ]
            if common:
                shared[mode] = np.array(common)[:, 0], np.array(common)[:, 1]
        elif ours.labels == theirs.labels and _drawn(one) == _drawn(other):
            shared[mode] = np.arange(len(ours.labels)), np.arange(len(ours.labels))
    return shared if not one.cohort or 2 in shared else {}


def _drawn(dataset: Dataset) -> list[str | None]:
    if (cohort := dataset.cohort) is None:
        return []
    if not dataset.is_subsample:
        return list(cohort.subject_ids)
    return [cohort.subject_ids[row] if row >= 0 else None for row in cohort.rows.flat]
