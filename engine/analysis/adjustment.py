"""The covariates as the columns of a regression, for every analysis that adjusts for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from engine.data.dataset import Dataset
from engine.data.record import with_and
from engine.data.study import Variable

# Harrell's advice for restricted cubic splines: 3 knots in a small sample, 5 in a large one.
_KNOTS_FROM = {1000: 5, 200: 4, 30: 3}  # subjects → knots; fewer subjects get a straight line
_SUBJECTS_A_COLUMN = 25  # interactions are added only while each column has this many
_ALIASED = 1e-8  # of a column's length: what is left once the earlier columns are taken out


@dataclass(frozen=True, eq=False)
class Design:
    """Covariates ready for a regression. Add the intercept, if the model needs one."""

    matrix: np.ndarray  # subjects × columns: standardised, of full rank, with no NaN
    complete: np.ndarray  # for each subject, whether every covariate is known


def covariates_of(dataset: Dataset) -> list[Variable]:
    return dataset.covariates


def adjusted_for(dataset: Dataset) -> str:
    """The covariates in words, as in "age and sex"; empty where nothing is adjusted for."""
    from engine.data.columns.demography import spoken_name

    return with_and([spoken_name(each) for each in covariates_of(dataset)])


def design_matrix(
    variables: Sequence[Variable], rows: np.ndarray, *, curved: bool = True
) -> Design:
    """The design for the subjects that `rows` picks, by their indices or by a mask.

    A category becomes indicators. An amount becomes a natural cubic spline and, in a large study,
    has its own curve on each side of every yes/no covariate, as age has in men and in women. With
    ``curved=False`` it stays one straight line, for models with few events to spend.

    An unknown value is set to the mean and marked in a column of its own, so that a prediction
    can keep everyone. That leaves those subjects confounded: a test should use `complete` alone.
    """
    complete = np.ones(np.count_nonzero(rows) if rows.dtype == bool else len(rows), bool)
    blocks, amounts, pairs = [np.empty((len(complete), 0))], [], []
    for variable in variables:
        values = variable.values[rows]
        known = ~np.isnan(values)
        complete &= known
        distinct = np.unique(values[known])
        if len(distinct) < 2:
            blocks.append(~known[:, None])
            continue
        if variable.levels is not None or len(distinct) == 2:
            basis = values[known, None] == distinct[1:]
        else:
            basis = _spline(values[known]) if curved else values[known, None]
        block = np.zeros((len(values), basis.shape[1]))
        block[known] = basis - basis.mean(axis=0)
        blocks += [block, ~known[:, None]]
        if len(distinct) == 2:
            pairs.append(block)
        elif variable.levels is None:
            amounts.append(block)
    matrix = _independent(np.hstack(blocks))
    crossed = np.hstack([matrix, *(amount * pair for amount, pair in product(amounts, pairs))])
    if curved and crossed.shape[1] * _SUBJECTS_A_COLUMN <= len(matrix):
        matrix = _independent(crossed)
    return Design(matrix, complete)


def _spline(values: np.ndarray) -> np.ndarray:
    """A natural cubic spline's basis, with knots at quantiles and straight lines beyond them."""
    from scipy.interpolate import CubicSpline

    count = next((knots for least, knots in _KNOTS_FROM.items() if len(values) >= least), 0)
    knots = np.unique(np.quantile(values, np.linspace(0.05, 0.95, count)))
    if len(knots) < 3:
        return values[:, None]
    curves = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
    inside = np.clip(values, knots[0], knots[-1])
    return curves(inside) + curves(inside, 1) * (values - inside)[:, None]


def _independent(matrix: np.ndarray) -> np.ndarray:
    """Standardised columns, without those that are constant or follow from earlier ones."""
    kept, basis = [], np.full((len(matrix), 1), max(len(matrix), 1) ** -0.5)
    for column in matrix.T:
        rest = column - basis @ (basis.T @ column)
        if np.linalg.norm(rest) > _ALIASED * np.linalg.norm(column):
            kept.append((column - column.mean()) / column.std())
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return np.column_stack(kept) if kept else matrix[:, :0]
