"""How the checks measure a wrong prediction: by the loss that the run minimised.

Squared error on hidden cells would be all outliers after a Huber fit, and all large counts after
a Poisson one.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.data.dataset import Dataset
from engine.models import Model
from engine.solvers.losses import Loss, loss_of
from engine.solvers.solution import Solution
from engine.tensors.blocks import Block, among_zeros, cell_blocks

# Of the mean count, added to every rate. A sparse model's rate is often exactly zero, and one
# hidden count there would outweigh all the other cells.
_RATE_FLOOR = 0.01


@dataclass(frozen=True)
class ErrorMeasure:
    loss: Loss
    null: float = 0.0  # the prediction whose relative error is 1: zero, or the mean count

    @classmethod
    def of(cls, dataset: Dataset, solution: Solution) -> "ErrorMeasure":
        if solution.loss != "poisson":
            return cls(loss_of(solution))
        total = cells = 0.0
        for block in cell_blocks(dataset.tensor, dataset.sample_mode):
            total += np.nansum(block.values)
            cells += np.sum(~np.isnan(block.values)) + np.sum(block.zero_counts())
        return cls(loss_of(solution), total / cells)

    def measurable(self, model: Model) -> Model:
        """Huber's loss has no sum over unlisted zeros but cell by cell, as in its fit."""
        if self.loss.cutoff and among_zeros(tensor := model.dataset.tensor):
            return replace(model, dataset=replace(model.dataset, tensor=tensor.to_dense()))
        return model

    def deviances(self, values: np.ndarray, predicted: np.ndarray | float) -> np.ndarray:
        return self.loss.deviances(values, np.asarray(predicted), _RATE_FLOOR * self.null)

    def on_zeros(self, block: Block, solution: Solution) -> np.ndarray | float:
        """For each sample, the solution's deviance on the zeros that the block leaves out."""
        return self._of_zeros(
            block.zero_errors(solution.raw_factors, self._power), block.zero_counts()
        )

    def means_on_zeros(self, block: Block, known: np.ndarray) -> float:
        count = np.sum(block.zero_counts())
        return float(self._of_zeros(block.zero_error_of_means(known, self._power), count))

    def null_on_zeros(self, block: Block) -> float:
        return float(np.sum(block.zero_counts()) * self.deviances(np.zeros(1), self.null)[0])

    @property
    def _power(self) -> int:
        """A zero's deviance is the prediction squared or, for counts, twice the rate."""
        return 1 if self.loss.name == "poisson" else 2

    def _of_zeros(self, sums: np.ndarray | float, count: np.ndarray | float) -> np.ndarray | float:
        return sums if self._power == 2 else 2 * (sums + count * _RATE_FLOOR * self.null)
