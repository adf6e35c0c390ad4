"""The walk along rising λ, for a whole cohort."""

import math
from collections.abc import Iterator, Sequence

from engine.path.cohort.fitter import CohortFitter
from engine.path.grid import EVERY_RANK_UP_TO, least_rank
from engine.path.result import Step
from engine.progress import Progress
from engine.solvers.cohort.em import FactorModel

# λ is about the smallest loading that survives, for features of mean square 1. So the range is
# the same for all data: from loadings that matter to no one, to those of a clear pattern.
_FIRST_LAMBDA, _LAST_LAMBDA = 0.03, 0.55
_CHANCE = 3  # standard errors of a correlation, added to the last λ: few subjects need more
# The penalty alone would whittle strong components down to two features, and then end them all at
# once. So a step keeps at most (last λ / λ) to this power: about 20 at λ = 0.27, 10 at 0.33.
_THINNING = 4
_NUDGE = 1.01  # times the last λ: a step that only takes a component away


def walk_cohort(
    fitter: CohortFitter, done: Sequence[Step] = (), progress: Progress | None = None
) -> Iterator[Step]:
    """Yield the steps that follow `done`. Each depends on the one before it alone."""
    report = progress or (lambda fraction, message: None)
    given, count, last = fitter.settings.lambdas, len(done), done[-1] if done else None
    while count < len(given) if given else last is None or last.penalised.rank:
        start = fitter.model_of(last.penalised) if last else fitter.start()
        if given or not last:
            lam = given[count] if given else _FIRST_LAMBDA
            model = _fit(fitter, start, lam)
        else:
            lam, model = _next(fitter, start, last.lam)
        refit = fitter.minimise(model, 0.0, keep_zeros=True)
        last, count = Step(lam, fitter.solution(model, lam), fitter.solution(refit, lam)), count + 1
        planned = len(given) if given else fitter.settings.n_steps + EVERY_RANK_UP_TO
        report(min(count / planned, 0.99), f"Step {count}: rank {last.penalised.rank}")
        yield last
    report(1.0, "Done")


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
