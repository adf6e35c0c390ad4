"""A start for a tensor of which very little is observed, grown one component at a time.

From random factors, a fit to such a tensor settles on single cells and never finds the structure.
Here each new component is tried from two guesses: a level one, which suits uncentred data, and
the leading pattern of the residual, which suits centred data.
"""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from engine.solvers.objective import Objective
from engine.solvers.starts import random_start
from engine.solvers.sweep import update_rows
from engine.tensors.cells import Cells
from engine.tensors.cells.listed import ObservedCells
from engine.tensors.products import pattern_gram

_GROWN_SHARE = 0.15  # observed: above it, random starts find the structure as well and as soon
_THIN_SHARE = 0.05  # observed: up to here, no fit starts with more than the cells determine
_DAMPING = np.geomspace(0.3, 0.01, 12)  # each sweep's ridge, as a share of a row's mean curvature
# The level guess's scatter. Later components need more, to differ from the first.
_FIRST_SCATTER, _LATER_SCATTER = 0.1, 0.5
_ALIKE = 0.99  # the cosine from which a new component is only a copy
# Growth ends with a component that removes no more of the error than it would of pure noise: this
# many cells' worth for each value. With so few cells that this is no slight share, it goes on.
_CHANCE, _SLIGHT = 3, 0.1
_FAINT = 1e-3  # the size of spare components, as a share of the data's
_TRIMMED = 0.1  # of the residuals at each end: a few large ones would make the leading pattern
_ROUGH_TOL, _ROUGH_STEPS = 1e-2, 50  # for the leading pattern, which is only a guess


def needs_growing(cells: Cells) -> bool:
    return (
        isinstance(cells, ObservedCells) and _seen_share(cells) <= _GROWN_SHARE and cells.energy > 0
    )


def determined_rank(cells: Cells) -> int:
    """The most components that leave two observed cells for each of their values."""
    values = sum(int(np.count_nonzero(energies)) for energies in cells.slice_energies)
    return max(cells.observed // (2 * max(values, 1)), 1)


def useful_rank(cells: Cells, rank: int) -> int:
    """The rank for a path to start from. Far more components than a few scattered cells determine
    never settle, and are never chosen. A thin tensor's limit is lifted as cells are added."""
    if not isinstance(cells, ObservedCells):
        return rank
    return min(rank, round(determined_rank(cells) * max(_seen_share(cells) / _THIN_SHARE, 1)))


def _seen_share(cells: Cells) -> float:
    """The observed share of the slices that have an observed cell."""
    return cells.observed / prod(int(np.count_nonzero(counts)) for counts in cells.slice_counts)


def grown_start(objective: Objective, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Up to `rank` components. Those beyond what the observed cells determine are not grown."""
    cells = objective.cells
    assert isinstance(cells, ObservedCells)
    seen = np.concatenate(cells.slice_energies) > 0
    stacked = np.empty((0, len(seen)))
    most = min(rank, determined_rank(cells))
    rank = most if _seen_share(cells) <= _THIN_SHARE else rank
    error, least_gain = cells.energy, min(_CHANCE * seen.sum() / cells.observed, _SLIGHT)
    for grown in range(most):
        level = 1 + (_LATER_SCATTER if grown else _FIRST_SCATTER) * rng.standard_normal(len(seen))
        guesses = [np.abs(level), _leading_pattern(cells, cells.split(stacked), rng)]
        fits = [_damped_fit(objective, stacked, guess * seen) for guess in guesses]
        fits = [fit for fit in fits if _are_distinct(cells.split(fit))]
        if not fits:
            break
        errors = [cells.squared_error(cells.split(fit)) for fit in fits]
        stacked, before, error = fits[int(np.argmin(errors))], error, min(errors)
        if error > (1 - least_gain) * before:
            break
    if len(stacked) == rank:
        return stacked
    spare = random_start(objective, rank - len(stacked), rng)
    return np.vstack([stacked, spare * _FAINT ** (1 / len(cells.shape))])


def _are_distinct(factors: list[np.ndarray]) -> bool:
    """With nothing left to find, the ridge makes a new component a copy of an old one."""
    products = pattern_gram(factors)
    sizes = np.sqrt(np.diag(products))
    return bool(
        sizes.all() and (abs(np.tril(products, -1)) < _ALIKE * np.outer(sizes, sizes)).all()
    )


def _damped_fit(objective: Objective, grown: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """Least squares under a fading ridge that, unlike the penalty, cannot remove a component."""
    cells, stacked = objective.cells, np.vstack([grown, guess])
    factors, support = cells.split(stacked), np.ones(stacked.shape, bool)
    lengths = [np.count_nonzero(counts) for counts in cells.slice_counts]
    for factor, nonnegative in zip(factors, objective.nonnegative, strict=True):
        factor[-1] = np.abs(factor[-1]) if nonnegative else factor[-1]
    factors[0][-1] = 0
    unpenalised = objective.penalty(0.0)
    for damping in _DAMPING:
        for mode, factor in enumerate(factors):
            # With the other modes at a mean square of one, a row's curvature is its count.
            for other in set(range(len(factors))) - {mode}:
                sizes = np.sqrt((factors[other] ** 2).sum(axis=1, keepdims=True) / lengths[other])
                factors[other] /= np.where(sizes > 0, sizes, 1)
                factor *= sizes
            rhs, grams = cells.normal_equations(mode, factors)
            assert grams is not None
            ridge = np.full(stacked.shape[1], damping * cells.observed / lengths[mode])
            update_rows(stacked, support, mode, rhs, grams, replace(unpenalised, ridge=ridge))
    return stacked


def _leading_pattern(
    cells: ObservedCells, factors: list[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    residual = cells.listed.values.astype(np.float64)
    for component in zip(*factors, strict=True):
        places = zip(component, cells.listed.indices.T, strict=True)
        residual -= prod(column[rows] for column, rows in places)
    residual = np.clip(residual, *np.quantile(residual, [_TRIMMED, 1 - _TRIMMED]))
    residual /= np.abs(residual).max() or 1
    unfoldings = (cells.listed.unfolding(mode, residual) for mode in range(len(factors)))
    return np.concatenate([_leading_vector(unfolding, rng) for unfolding in unfoldings])


def _leading_vector(unfolding: Any, rng: np.random.Generator) -> np.ndarray:
    """Of the rows' covariance, without the diagonal that would swamp it, and with rows that
    share many fibres weighted down."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    length = unfolding.shape[0]
    start, diagonal = rng.standard_normal(length), unfolding.power(2).sum(axis=1)
    links = np.maximum(abs(unfolding) @ abs(unfolding).sum(axis=0) - diagonal, 0)
    if length < 3 or not links.any():
        return start
    weights = 1 / np.sqrt(links + links.mean())

    def times(vector: np.ndarray) -> np.ndarray:
        weighted = weights * vector
        return weights * (unfolding @ (unfolding.T @ weighted) - diagonal * weighted)

    operator = LinearOperator((length, length), times, dtype=np.float64)
    try:
        return eigsh(operator, 1, which="LA", v0=start, tol=_ROUGH_TOL, maxiter=_ROUGH_STEPS)[1][
            :, 0
        ]
    except ArpackError:
        return start
