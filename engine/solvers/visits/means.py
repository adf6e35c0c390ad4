"""Each feature's mean course and the covariates' effects, by generalised least squares.

Unlike the means of those who came, it is right when people leave for what was seen of them.
"""

import numpy as np
from scipy.special import ndtri

from engine.solvers.visits.own import products_by_block
from engine.solvers.visits.spline import basis

_SHRINKAGE = 0.01  # subjects' worth, which keeps an effect at 0 where nobody shows it
_FALSE_SLOPE = 0.01  # the chance that a covariate gets a course of its own for nothing


def mean_effects(
    values: np.ndarray,
    times: np.ndarray,
    knots: np.ndarray,
    matrix: np.ndarray,
    own: np.ndarray,
    sloped: np.ndarray | None = None,
) -> np.ndarray:
    """The covariates' terms × the spline's × features. `matrix` is their design, led by a constant.

    The constant has a whole spline, and each other term a level. Those that are `sloped` also have
    a straight course; by default, those that clearly have one in some feature.
    """
    count, terms, features = len(knots), matrix.shape[1], values.shape[2]
    line = (knots - knots[0]) / (knots[-1] - knots[0])
    splines = basis(knots, times)
    design = np.concatenate([splines, splines @ line[:, None]], axis=2)
    of_time = np.array([*range(count), *[0] * (terms - 1), *[count] * (terms - 1)])
    of_subject = np.array([*[0] * count, *range(1, terms), *range(1, terms)])
    gram, pulls = (
        np.zeros((features, len(of_time), len(of_time))),
        np.zeros((features, len(of_time))),
    )
    for rows, products in products_by_block(values, times, design, own):
        columns = matrix[rows][:, of_subject]
        for term in np.unique(of_time):
            these = np.flatnonzero(of_time == term)
            pulls[:, these] += products[..., -1, term].T @ columns[:, these]
            for other in np.unique(of_time):
                those = np.flatnonzero(of_time == other)
                pairs = columns[:, these, None] * columns[:, None, those]
                gram[:, these[:, None], those] += np.tensordot(
                    products[..., term, other].T, pairs, 1
                )
    ridge = np.diag([1e-9, *[_SHRINKAGE] * (len(of_time) - 1)])
    gram += ridge / own[:, :3].sum(axis=1)[:, None, None]
    is_slope = of_time == count
    if sloped is None:
        doubts = np.linalg.inv(gram)
        sizes = np.einsum("fij,fj->fi", doubts, pulls) / np.sqrt(np.einsum("fii->fi", doubts))
        edge = -ndtri(_FALSE_SLOPE / (2 * features * max(terms - 1, 1)))
        sloped = abs(sizes[:, is_slope]).max(axis=0) > edge
    kept = np.flatnonzero(np.append(~is_slope[~is_slope], sloped))
    solved = np.zeros(pulls.shape)
    solved[:, kept] = np.linalg.solve(gram[:, kept[:, None], kept], pulls[:, kept, None])[..., 0]
    effects = np.zeros((terms, count + 1, features))
    effects[of_subject, of_time] = solved.T
    return effects[:, :count] + effects[:, count:] * line[:, None]


def sloped_terms(effects: np.ndarray) -> np.ndarray:
    return np.asarray(effects[1:, 1:].any(axis=(1, 2)))


def means_at(
    times: np.ndarray, knots: np.ndarray, matrix: np.ndarray, effects: np.ndarray
) -> np.ndarray:
    """Subjects × times × features."""
    splines = basis(knots, times)
    means = splines @ effects[0] + (matrix[:, 1:] @ effects[1:, 0])[:, None]
    for term in 1 + np.flatnonzero(sloped_terms(effects)):
        means += (splines[..., 1:] * matrix[:, term, None, None]) @ effects[term, 1:]
    return means
