"""How well each step of a path predicts cells that its fit never saw."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import log, prod
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from engine.analysis.checks.error_measure import ErrorMeasure
from engine.errors import InputError
from engine.models import Model
from engine.path.result import Step
from engine.path.settings import whole_number
from engine.progress import Map, Progress, gather
from engine.solvers.solution import Solution
from engine.tensors.blocks import Block, cell_blocks
from engine.tensors.folds import Fold

FOLDS = 5
MOST_FOLDS = 50
# Smaller differences in error matter to nobody, however many cells make them certain.
_RELATIVE_MARGIN, _ABSOLUTE_MARGIN = 0.02, 1e-3
_SELDOM = 100  # slices for each that a fold hides altogether, and so predicts as zeros


@runtime_checkable
class KnowsCorrelation(Protocol):
    """A model whose residuals may correlate along a mode, as it has no place for that."""

    def correlated_mode(self, steps: Sequence[Step]) -> int | None: ...


@dataclass(frozen=True, eq=False)
class Curve:
    """The held-out relative error of each step: its mean over the folds, and how sure that is."""

    error: np.ndarray
    standard_error: np.ndarray
    baseline: float  # the error of plain means

    @property
    def minimum(self) -> int:
        """The step that predicts best; the simplest, on a tie."""
        return int(np.flatnonzero(self.error == self.error.min())[-1])

    @property
    def one_standard_error(self) -> int:
        """The last step, and so the simplest, within one standard error of the minimum."""
        limit = self.error[self.minimum] + self.standard_error[self.minimum]
        return int(np.flatnonzero(self.error <= limit)[-1])

    def is_worse(self, index: int, than: float, share: float = _RELATIVE_MARGIN) -> bool:
        """Whether a step's error passes another by more than chance, and by enough to matter."""
        chance = self.standard_error[self.minimum]
        margin = max(chance, share * than, _ABSOLUTE_MARGIN)
        return bool(self.error[index] > than + margin)

    def overfits(self, index: int, own_error: float) -> bool:
        """Whether something simpler predicts better: a later step, or plain means, though the
        step beats those on the cells that it was fitted to (`own_error`)."""
        if index < self.minimum and self.is_worse(index, self.error[self.minimum]):
            return True
        return own_error < self.baseline * (1 - _RELATIVE_MARGIN) and self.is_worse(
            index, self.baseline
        )


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Relative errors on hidden cells, one row a fold."""

    refit: np.ndarray  # folds × steps
    penalised: np.ndarray
    baseline: np.ndarray  # a hidden cell predicted by the other samples' mean in its place
    null_deviance: float | None = None  # what errors are relative to, unless the loss is squared
    along: int | None = None  # the mode whose fibres were hidden whole, if any

    def own_error(self, solution: Solution) -> float:
        """A solution's error on the cells that it was fitted to, by the same measure."""
        if self.null_deviance is None or solution.deviance is None:
            return solution.relative_error
        return float(np.sqrt(max(solution.deviance, 0) / self.null_deviance))

    @property
    def folds(self) -> int:
        return len(self.baseline)

    def is_stuck(self, index: int, refit: Solution, share: float) -> bool:
        """Whether a step fits its own cells worse, by this share, than any fold's predicts."""
        limit = (1 + share) * self.refit[:, index].max() + _ABSOLUTE_MARGIN
        return bool(self.own_error(refit) > limit)

    def curve(self, penalised: bool = False) -> Curve:
        errors = self.penalised if penalised else self.refit
        spread = errors.std(axis=0, ddof=1) / np.sqrt(self.folds)
        return Curve(errors.mean(axis=0), spread, float(self.baseline.mean()))


class _Size(NamedTuple):
    """All that a fold is told of a step of the whole data's path."""

    rank: int
    nonzeros: int
    lam: float


def held_out_errors(
    model: Model,
    steps: Sequence[Step],
    folds: int = FOLDS,
    *,
    map: Map = map,
    progress: Progress | None = None,
) -> HeldOut:
    """Deal the observed cells into folds, and fit the path again with each fold hidden.

    A fold starts afresh, with a scaling, a prior and a λ grid of its own. Each of `steps` is then
    scored by its counterpart there: the solution nearest to it in size.
    Where residuals correlate along a mode, a hidden cell's neighbours would give its noise away,
    so whole fibres are hidden.
    The folds are independent and can be pickled, so `map` may be that of a pool or a cluster.
    """
    count = whole_number("The number of folds", folds, 2, MOST_FOLDS)
    settings, kept = model.settings, model.penalty_share(1 - 1 / count)
    sizes = [_Size(step.refit.rank, step.refit.nonzeros, kept * step.lam) for step in steps]
    measure = ErrorMeasure.of(model.dataset, steps[0].refit)
    score = partial(_score_fold, measure.measurable(model), sizes, measure)
    along = _mode_to_hide(model, steps, count)
    tasks = [Fold(number, count, settings.random_state, along) for number in range(count)]
    rows = [row for row in gather(map, score, tasks, progress, "folds") if row is not None]
    if len(rows) < 2:
        raise InputError("Too few cells are observed, and not zero, to hold any out.")
    deviances = np.array(rows)
    errors = np.sqrt(deviances[:, 1:] / deviances[:, :1])
    null = None if settings.loss == "squared" else float(deviances[:, 0].sum())
    return HeldOut(errors[:, 1::2], errors[:, 2::2], errors[:, 0], null, along)


