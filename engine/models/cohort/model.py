"""Sparse factor analysis as a `Model`. What loads the compiler is imported when a fit begins."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from engine.errors import InputError
from engine.models.components import standardised
from engine.models.model import Model
from engine.models.parafac.projection import INFINITE
from engine.path.result import SolutionPath, Step
from engine.path.settings import PathSettings
from engine.path.walk import Stepper
from engine.solvers.cohort.scores import Scorer
from engine.solvers.solution import Solution
from engine.tensors.nested import row_blocks

if TYPE_CHECKING:
    from engine.models.cohort.fitter import CohortFitter


class CohortModel(Model):
    """Of a `NestedTensor`. Its solutions have three factors, as a view for PARAFAC's users."""

    name, title = "cohort", "Sparse factor analysis"
    losses, solvers = ("squared",), ("auto", "bcd")
    signed_modes, fixed_modes = (1,), (0,)
    sparse_part = " among the features' loadings"
    rotates = True
    quick_cost = 1e8  # a sweep visits no subject

    @property
    def slice_counts(self) -> list[np.ndarray]:
        return list(self.dataset.tensor.slice_counts)

    def stepper(self, settings: PathSettings, start: Solution | None) -> Stepper:
        from engine.models.cohort.steps import CohortStepper

        return CohortStepper(self._fitter(settings, start))

    def choose(self, steps: Sequence[Step], start_rank: int) -> SolutionPath:
        from engine.models.cohort.choice import choose_step

        return choose_step(steps, self.dataset.tensor, start_rank)

    def criterion(self, solution: Solution) -> float:
        from engine.models.cohort.choice import cohort_criterion

        return cohort_criterion(solution, self.dataset.tensor)

    @property
    def pattern_modes(self) -> list[int]:
        return [2]

    @staticmethod
    def sparsity(solution: Solution) -> float:
        return float((solution.raw_factors[-1] == 0).mean()) if solution.rank else 1.0

    def fitted_scores(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        groups, subjects, _ = solution.factors  # in format 2, the groups' entries differ
        scores = groups[self.dataset.tensor.group_of] * subjects * solution.weights
        return np.arange(len(scores)), scores

    def score(self, solution: Solution, values: np.ndarray) -> np.ndarray:
        """Expected values, as the fitted subjects' are, so that the two can be compared."""
        assert solution.noise_variances is not None
        loadings = solution.raw_factors[-1].astype(np.float64)
        scores = np.empty((len(values), solution.rank))
        for rows in row_blocks(values):
            if np.isinf(table := self._cohort.scaled(values[rows])).any():
                raise InputError(INFINITE)
            scores[rows] = Scorer(table)(loadings, solution.noise_variances)
            scores[rows][np.isnan(table).all(axis=1)] = np.nan
        return scores * np.linalg.norm(loadings, axis=0)

    def sizes(self, solution: Solution) -> np.ndarray:
        """Holes need no allowance: a score is already shrunk where its features are unobserved."""
        return np.linalg.norm(self.sample_scores(solution), axis=0)

    def by_mode(self, solution: Solution) -> list[tuple[str, np.ndarray]]:
        tensor, scores = self.dataset.tensor, standardised(self.sample_scores(solution))
        members = tensor.group_of == np.arange(tensor.groups)[:, None]
        means = members @ scores / np.maximum(members.sum(axis=1, keepdims=True), 1)
        return [
            ("Mean score (SD)", means),
            ("Score (SD)", scores),
            ("Loading", solution.factors[2]),
        ]

    def bootstrap(
        self, step: Step, penalised: bool
    ) -> Callable[[np.random.Generator], list[np.ndarray]]:
        return partial(_fit_draw, self._fitter(self.settings, step.penalised), step.lam)

    @property
    def interval_scale(self) -> np.ndarray:
        """The draws share one filling of the holes, and so treat all features as equally well
        known. This puts back each one's own number of subjects, and the chance in its filling."""
        tensor = self.dataset.tensor
        seen, subjects = np.maximum(tensor.slice_counts[2], 1)[:, None], len(tensor.values)
        return np.sqrt(tensor.effective_subjects * (1 / seen + (1 - seen / subjects) / subjects))

    def methods(self, steps: int) -> str:
        return (
            "A sparse factor analysis, with an elastic-net penalty on the loadings "
            f"(α = {self.settings.l1_ratio_text}), was fitted to every subject's features by "
            f"penalised maximum likelihood {self._path_text(steps)}. Scores were taken to be "
            "independent and normal and were integrated out, each feature had its own noise, and "
            "the stages had no part in the fit."
        )

    def _fitter(self, settings: PathSettings, start: Solution | None) -> "CohortFitter":
        from engine.models.cohort.fitter import CohortFitter

        held = settings.nonnegative_modes(3)
        refused = {
            f'loss="{settings.loss}"': settings.loss not in self.losses,
            f'solver="{settings.solver}"': settings.solver not in self.solvers,
            "non-negative scores": any(held[mode] for mode in self.signed_modes),
        }
        if asked := next((name for name, is_asked in refused.items() if is_asked), None):
            raise InputError(
                f"A cohort's sparse factor analysis (the clinical preset) cannot be fitted with "
                f'{asked}. Use the default, or model="parafac" for the paper\'s own objective.'
            )
        return CohortFitter(self.dataset.tensor, settings, start)


def _fit_draw(fitter: "CohortFitter", lam: float, rng: np.random.Generator) -> list[np.ndarray]:
    """The penalty first settles the rotation, which nothing else in a table fixes."""
    drawn = fitter.resampled(rng)
    return [drawn.minimise(drawn.minimise(fitter.start(), lam), 0.0).loadings]
