"""Products of factor matrices, each given as rank × length of its mode."""

from collections.abc import Sequence
from functools import reduce
from math import prod

import numpy as np

Factors = Sequence[np.ndarray]  # one float64 matrix a mode, rank × length


def khatri_rao(factors: Sequence[np.ndarray]) -> np.ndarray:
    """Row r is the flattened outer product of row r of each factor; the last varies fastest."""
    product = factors[0]
    for factor in factors[1:]:
        width = product.shape[1] * factor.shape[1]
        product = (product[:, :, None] * factor[:, None, :]).reshape(len(factor), width)
    return product


def balanced_split(shape: Sequence[int]) -> int:
    """The number of leading modes that folds a tensor into the squarest matrix; tall on a tie."""
    splits = range(len(shape) - 1, 0, -1)
    return min(splits, key=lambda split: prod(shape[:split]) + prod(shape[split:]))


def pattern_gram(factors: Sequence[np.ndarray]) -> np.ndarray:
    """Inner products between the components' patterns over these modes: rank × rank."""
    return reduce(np.multiply, [factor @ factor.T for factor in factors])


def mode_product(tensor: np.ndarray, mode: int, basis: np.ndarray) -> np.ndarray:
    """The tensor with one mode in the coordinates of a basis (width × length)."""
    shape = tensor.shape
    if mode == tensor.ndim - 1:
        product = tensor.reshape(-1, shape[mode]) @ basis.T
    else:
        product = basis @ tensor.reshape(prod(shape[:mode]), shape[mode], -1)
    return product.reshape(*shape[:mode], -1, *shape[mode + 1 :])


def model_energy(factors: Sequence[np.ndarray]) -> float:
    """The sum of squares of a model's tensor."""
    return float(pattern_gram(factors).sum())


def reconstruct(factors: Sequence[np.ndarray]) -> np.ndarray:
    """The full tensor of a model."""
    shape = [factor.shape[1] for factor in factors]
    split = balanced_split(shape)
    return (khatri_rao(factors[:split]).T @ khatri_rao(factors[split:])).reshape(shape)
