"""The result of one fit."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.tensors.products import reconstruct

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure

    from engine.models.components import Components

Labels = Sequence[tuple[str, Sequence[Any]]]  # for each mode, its name and its indices' labels


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A PARAFAC model: the sum over r of ``weights[r]`` times the outer product of column r
    of every matrix in ``factors``.

    `components` reads it, for any model. The paper's solutions are in order of falling weight.
    In every mode but the last a column's largest entry is positive, and the last mode carries the
    component's sign; where modes are held non-negative, the last free one does. A study's are in
    order of falling variance share, with each one's largest loading positive.
    """

    raw_factors: list[np.ndarray]  # one (length of mode × rank) matrix a mode, as penalised
    relative_error: float  # ‖Z − model‖ / ‖Z‖ over the observed cells
    converged: bool = True
    iterations: int = 0
    lam: float = 0.0
    _: KW_ONLY
    loss: str = "squared"  # what the fit minimised
    deviance: float | None = None  # twice that loss over the observed cells; None in older runs
    huber_cutoff: float | None = None  # the residual beyond which Huber's loss is linear
    noise_variances: np.ndarray | None = None  # of each feature, in a whole cohort's factor model
    traits: dict[str, Any] | None = None  # that model of its measures: a `FactorModel`
    recipe: dict[str, Any] | None = None  # to score and predict with: a `Recipe` or `VisitsRecipe`
    model: str = "parafac"  # the name of the model that was fitted
    labels: Labels | None = None  # the data's; a run saves them once
    reader: "Callable[[Solution], Components] | None" = None  # reads it beside its data

    @cached_property
    def components(self) -> "Components":
        """The `scores`, the `loadings` and a `table` of the components, as DataFrames."""
        from engine.models.choose import components_of

        return self.reader(self) if self.reader else components_of(None, self)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle takes the components along, and never the data."""
        return vars(self) | ({"components": self.components, "reader": None} if self.reader else {})

    @cached_property
    def weights(self) -> np.ndarray:
        """γ, the size of each component. Always float64: it can pass float32's range."""
        return _weights(self.raw_factors)

    @cached_property
    def factors(self) -> list[np.ndarray]:
        """The factor matrices with columns of unit length."""
        return [(raw / _column_norms(raw)).astype(raw.dtype) for raw in self.raw_factors]

    @property
    def explained(self) -> float:
        """The share of the data's sum of squares that the components account for."""
        covariates = self.recipe["covariate_share"] if self.recipe else 0.0
        return max(1 - self.relative_error**2 - covariates, 0.0) if self.rank else 0.0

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
        """The model's value in every cell, observed or not. A study's has its covariates' effects
        and any personal levels, unless it has been parted from its data, as by a pickle."""
        if self.recipe and self.reader:
            return self.components.model.values(self, (slice(None),) * len(self.shape))
        *others, last = (raw.T for raw in self.raw_factors)
        if self.recipe:
            return reconstruct([*others, last * self.recipe["slopes"]]) + self.recipe["effects"][0]
        return reconstruct([*others, last])

    def to_cp_tensor(self) -> Any:
        """The same model as a ``tensorly.cp_tensor.CPTensor``."""
        from tensorly.cp_tensor import CPTensor

        return CPTensor((self.weights.copy(), [factor.copy() for factor in self.factors]))

    def to_frames(self) -> "dict[str, DataFrame]":
        """`factors` by the name of their mode: a row for each label, a column for each component.

        The modes of an array without labels are "mode 1", "mode 2", …, with rows counted from 0.
        """
        import pandas as pd

        labels = self.labels or unlabelled(self.shape)
        names = [name for name, _ in labels]
        columns = [f"component_{number}" for number in range(1, self.rank + 1)]
        frames = {}
        for mode, ((name, rows), factor) in enumerate(zip(labels, self.factors, strict=True)):
            key = name if names.count(name) == 1 else f"{name} (mode {mode + 1})"
            index = rows.copy() if isinstance(rows, pd.Index) else pd.Index(rows, name=name)
            frames[key] = pd.DataFrame(factor, index, columns, copy=True)
        return frames

    def plot(self) -> "Figure":
        """The dashboard's heatmaps of the factors, as a Plotly figure."""
        from engine.figures.plots import plot_solution

        return plot_solution(self)

    def __repr__(self) -> str:
        return (
            f"Solution(rank={self.rank}, sparsity={self.sparsity:.3f}, "
            f"relative_error={self.relative_error:.4g}, converged={self.converged})"
        )


def unlabelled(shape: Sequence[int]) -> Labels:
    return [(f"mode {mode + 1}", range(length)) for mode, length in enumerate(shape)]


def standard_form(
    factors: Sequence[np.ndarray], nonnegative: Sequence[bool] = ()
) -> list[np.ndarray]:
    """The same model without dead components, sorted and signed as a `Solution` holds it."""
    weights = _weights(factors)
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    ordered = [factor.take(order, axis=1) for factor in factors]
    held = nonnegative or [False] * len(ordered)
    free = [factor for factor, is_held in zip(ordered, held, strict=True) if not is_held]
    for factor in free[:-1]:
        signs = np.sign(factor[np.abs(factor).argmax(axis=0), np.arange(len(order))])
        factor *= signs
        free[-1] *= signs
    return [np.add(each, 0.0, out=each) for each in ordered]  # which turns -0.0 into 0.0


def _column_norms(factor: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ir,ir->r", factor, factor, dtype=np.float64))


def _weights(factors: Sequence[np.ndarray]) -> np.ndarray:
    return np.prod([_column_norms(factor) for factor in factors], axis=0)
