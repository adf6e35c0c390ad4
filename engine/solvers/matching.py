"""Which component of one model is which of another, and how alike they are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.errors import InputError
from engine.solvers.solution import Solution
from engine.tensors.products import pattern_gram

# A solution, or bare factor matrices (length of mode × rank) that carry the weights themselves.
Factored = Solution | Sequence[np.ndarray]

SAME_COMPONENT = 0.9  # the congruence from which two components are read as one


@dataclass(frozen=True, eq=False)
class Matching:
    """Component ``first[k]`` of one model is paired with ``second[k]`` of the other."""

    first: np.ndarray  # rising
    second: np.ndarray
    scores: np.ndarray  # for each pair, from 0 (unrelated) to 1 (the same)
    ranks: tuple[int, int]

    @property
    def score(self) -> float:
        """The mean over the pairs. Components left without a partner do not count."""
        if not len(self.scores):
            return float(self.ranks[0] == self.ranks[1])
        return float(self.scores.mean())

    @property
    def scores_of_first(self) -> np.ndarray:
        """A score for every component of the first model: 0 where it has no partner."""
        scores = np.zeros(self.ranks[0])
        scores[self.first] = self.scores
        return scores


def match_components(
    one: Factored, other: Factored, *, modes: Sequence[int] | None = None, weighted: bool = False
) -> Matching:
    """Pair components one to one, so that their scores have the largest possible sum.

    A pair's score is its congruence: the product, over `modes` (by default all), of the absolute
    cosines between its columns. `weighted` multiplies that by the smaller weight over the larger.
    """
    from scipy.optimize import linear_sum_assignment

    scores = np.abs(np.prod(cosines(one, other, modes), axis=0))
    if weighted:
        sizes = unit_form(one)[0][:, None], unit_form(other)[0][None, :]
        scores *= np.minimum(*sizes) / np.maximum(np.maximum(*sizes), np.finfo(float).tiny)
    first, second = linear_sum_assignment(scores, maximize=True)
    return Matching(first, second, scores[first, second], (scores.shape[0], scores.shape[1]))


def aligned(
    one: Sequence[np.ndarray], other: Sequence[np.ndarray], blank: float = 0.0
) -> list[np.ndarray]:
    """`other`'s components in their partners' columns and with their signs, `blank` where one has
    no partner. Those left over come last."""
    pairs, result = match_components(one, other), []
    signs = np.where(cosines(one, other)[:, pairs.first, pairs.second] < 0, -1, 1)
    for factor, sign in zip(other, signs, strict=True):
        placed = np.full((len(factor), pairs.ranks[0]), blank)
        placed[:, pairs.first] = factor[:, pairs.second] * sign
        result.append(np.hstack([placed, np.delete(factor, pairs.second, axis=1)]))
    return result


def factor_match_score(
    one: Factored, other: Factored, *, modes: Sequence[int] | None = None, weighted: bool = True
) -> float:
    """1 for the same components in any order and with any signs; near 0 for unrelated ones."""
    return match_components(one, other, modes=modes, weighted=weighted).score


def cosines(one: Factored, other: Factored, modes: Sequence[int] | None = None) -> np.ndarray:
    """The signed cosine between every two columns: modes × rank of one × rank of the other."""
    ours, theirs = unit_form(one)[1], unit_form(other)[1]
    chosen = range(len(ours)) if modes is None else modes
    if len(ours) != len(theirs) or any(len(ours[n]) != len(theirs[n]) for n in chosen):
        raise InputError(
            f"Solutions of shapes {tuple(map(len, ours))} and {tuple(map(len, theirs))} "
            "cannot be matched."
        )
    return np.clip([ours[n].T @ theirs[n] for n in chosen], -1, 1)


def unit_form(model: Factored) -> tuple[np.ndarray, list[np.ndarray]]:
    """A model's weights, and its factors in float64 with columns of unit length (or zero)."""
    given = model.raw_factors if isinstance(model, Solution) else model
    factors = [np.asarray(factor, dtype=np.float64) for factor in given]
    norms = [np.linalg.norm(factor, axis=0) for factor in factors]
    units = [f / np.where(norm > 0, norm, 1) for f, norm in zip(factors, norms, strict=True)]
    return np.prod(norms, axis=0), units


def gram(factors: Sequence[np.ndarray]) -> np.ndarray:
    """`pattern_gram`, for factors laid out as a solution holds them: length × rank."""
    return pattern_gram([factor.T for factor in factors])


def square_root(matrix: np.ndarray) -> np.ndarray:
    """L with L Lᵀ = `matrix`. Unlike Cholesky's, it exists when components are collinear."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0))
