"""PARAFAC over visits as a `Model`, with its components turned and ordered for reading."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.models.parafac.model import ParafacModel
from engine.path.result import Step
from engine.progress import Progress
from engine.solvers.solution import Solution, standard_form


class TrilinearVisitsModel(ParafacModel):
    """The paper's objective, for the losses and constraints that levels and changes cannot take,
    and for runs saved before format 6. Only the order and the signs of its components differ."""

    name, title = "visits", "PARAFAC over visits"

    def walk(
        self,
        done: Sequence[Step] = (),
        progress: Progress | None = None,
        start: Solution | None = None,
    ) -> Iterator[Step]:
        steps = super().walk([step.each(self._as_solved) for step in done], progress, start)
        return (step.each(self._for_reading) for step in steps)

    def fit_at(self, lam: float, start: Solution | None = None) -> Solution:
        return self._for_reading(super().fit_at(lam, start))

    def methods(self, steps: int, solution: Solution) -> str:
        fit = super().methods(steps, solution)
        return f"Missed visits and missing values were left unobserved. {fit}"

    def _for_reading(self, solution: Solution) -> Solution:
        """By size in the observed cells, as a weight also counts the visits that few came to. And
        with the largest loading positive, so that a score reads "bilirubin", not "low bilirubin".
        """
        order = np.argsort(-self.sizes(solution), kind="stable")
        factors = [raw.take(order, axis=1) for raw in solution.raw_factors]
        if not any(self.settings.nonnegative_modes(3)):
            signs = np.where(factors[2].max(axis=0) < -factors[2].min(axis=0), -1, 1)
            for mode in (0, 2):
                factors[mode] = factors[mode] * signs.astype(factors[mode].dtype) + 0  # no -0.0
        return replace(solution, raw_factors=factors, model=self.name)

    def _as_solved(self, solution: Solution) -> Solution:
        """A sweep takes the components in order, so a resumed walk needs the solver's own."""
        held = self.settings.nonnegative_modes(3)
        return replace(solution, raw_factors=standard_form(solution.raw_factors, held))
