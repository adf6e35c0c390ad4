"""Small simulated tensors with known factors."""

import numpy as np


def low_rank(shape, weights, seed=0, noise=0.0, missing=0.0, zeros=0.0, positive=False):
    """A tensor and its factors. `noise` is a share of the signal's root mean square."""
    rng = np.random.default_rng(seed)
    factors = []
    for length in shape:
        factor = rng.standard_normal((length, len(weights)))
        factor[1:][rng.random((length - 1, len(weights))) < zeros] = 0
        factor /= np.linalg.norm(factor, axis=0)
        factors.append(np.abs(factor) if positive else factor)
    factors[0] = factors[0] * weights
    operands = [part for n, factor in enumerate(factors) for part in (factor, [n, len(shape)])]
    tensor = np.einsum(*operands, list(range(len(shape))), optimize=True)
    tensor = tensor + noise * np.sqrt(np.mean(tensor**2)) * rng.standard_normal(shape)
    tensor[rng.random(shape) < missing] = np.nan
    return np.ascontiguousarray(tensor), factors


def true_error(tensor, solution):
    """The relative error over the observed cells, cell by cell."""
    tensor = np.asarray(tensor, dtype=np.float64)
    return np.sqrt(np.nansum((tensor - solution.to_tensor()) ** 2) / np.nansum(tensor**2))


def same_factors(one, other):
    pairs = zip(one.raw_factors, other.raw_factors, strict=True)
    return all(np.array_equal(ours, theirs) for ours, theirs in pairs)
