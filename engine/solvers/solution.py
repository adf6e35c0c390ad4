"""The result of one fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.tensors.products import reconstruct


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A PARAFAC model: the sum over r of ``weights[r]`` times the outer product of column r
    of every matrix in ``factors``.

    Components are in order of falling weight. In every mode but the last, a column's largest
    entry is positive, and the last mode carries the component's sign. Where modes are held
    non-negative, the last free mode carries it.
    """

    raw_factors: list[np.ndarray]  # one (length of mode × rank) matrix a mode, as penalised
    relative_error: float  # ‖Z − model‖ / ‖Z‖ over the observed cells
    converged: bool = True
    iterations: int = 0
    lam: float = 0.0

    @cached_property
    def weights(self) -> np.ndarray:
        """γ, the size of each component. Always float64: it can pass float32's range."""
        return _weights(self.raw_factors)

    @cached_property
    def factors(self) -> list[np.ndarray]:
        """The factor matrices with columns of unit length."""
        return [(raw / _column_norms(raw)).astype(raw.dtype) for raw in self.raw_factors]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(raw) for raw in self.raw_factors)

    @property
    def rank(self) -> int:
        return int(self.raw_factors[0].shape[1])

    @cached_property
    def nonzeros(self) -> int:
        return sum(int(np.count_nonzero(raw)) for raw in self.raw_factors)

    @property
    def zeros(self) -> int:
        """Exact zeros in the factors of the living components."""
        return self.rank * sum(self.shape) - self.nonzeros

    @property
    def sparsity(self) -> float:
        """The share of those factors' entries that are zero; 1 for the empty model."""
        return self.zeros / (self.rank * sum(self.shape)) if self.rank else 1.0

    def to_tensor(self) -> np.ndarray:
        """The model's value in every cell, observed or not."""
        return reconstruct([raw.T for raw in self.raw_factors])

    def to_cp_tensor(self) -> Any:
        """The same model as a ``tensorly.cp_tensor.CPTensor``."""
        from tensorly.cp_tensor import CPTensor

        return CPTensor((self.weights.copy(), [factor.copy() for factor in self.factors]))

    def __repr__(self) -> str:
        return (
            f"Solution(rank={self.rank}, sparsity={self.sparsity:.3f}, "
            f"relative_error={self.relative_error:.4g}, converged={self.converged})"
        )


def standard_form(
    factors: Sequence[np.ndarray], nonnegative: Sequence[bool] = ()
) -> list[np.ndarray]:
    """The same model without dead components, sorted and signed as a `Solution` holds it."""
    weights = _weights(factors)
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    ordered = [np.ascontiguousarray(factor[:, order]) for factor in factors]
    held = nonnegative or [False] * len(ordered)
    free = [factor for factor, is_held in zip(ordered, held, strict=True) if not is_held]
    for factor in free[:-1]:
        signs = np.sign(factor[np.abs(factor).argmax(axis=0), np.arange(len(order))])
        factor *= signs
        free[-1] *= signs
    return [factor + 0.0 for factor in ordered]  # adding zero turns -0.0 into 0.0


def _column_norms(factor: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ir,ir->r", factor, factor, dtype=np.float64))


def _weights(factors: Sequence[np.ndarray]) -> np.ndarray:
    return np.prod([_column_norms(factor) for factor in factors], axis=0)
