"""Where a model's error lies."""

import numpy as np

from engine.tensors.cells.base import Cells
from engine.tensors.products import Factors


def slice_errors(cells: Cells, factors: Factors) -> list[np.ndarray]:
    """For every mode, each slice's residual sum of squares over its observed cells."""
    return cells.source.slice_deviances(factors)
