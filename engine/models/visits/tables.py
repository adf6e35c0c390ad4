"""The two tables in which components are sought: subjects' levels, and their changes.

S has a block for each and zeros between them, so a component is of one kind or the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.models.visits.entry import entry_of
from engine.solvers.cohort.em import FactorModel
from engine.solvers.cohort.moments import can_pair, pairwise, presence, root_of, weakened, wide_root
from engine.solvers.cohort.start import clear_axes, identifiable_rank, rotated_model
from engine.solvers.cohort.worth import FEWEST_MEASURES
from engine.solvers.visits.contrasts import ORDERS, Contrasts
from engine.solvers.visits.noise import Noise

_FEWEST_SUBJECTS = 5  # who show a measure's level or trend, for it to have a column
_FLAT = 1e-4  # SD of a column, in its measure's, that is only rounding
_ENOUGH_ROUGH = 0.5  # degrees of freedom a subject, for the remainder to show the noise


@dataclass(frozen=True, eq=False)
class Table:
    measures: np.ndarray  # of its columns
    spreads: np.ndarray  # their SDs
    present: np.ndarray  # what holes weaken their loadings by
    root: np.ndarray  # of its block of S
    clear: int  # components that stand out from chance
    subjects: float

    @property
    def most_rank(self) -> int:
        is_wide_enough = len(self.measures) >= FEWEST_MEASURES
        return identifiable_rank(int(self.subjects), len(self.measures)) * is_wide_enough

    def start(self, rank: int, rng: np.random.Generator | None) -> FactorModel:
        size = len(self.measures)
        empty = FactorModel.of(np.empty((size, 0)), np.ones(size), np.eye(0))
        return rotated_model(self.root, rank, rng) if rank else empty


@dataclass(frozen=True, eq=False)
class Tables:
    levels: Table
    changes: Table
    orders: list[int]  # of the trends in which subjects differ; none if nobody changes
    staggered: np.ndarray  # measures × the patterns that subjects pass through at their own times


def tables_of(
    contrasts: Contrasts, hermite: np.ndarray, subjects: float, like: Tables | None = None
) -> Tables:
    """With the columns and the trends of the tables that it is to be `like`, for a bootstrap."""
    trends = contrasts.trends
    is_paired = can_pair(contrasts.means.shape)
    noises = _noises(contrasts) if is_paired else [None] * ORDERS
    columns = like.changes.measures if like else _shown(trends[0])

    def changes_in(orders: list[int]) -> Table:
        parts = [(trends[order], noises[order]) for order in orders]
        return _table(parts, columns, hermite, subjects, is_paired)

    orders = like.orders if like else [k for k in range(ORDERS) if changes_in([k]).clear]
    changes = changes_in(orders or [0])
    start = changes.start(changes.clear if orders else 0, None)
    entry = entry_of(contrasts, start, columns, changes.spreads, orders)
    columns = like.levels.measures if like else _shown(entry.levels)
    parts = [(entry.levels, None)]
    levels = _table(parts, columns, hermite, subjects, is_paired, entry.leftovers[columns])
    return Tables(levels, changes, orders, entry.staggered)


def _shown(table: np.ndarray) -> np.ndarray:
    counts = (~np.isnan(table)).sum(axis=0)
    return np.flatnonzero((counts >= _FEWEST_SUBJECTS) & (_spreads(table) > _FLAT))


def _spreads(table: np.ndarray) -> np.ndarray:
    return np.sqrt(np.nansum(table**2, axis=0) / np.maximum((~np.isnan(table)).sum(axis=0), 1))


def _noises(contrasts: Contrasts) -> list[Noise | None]:
    """For each order of trend. With three visits there is no remainder, and each trend stands for
    the other's noise. With two, noise cannot be told from change."""
    subjects, measures = contrasts.means.shape
    rough = Noise.of(contrasts.rough.reshape(-1, measures), contrasts.freedom.reshape(-1, measures))
    if rough.freedom >= _ENOUGH_ROUGH * subjects:
        return [rough] * ORDERS
    others = [Noise.of(np.nan_to_num(t), 1.0 - np.isnan(t)) for t in contrasts.trends[::-1]]
    return [each if each.freedom >= _FEWEST_SUBJECTS else None for each in others]


def _table(
    parts: Sequence[tuple[np.ndarray, Noise | None]],
    columns: np.ndarray,
    hermite: np.ndarray,
    subjects: float,
    is_paired: bool,
    leftovers: np.ndarray | None = None,
) -> Table:
    """Of one or more tables of subjects × measures, pooled, and each less its noise or less the
    covariance of its `leftovers`."""
    tables, size = [table[:, columns] for table, _ in parts], len(columns)
    rows = len(tables[0])
    seen = sum((~np.isnan(table)).sum(axis=0) for table in tables)
    spreads = np.maximum(_spreads(np.vstack(tables)), _FLAT)
    if size < FEWEST_MEASURES or not np.any(seen):
        return Table(columns, spreads, np.ones(size), np.eye(size), 0, subjects)
    most = size
    if is_paired:
        sums, counts, most = np.zeros((size, size)), np.zeros((size, size)), 0
        for table, (_, noise) in zip(tables, parts, strict=True):
            own = _spreads(table)
            own = np.where(own > _FLAT, own, spreads)
            correlations, pairs = pairwise(table / own)
            np.fill_diagonal(correlations, 1)
            usual, beyond = max(float(np.median(np.diag(pairs))), 1), size
            shared = 0 if leftovers is None else leftovers @ leftovers.T / np.outer(own, own)
            if noise:
                shared, beyond = noise.beside(correlations, own, columns, usual)
            correlations = np.clip(correlations - shared, -1, 1) * (pairs > 2)
            sums += correlations * pairs * np.outer(own / spreads, own / spreads)
            counts, most = counts + pairs, most + beyond
        correlations, counts = sums / np.maximum(counts, 1), np.minimum(counts, rows)
        present = presence(correlations, counts, rows)
        root = root_of(weakened(correlations, counts, rows, hermite[columns], present))
    else:
        present, root = np.sqrt(seen / rows / len(tables)), wide_root(np.vstack(tables))
    return Table(columns, spreads, present, root, min(clear_axes(root, subjects), most), subjects)
