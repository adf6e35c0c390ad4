"""Starting factors, scaled to the data."""

from functools import partial

import numpy as np

from engine.solvers.objective import Objective, stack
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells
from engine.tensors.cells.counts import CountCells
from engine.tensors.products import model_energy
from engine.tensors.subspace import leading_vectors

_ALIKE = 0.9  # the cosine from which a component is still the same one, a step later


def random_start(objective: Objective, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Standard Gaussian factors."""
    return _prepared(objective, rng.standard_normal((rank, sum(objective.cells.shape))))


def nvecs_start(objective: Objective, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Each unfolding's leading left singular vectors; random columns where it has too few."""
    cells = objective.cells
    stacked = rng.standard_normal((rank, sum(cells.shape)))
    for mode, factor in enumerate(cells.split(stacked)):
        vectors = leading_vectors(partial(cells.covariance_times, mode), factor.shape[1], rank)
        factor[: vectors.shape[1]] = vectors.T
    return _prepared(objective, stacked)


def like_components(solution: Solution, other: Solution) -> np.ndarray | None:
    """`other`'s factors in the order of `solution`'s, if the two hold much the same components."""
    if not 0 < solution.rank == other.rank:
        return None
    pairs = zip(solution.factors, other.factors, strict=True)
    likeness = np.prod([ours.T @ theirs for ours, theirs in pairs], axis=0)
    order = likeness.argmax(axis=1)
    if len(set(order.tolist())) < len(order) or likeness.max(axis=1).min() < _ALIKE:
        return None
    return stack(other)[order]


def clear_unseen(cells: Cells, stacked: np.ndarray) -> np.ndarray:
    """Zero the rows of slices that hold nothing: that is their optimum, and filling holes
    from the model would never lead them there."""
    return stacked * (np.concatenate(cells.slice_energies) > 0)


def _prepared(objective: Objective, stacked: np.ndarray) -> np.ndarray:
    """Make a start feasible, and give its model the energy, or the total count, of the data."""
    cells = objective.cells
    if cells.energy == 0:
        return stacked[:0]
    stacked = clear_unseen(cells, stacked)
    factors = cells.split(stacked)
    for factor, nonnegative in zip(factors, objective.nonnegative, strict=True):
        if nonnegative:
            np.abs(factor, out=factor)
        factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    if isinstance(cells, CountCells):  # too large a total would zero whole columns at once
        return stacked * (cells.total / cells.expected_total(factors)) ** (1 / len(factors))
    energy = max(model_energy(factors), len(stacked))  # components may cancel by chance
    return stacked * (cells.energy / cells.observed_share / energy) ** (0.5 / len(factors))
