"""The steps of a path of factor models: where the next λ lies, and its two solutions."""

import math
from collections.abc import Sequence
from dataclasses import replace

from engine.models.cohort.factor_fitter import FactorFitter
from engine.path.result import Step
from engine.path.walk import EVERY_RANK_UP_TO, least_rank
from engine.solvers.cohort.em import FactorModel
from engine.solvers.solution import Solution

# λ is about the smallest loading that survives, for standardised measures. So the range is the same
# for all data: from loadings that matter to no one, to those of a clear pattern.
_FIRST_LAMBDA, _LAST_LAMBDA = 0.03, 0.55
_CHANCE = 3  # standard errors of a correlation, added to the last λ: few subjects need more
# The penalty alone would whittle strong components down to three measures, and then end them all at
# once. So a step keeps at most (last λ / λ) to this power: about 20 at λ = 0.27, 10 at 0.33.
_THINNING = 4
_CHANCE_PULL = 2  # the same, for the λ at which noise starts to vanish
_NUDGE = 1.01  # times the last λ: a step that only takes a component away


class CohortStepper:
    def __init__(self, fitter: FactorFitter) -> None:
        self._fitter, self.lambdas = fitter, fitter.settings.lambdas
        self._error = 1 / math.sqrt(fitter.appraiser.subjects)  # of a correlation
        self._end = _LAST_LAMBDA + _CHANCE * self._error

    def penalised_at(self, lam: float) -> Solution:
        return self._fitter.solution(self._fitter.minimise(self._fitter.start(), lam), lam)

    def step_at(self, lam: float, last: Step | None) -> Step:
        start = self._fitter.model_of(last.penalised) if last else self._fitter.start()
        return self._with_refit(lam, self._fit(start, lam), last)

    def next_step(self, steps: Sequence[Step]) -> Step:
        """At the next λ of the grid or, where that would skip a low rank, of that rank."""
        if not steps:
            return self._with_refit(
                _FIRST_LAMBDA, self._fitter.minimise(self._fitter.start(), _FIRST_LAMBDA)
            )
        fitter, last = self._fitter, steps[-1].lam
        start = fitter.model_of(steps[-1].penalised)
        least = min(start.rank - 1, max(EVERY_RANK_UP_TO, least_rank(start.rank)))
        stride = (self._end / _FIRST_LAMBDA) ** (1 / (fitter.settings.n_steps - 1))
        lam = max(min(last * stride, self._end / (least + 0.5) ** (1 / _THINNING)), last * _NUDGE)
        model = self._fit(start, lam)
        if model.rank < (wanted := min(least, EVERY_RANK_UP_TO)):
            lam = last * _NUDGE
            model = fitter.minimise(fitter.appraiser.strongest(start, wanted), lam)
        return self._with_refit(lam, model, steps[-1])

    def position(self, steps: Sequence[Step]) -> float:
        return len(steps) / (self._fitter.settings.n_steps + EVERY_RANK_UP_TO)

    def _fit(self, start: FactorModel, lam: float) -> FactorModel:
        """Once λ is past the pull of chance, a component must also pay for itself."""
        fitter, most = self._fitter, int((self._end / max(lam, _FIRST_LAMBDA)) ** _THINNING)
        model = fitter.minimise(fitter.appraiser.strongest(start, most), lam)
        while lam >= _CHANCE_PULL * self._error:
            paying = fitter.appraiser.paying(model)
            if paying.rank == model.rank:
                break
            model = fitter.minimise(paying, lam)
        return model

    def _with_refit(self, lam: float, model: FactorModel, last: Step | None = None) -> Step:
        """A refit depends on the zeros alone, so it is the last one while they stay the same."""
        fitter = self._fitter
        if last and last.refit.traits and _zeros(fitter.model_of(last.refit)) == _zeros(model):
            refit = replace(last.refit, lam=float(lam))
        else:
            refit = fitter.solution(fitter.minimise(model, 0.0, keep_zeros=True), lam)
        return Step(lam, fitter.solution(model, lam), refit)


def _zeros(model: FactorModel) -> list[list[bytes]]:
    """In whatever order the components come."""
    parts = model.loadings, model.doublets
    return [sorted((column == 0).tobytes() for column in part.T) for part in parts]
