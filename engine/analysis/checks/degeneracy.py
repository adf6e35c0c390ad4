"""Components that cancel each other, and so mean nothing one at a time."""

from dataclasses import dataclass

import numpy as np

from engine.solvers.solution import Solution
from engine.tensors.products import pattern_gram

CANCELLING = -0.85  # the customary limit on the product of a pair's cosines
# What a model of two equal components shows at that limit. Three or more can cancel
# together with no pair beyond it.
_MOST_INFLATION = 1 / (1 + CANCELLING)


@dataclass(frozen=True)
class Degeneracy:
    score: float  # the lowest product of cosines between two components; -1 is the worst
    pairs: list[tuple[int, int]]  # the pairs beyond the limit, worst first
    inflation: float  # the components' summed energy over the model's; 1 if orthogonal

    @property
    def degenerate(self) -> bool:
        return bool(self.pairs) or self.inflation > _MOST_INFLATION


def find_degeneracy(solution: Solution) -> Degeneracy:
    """Look for components that are large only because another takes them away again."""
    if not solution.rank:
        return Degeneracy(1.0, [], 1.0)
    products = pattern_gram([factor.astype(np.float64).T for factor in solution.factors])
    weights = solution.weights / solution.weights.max()
    pairs = [(int(r), int(s)) for r, s in np.argwhere(np.triu(products) < CANCELLING)]
    energy = max(weights @ products @ weights, np.finfo(float).eps)
    return Degeneracy(
        float(products.min()),
        sorted(pairs, key=lambda pair: products[pair]),
        float(weights @ weights / energy),
    )
