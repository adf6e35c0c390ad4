"""The starting rank of a path for which none was given: doubled while its components repeat."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from engine.models.parafac.criterion import is_exact, memorises
from engine.models.parafac.distortion import MOST_COPY, copying_share
from engine.models.parafac.fitter import Fitter
from engine.models.parafac.halves import Halves
from engine.models.parafac.steps import ParafacStepper
from engine.path.result import Step
from engine.path.settings import PathSettings
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells


def started_from(ranks: Sequence[int], first: Step) -> int:
    """A path's first step tells its starting rank, so a resumed run needs no record of it."""
    return next((rank for rank in ranks if rank >= first.penalised.rank), ranks[-1])


class RisingStepper:
    """Tries the first step from each of some rising ranks, and walks on from the one it keeps."""

    lambdas = None

    def __init__(
        self, cells: Cells, settings: PathSettings, ranks: Sequence[int], halves: Halves
    ) -> None:
        self._cells, self._settings, self._ranks, self._halves = cells, settings, ranks, halves
        self._steppers: dict[int, ParafacStepper] = {}

    def penalised_at(self, lam: float) -> Solution:
        return self._from(self._ranks[0]).penalised_at(lam)

    def step_at(self, lam: float, last: Step | None) -> Step:
        return self._from(self._ranks[0]).step_at(lam, last)

    def next_step(self, steps: Sequence[Step]) -> Step:
        if steps:
            return self._from(started_from(self._ranks, steps[0])).next_step(steps)
        first = self._from(self._ranks[0]).next_step(())
        for rank, higher in pairwise(self._ranks):
            if first.refit.rank < rank or not self._asks_for_more(first):
                break
            if (richer := self._from(higher).next_step(())).penalised.rank <= rank:
                break
            first = richer
        return first

    def position(self, steps: Sequence[Step]) -> float:
        return self._from(started_from(self._ranks, steps[0])).position(steps)

    def _asks_for_more(self, first: Step) -> bool:
        """Distortions repeat as well, but never end."""
        refit = first.refit
        if is_exact(refit) or memorises(refit, self._cells):
            return False
        return copying_share(refit, 1) < MOST_COPY and self._halves.most_repeat(first)

    def _from(self, rank: int) -> ParafacStepper:
        if rank not in self._steppers:
            fitter = Fitter(self._cells, replace(self._settings, max_rank=rank))
            self._steppers[rank] = ParafacStepper(fitter)
        return self._steppers[rank]
