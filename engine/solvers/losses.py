"""How a solution is measured under the loss that it was fitted with.

A deviance is twice the loss, so that for squared error it is the residual sum of squares.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.solvers.objective import stack
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells, open_cells
from engine.tensors.cells.counts import RATE_FLOOR, CountCells
from engine.tensors.cells.huber import huber_cells
from engine.tensors.cells.wild import indices_of


@dataclass(frozen=True)
class Loss:
    name: str = "squared"
    cutoff: float | None = None  # Huber's δ

    def deviances(
        self, values: np.ndarray, predicted: np.ndarray, floor: float | None = None
    ) -> np.ndarray:
        """Each cell's deviance; NaN stays NaN.

        `floor` is added to every Poisson rate: by default, as in a fit to these values.
        """
        values = np.asarray(values, dtype=np.float64)
        if self.name == "poisson":
            if floor is None:
                floor = RATE_FLOOR * (np.nanmean(values) if (values > 0).any() else 1.0)
            rates = np.maximum(predicted, 0, dtype=np.float64) + floor
            ratios = np.divide(values, rates, out=np.ones(values.shape), where=values > 0)
            return 2 * (values * np.log(ratios) - values + rates)
        sizes = np.abs(values - predicted)
        clipped = sizes if self.cutoff is None else np.minimum(sizes, self.cutoff)
        return clipped * (2 * sizes - clipped)

    def of(self, cells: Cells) -> Cells:
        """A tensor's cells under this loss."""
        if cells.loss == self.name and cells.cutoff == self.cutoff:
            return cells
        if self.name == "poisson":
            return CountCells(cells.source)
        return cells.source if self.cutoff is None else huber_cells(cells.source, self.cutoff)


@dataclass(frozen=True, eq=False)
class Discounted:
    """The cells whose residual is beyond Huber's cutoff, the largest first."""

    indices: np.ndarray  # cells × modes
    values: np.ndarray
    residuals: np.ndarray  # the value less the model's
    weights: np.ndarray  # cutoff / |residual|; every other cell has the weight 1


def loss_of(solution: Solution) -> Loss:
    return Loss(solution.loss, solution.huber_cutoff)


def fits_as_well(solution: Solution, other: Solution) -> bool:
    """Under the loss that both were fitted with. Older runs recorded no deviance."""
    if solution.deviance is None or other.deviance is None:
        return solution.relative_error <= other.relative_error
    return solution.deviance <= other.deviance


def slice_deviances(cells: Cells, solution: Solution) -> list[np.ndarray]:
    """For every mode, each slice's deviance over its observed cells."""
    return loss_of(solution).of(cells).slice_deviances(cells.split(stack(solution)))


def discounted_cells(tensor: Any, solution: Solution) -> Discounted:
    """The cells of `tensor` that count for less in a solution fitted with Huber's loss."""
    if solution.huber_cutoff is None:
        raise InputError(f'Only loss="huber" discounts cells; this fit used "{solution.loss}".')
    cells = open_cells(tensor)
    if cells.shape != solution.shape:
        raise InputError(f"The solution has shape {solution.shape}, and the tensor {cells.shape}.")
    robust = huber_cells(cells, solution.huber_cutoff)
    residuals = robust.residuals(cells.split(stack(solution))).ravel()
    places = np.flatnonzero(np.abs(residuals) > robust.cutoff)
    places = places[np.argsort(-np.abs(residuals[places]), kind="stable")]
    values, residuals = robust.values.ravel()[places], residuals[places]
    return Discounted(indices_of(cells, places), values, residuals, robust.cutoff / abs(residuals))
