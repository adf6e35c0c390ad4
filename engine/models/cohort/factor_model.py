"""What the models of a cohort and of its visits share: a path of sparse factor models."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from engine.models.model import Model
from engine.path.result import SolutionPath, Step
from engine.path.settings import PathSettings
from engine.path.walk import Stepper
from engine.solvers.solution import Solution

if TYPE_CHECKING:
    from engine.models.cohort.factor_fitter import FactorFitter


class FactorPathModel(Model):
    """What loads the compiler is imported when a fit begins."""

    losses, solvers = ("squared",), ("auto", "bcd")
    sparse_part = " among the features' loadings"
    has_own_rank = True

    @classmethod
    def refusal(cls, settings: PathSettings) -> str | None:
        """The first of the settings that it cannot be fitted with."""
        held = settings.nonnegative_modes(3)
        refused = {
            f'loss="{settings.loss}"': settings.loss not in cls.losses,
            f'solver="{settings.solver}"': settings.solver not in cls.solvers,
            "non-negative scores": any(held[mode] for mode in cls.signed_modes),
        }
        return next((name for name, is_asked in refused.items() if is_asked), None)

    def stepper(self, settings: PathSettings, start: Solution | None) -> Stepper:
        from engine.models.cohort.steps import CohortStepper

        return CohortStepper(self._fitter(settings, start))

    def choose(self, steps: Sequence[Step], start_rank: int) -> SolutionPath:
        from engine.models.cohort.choice import choose_step

        return choose_step(steps, self.criterion, len(self.dataset.sample_names))

    @staticmethod
    def sparsity(solution: Solution) -> float:
        return float((solution.raw_factors[-1] == 0).mean()) if solution.rank else 1.0

    def bootstrap(
        self, step: Step, penalised: bool
    ) -> Callable[[np.random.Generator], list[np.ndarray]]:
        return partial(_fit_draw, self._fitter(self.settings, step.penalised), step.lam)

    @abstractmethod
    def _fitter(self, settings: PathSettings, start: Solution | None) -> "FactorFitter": ...

    @property
    def _start_text(self) -> str:
        if not self.finds_rank:
            return super()._start_text
        seed = self.settings.random_state
        return f"from the promax-rotated axes that stood clear of noise (seed {seed})"


def _fit_draw(fitter: "FactorFitter", lam: float, rng: np.random.Generator) -> list[np.ndarray]:
    """The penalty settles the rotation, which nothing else in a table fixes."""
    drawn = fitter.resampled(rng)
    return fitter.patterns(drawn.minimise(drawn.minimise(fitter.start(), lam), 0.0))