def _mode_to_hide(model: Model, steps: Sequence[Step], folds: int) -> int | None:
    """None too where a slice has so few such fibres that a fold might hide them all."""
    shape = model.dataset.tensor.shape
    if not isinstance(model, KnowsCorrelation) or (mode := model.correlated_mode(steps)) is None:
        return None
    across = [length for n, length in enumerate(shape) if n != mode]
    fewest = prod(across) // max(across)
    return mode if fewest >= log(_SELDOM, folds) else None


def _score_fold(
    model: Model,
    sizes: Sequence[_Size],
    measure: ErrorMeasure,
    fold: Fold,
) -> np.ndarray | None:
    """The deviances of the null prediction, of plain means, then of each step's refit and
    penalised solution. Unlisted zeros are never hidden, and count at a fold's share."""
    dataset = model.dataset
    plain, any_known, any_hidden = np.zeros(2), False, False
    for block in cell_blocks(dataset.tensor, dataset.sample_mode):
        hidden = fold.hides(block)
        known, truth = ~hidden & ~np.isnan(block.values), block.values[hidden]
        means = np.broadcast_to(block.plain_means(known), hidden.shape)[hidden]
        plain += [measure.deviances(truth, guess).sum() for guess in (measure.null, means)]
        on_zeros = measure.null_on_zeros(block), measure.means_on_zeros(block, known)
        plain += np.divide(on_zeros, fold.count)
        any_known, any_hidden = any_known or known.any(), any_hidden or truth.any()
    if not (any_known and any_hidden):
        return None
    training = model.without(fold)
    fitted = list(training.walk())
    solutions = [solution for size in sizes for solution in _counterparts(fitted, size)]
    errors = dict.fromkeys(solutions, 0.0)  # several steps may share a counterpart
    for block in cell_blocks(dataset.tensor, dataset.sample_mode):
        cells = np.flatnonzero(fold.hides(block))
        truth, predict = block.values.take(cells), _predictor(model, training, block, cells)
        for solution in errors:
            errors[solution] += measure.deviances(truth, predict(solution)).sum()
            errors[solution] += np.sum(measure.on_zeros(block, solution)) / fold.count
    return np.append(plain, [errors[solution] for solution in solutions])


def _predictor(
    model: Model, training: Model, block: Block, cells: np.ndarray
) -> Callable[[Solution], np.ndarray]:
    """Gives a fold's values in some of a block's cells, on the whole dataset's scale."""
    ours, theirs, stretch, shift = model.dataset.cohort, training.dataset.cohort, 1.0, 0.0
    if ours and theirs:
        features = np.broadcast_to(block.places[2], block.values.shape).flat[cells]
        stretch = (theirs.scale / ours.scale)[features]
        shift = ((theirs.centre - ours.centre) / ours.scale)[features]
    return lambda solution: training.predict(solution, block).take(cells) * stretch + shift


def _counterparts(steps: Sequence[Step], size: _Size) -> tuple[Solution, Solution]:
    """A fold's refit and penalised solution that are most like a step of the whole data's path.

    The same λ will not do. With fewer cells, components and entries vanish a step or two earlier
    or later, and the recommended step lies at just such an edge.
    """

    def by_rank(step: Step) -> tuple[int, bool]:
        return abs(step.refit.rank - size.rank), step.refit.rank < size.rank

    def by_lambda(step: Step) -> float:
        return abs(step.lam - size.lam) / (step.lam + size.lam or 1)

    if not size.rank and steps[-1].refit.rank:
        empty = Solution([factor[:, :0] for factor in steps[0].refit.raw_factors], 1.0)
        return empty, empty
    nearest = min(map(by_rank, steps))
    alike = sorted((step for step in steps if by_rank(step) == nearest), key=by_lambda)
    refit = min((step.refit for step in alike), key=lambda r: abs(r.nonzeros - size.nonzeros))
    return refit, alike[0].penalised
