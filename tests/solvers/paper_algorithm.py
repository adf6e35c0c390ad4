"""The paper's Algorithms 1 and 2 and its covariance estimate, as printed, with no regard for speed.

Nothing here comes from the engine, so that the two can be compared.
"""

from functools import reduce

import numpy as np


def outer(vectors):
    return reduce(np.multiply.outer, vectors)


def model(factors):
    columns = range(factors[0].shape[1])
    empty = np.zeros([len(factor) for factor in factors])
    return sum((outer([factor[:, r] for factor in factors]) for r in columns), empty)


def unfold(tensor, mode):
    """The first of the other modes varies fastest, to go with a⁽ᴺ⁾ ⊗ … ⊗ a⁽¹⁾."""
    return np.moveaxis(tensor, mode, 0).reshape(tensor.shape[mode], -1, order="F")


def covariances(tensor, rank):
    """The diagonal of each Rₙ, for a complete tensor."""
    theta = (np.sum(tensor**2) / rank) ** (1 / tensor.ndim)
    similarities = [unfold(tensor, n) @ unfold(tensor, n).T for n in range(tensor.ndim)]
    return [np.diag(each) / (rank * theta ** (tensor.ndim - 1)) for each in similarities]


def objective(tensor, factors, lam, alpha, variances):
    loss = np.nansum((tensor - model(factors)) ** 2) / 2
    for factor, variance in zip(factors, variances, strict=True):
        loss += lam * (1 - alpha) / 2 * np.sum(factor**2 / variance[:, None])
        loss += lam * alpha * np.abs(factor).sum()
    return loss


def gradients(tensor, factors, lam, alpha, variances):
    """Of the objective's smooth part, by each factor."""
    residual = np.nan_to_num(tensor - model(factors))
    result = []
    for n, (factor, variance) in enumerate(zip(factors, variances, strict=True)):
        others = np.column_stack([others_of(factors, n, r) for r in range(factor.shape[1])])
        result.append(lam * (1 - alpha) * factor / variance[:, None] - unfold(residual, n) @ others)
    return result


def others_of(factors, mode, r):
    return reduce(np.kron, [f[:, r] for n, f in enumerate(factors) if n != mode][::-1])


def coordinate_descent(tensor, start, lam, alpha, variances, sweeps, support=None):
    """Algorithm 1; with `support`, Algorithm 2."""
    factors = [factor.copy() for factor in start]
    observed = ~np.isnan(tensor)
    data = np.nan_to_num(tensor)
    for _ in range(sweeps):
        residual = data - model(factors)
        for r in range(factors[0].shape[1]):
            target = residual + outer([factor[:, r] for factor in factors])
            for n, factor in enumerate(factors):
                h = others_of(factors, n, r)
                delta = unfold(observed, n)
                u = (delta * unfold(target, n)) @ h
                d = delta @ h**2 + lam * (1 - alpha) / variances[n]
                shrunk = np.sign(u) * np.maximum(np.abs(u) - lam * alpha, 0)
                column = np.divide(shrunk, d, out=np.zeros_like(u), where=d > 0)
                factor[:, r] = column if support is None else column * support[n][:, r]
            residual = target - outer([factor[:, r] for factor in factors])
    return factors
