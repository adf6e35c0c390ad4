"""Whether a step's components repeat in two halves of the samples, quickly enough for the choice.

The check of the same name fits two whole paths from cold starts. Here each half takes a few
sweeps from the step itself, under a light penalty. A component of noise soon drifts away there.
"""

from dataclasses import replace
from functools import cached_property
from math import prod

import numpy as np

from engine.errors import InputError
from engine.models.parafac.excerpt import read_crossing
from engine.models.parafac.fitter import Fitter
from engine.path.result import Step
from engine.path.settings import HIGH_RANK, PathSettings
from engine.solvers.matching import aligned, unit_form
from engine.tensors.cells import Cells

# The congruence of "fair similarity" (Lorenzo-Seva and ten Berge, 2006). The check asks for 0.9,
# but its halves keep their zeros, and so are less noisy than these.
_REPEATS = 0.85
_MOST_REPEAT = 0.6  # of a step's components, for the step to be more than a fit to noise
_FEWEST = 8  # slices, to be halved
_MOST_CELLS = 2_000_000  # beyond, the sweeps would add seconds to a path
_PLENTY = 1000  # samples tell as much as all of them would
_MOST_WORK = _MOST_CELLS * HIGH_RANK  # cells times rank
_SPLITS, _FAIR_SHARE = 32, 0.25  # the splits tried, for one in which each half has every component
_SWEEPS, _TOL = 30, 1e-4
_LIGHTER = 0.1  # of the step's λ: enough to settle a rotation, too little to hold one in place


class Halves:
    """Of one tensor. Where it cannot be halved, no component repeats and none fails to."""

    def __init__(self, cells: Cells, settings: PathSettings, sample_mode: int) -> None:
        self._cells, self._settings = cells, settings
        has_samples = cells.shape[sample_mode] >= _FEWEST
        self.mode = sample_mode if has_samples else int(np.argmax(cells.shape))
        self._found: dict[Step, np.ndarray | None] = {}

    def repeats(self, step: Step) -> np.ndarray | None:
        """For each component of the refit, whether both halves have it; None if unknown."""
        if step not in self._found:
            self._found[step] = self._agreement(step)
        found = self._found[step]
        return None if found is None else found >= _REPEATS

    def at_most_repeat(self, count: int, step: Step) -> bool:
        return (found := self.repeats(step)) is not None and bool(found.sum() <= count)

    def all_repeat(self, step: Step) -> bool:
        return (found := self.repeats(step)) is not None and bool(found.all())

    def some_fail(self, step: Step) -> bool:
        return (found := self.repeats(step)) is not None and not found.all()

    def most_repeat(self, step: Step) -> bool:
        return self.repeats(step) is not None and not self.many_fail(step)

    def many_fail(self, step: Step) -> bool:
        return (found := self.repeats(step)) is not None and bool(found.mean() < _MOST_REPEAT)

    def across(self) -> "Halves":
        """The same, along the longest other mode."""
        others = (mode for mode in range(len(self._cells.shape)) if mode != self.mode)
        return Halves(self._cells, self._settings, max(others, key=self._cells.shape.__getitem__))

    @cached_property
    def _taken(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The slices to halve, and their cells."""
        shape = self._cells.shape
        length = shape[self.mode]
        count = min(length, _MOST_CELLS * length // prod(shape))
        if count < max(min(length, _PLENTY), _FEWEST):
            return None
        picks = [np.arange(each) for each in shape]
        picks[self.mode] = np.arange(count) * length // count
        values = read_crossing(self._cells, picks)
        return None if values is None else (picks[self.mode], values)

    def _agreement(self, step: Step) -> np.ndarray | None:
        rank = step.refit.rank
        if not rank or not self._taken or self._taken[1].size * rank > _MOST_WORK:
            return None
        side = _fair_split(step.refit.factors[self.mode][self._taken[0]])
        ours = self._patterns(step.refit.raw_factors)
        try:
            halves = [self._fit(step, np.flatnonzero(each)) for each in (side, ~side)]
        except InputError:  # a half with nothing in it
            return None
        one, other = ([each[:, :rank] for each in aligned(ours, half)] for half in halves)
        # Halves that agree on something else do not confirm a component.
        pairs = (one, other), (ours, one), (ours, other)
        cosines = [[np.sum(a * b, axis=0) for a, b in zip(*pair, strict=True)] for pair in pairs]
        return np.abs(np.prod(cosines, axis=1)).min(axis=0)

    def _fit(self, step: Step, rows: np.ndarray) -> list[np.ndarray]:
        assert self._taken
        slices, values = self._taken
        factors = list(step.refit.raw_factors)
        factors[self.mode] = factors[self.mode][slices[rows]]
        lam = _LIGHTER * step.lam * len(rows) / self._cells.shape[self.mode]
        settings = replace(
            self._settings, max_rank=1, lambdas=(lam,), solver="bcd", max_iter=_SWEEPS, tol=_TOL
        )
        start = replace(step.refit, raw_factors=factors)
        fitter = Fitter(values.take(rows, self.mode), settings, start)
        return self._patterns(fitter.penalised(fitter.start(), lam).raw_factors)

    def _patterns(self, factors: list[np.ndarray]) -> list[np.ndarray]:
        return unit_form([factor for n, factor in enumerate(factors) if n != self.mode])[1]


def _fair_split(scores: np.ndarray) -> np.ndarray:
    """A component that a few samples carry can only repeat if each half gets some of them."""
    count, squares = len(scores), np.square(scores, dtype=np.float64)
    sides = np.random.default_rng(0).random((_SPLITS, count)).argsort(axis=1) < count // 2
    shares = sides @ squares / np.maximum(squares.sum(axis=0), np.finfo(float).tiny)
    fairness = np.minimum(np.minimum(shares, 1 - shares), _FAIR_SHARE).sum(axis=1)
    return sides[np.argmax(fairness)]
