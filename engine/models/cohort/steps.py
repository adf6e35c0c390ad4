"""The steps of a whole cohort's path: where the next λ lies, and its two solutions."""

import math
from collections.abc import Sequence

from engine.models.cohort.fitter import CohortFitter
from engine.path.result import Step
from engine.path.walk import EVERY_RANK_UP_TO, least_rank
from engine.solvers.cohort.em import FactorModel
from engine.solvers.solution import Solution

# λ is about the smallest loading that survives, for features of mean square 1. So the range is
# the same for all data: from loadings that matter to no one, to those of a clear pattern.
_FIRST_LAMBDA, _LAST_LAMBDA = 0.03, 0.55
_CHANCE = 3  # standard errors of a correlation, added to the last λ: few subjects need more
# The penalty alone would whittle strong components down to two features, and then end them all at
# once. So a step keeps at most (last λ / λ) to this power: about 20 at λ = 0.27, 10 at 0.33.
_THINNING = 4
_NUDGE = 1.01  # times the last λ: a step that only takes a component away


class CohortStepper:
    def __init__(self, fitter: CohortFitter) -> None:
        self._fitter, self.lambdas = fitter, fitter.settings.lambdas

    def penalised_at(self, lam: float) -> Solution:
        return self._fitter.solution(self._fitter.minimise(self._fitter.start(), lam), lam)

    def step_at(self, lam: float, last: Step | None) -> Step:
        start = self._fitter.model_of(last.penalised) if last else self._fitter.start()
        return self._with_refit(lam, _fit(self._fitter, start, lam))

    def next_step(self, steps: Sequence[Step]) -> Step:
        if not steps:
            return self.step_at(_FIRST_LAMBDA, None)
        start = self._fitter.model_of(steps[-1].penalised)
        return self._with_refit(*_next(self._fitter, start, steps[-1].lam))

    def position(self, steps: Sequence[Step]) -> float:
        return len(steps) / (self._fitter.settings.n_steps + EVERY_RANK_UP_TO)

    def _with_refit(self, lam: float, model: FactorModel) -> Step:
        refit = self._fitter.minimise(model, 0.0, keep_zeros=True)
        return Step(lam, self._fitter.solution(model, lam), self._fitter.solution(refit, lam))


def _next(fitter: CohortFitter, start: FactorModel, last: float) -> tuple[float, FactorModel]:
    """The next λ of the grid and its model or, where that would skip a low rank, the model of
    that rank."""
    least = min(start.rank - 1, max(EVERY_RANK_UP_TO, least_rank(start.rank)))
    end = _end(fitter)
    stride = (end / _FIRST_LAMBDA) ** (1 / (fitter.settings.n_steps - 1))
    lam = max(min(last * stride, end / (least + 0.5) ** (1 / _THINNING)), last * _NUDGE)
    model = _fit(fitter, start, lam)
    if model.rank >= (wanted := min(least, EVERY_RANK_UP_TO)):
        return lam, model
    return last * _NUDGE, _fit(fitter, start.strongest(wanted), last * _NUDGE)


def _fit(fitter: CohortFitter, start: FactorModel, lam: float) -> FactorModel:
    most = int((_end(fitter) / max(lam, _FIRST_LAMBDA)) ** _THINNING)
    return fitter.minimise(start.strongest(most), lam)


def _end(fitter: CohortFitter) -> float:
    return _LAST_LAMBDA + _CHANCE / math.sqrt(fitter.tensor.effective_subjects)
