"""Components of level and of change as a `Model`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from engine.data.dataset import Visits
from engine.data.study import Variable
from engine.data.visits.occasions import Occasions, occasions_of
from engine.errors import InputError
from engine.models.cohort.factor_model import FactorPathModel
from engine.models.cohort.filling import expected_residuals
from engine.models.model import Line
from engine.models.parafac.projection import INFINITE
from engine.models.visits.course import LEVEL, course_shape
from engine.models.visits.recipe import VisitsRecipe
from engine.path.settings import PathSettings
from engine.solvers.solution import Solution
from engine.tensors.blocks import Block
from engine.tensors.slabs import Slab

if TYPE_CHECKING:
    from engine.models.visits.fitter import VisitsFitter

_MOST_TOGETHER = 100  # features whose values at one visit fill each other's holes
# A model's last solution with its values, as they are asked for a slab at a time.
_LAST_VALUES: WeakKeyDictionary["VisitsModel", tuple[Solution, np.ndarray]] = WeakKeyDictionary()


class VisitsModel(FactorPathModel):
    """Of subjects × visits × features. Its factors are the scores, the courses and the loadings."""

    name, title = "visits", "Sparse PARAFAC of levels and changes"
    signed_modes = (0, 1)
    empty_slices = "Their completed values rest on the other slices alone."
    quick_cost = 5e7

    @property
    def slice_counts(self) -> list[np.ndarray]:
        seen = ~np.isnan(self.dataset.tensor)
        return [seen.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1))]

    @staticmethod
    def sparsity(solution: Solution) -> float:
        """A trilinear fit has the same name, and zeros in every factor."""
        return FactorPathModel.sparsity(solution) if solution.recipe else solution.sparsity

    def criterion(self, solution: Solution) -> float:
        from engine.models.cohort.choice import factor_criterion

        return factor_criterion(solution)

    def fitted_scores(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        scores = solution.raw_factors[0] * _lengths(solution)
        return np.arange(len(scores)), scores

    def score(
        self, solution: Solution, values: np.ndarray, covariates: Sequence[Variable] = ()
    ) -> np.ndarray:
        """With no times of their own, they are taken to have come at the usual ones."""
        visits = replace(self._visits.by_visit(), times=None)
        return self.score_visits(solution, values, covariates, visits)

    def score_visits(
        self, solution: Solution, values: np.ndarray, covariates: Sequence[Variable], visits: Visits
    ) -> np.ndarray:
        if np.isinf(values).any():
            raise InputError(INFINITE)
        scores = self._scores(_recipe(solution), occasions_of(visits, values), covariates)[0]
        scores[np.isnan(values).all(axis=(1, 2))] = np.nan
        return scores * _lengths(solution)

    def score_errors(self, solution: Solution) -> np.ndarray:
        errors = self._scores(_recipe(solution), self._occasions, self.dataset.covariates)[1]
        return errors * _lengths(solution)

    def kinds(self, solution: Solution) -> list[str]:
        return ["change" if each else "level" for each in _recipe(solution).is_change]

    def shapes(self, solution: Solution) -> list[str]:
        courses = zip(solution.raw_factors[1].T, _recipe(solution).is_change, strict=True)
        return [course_shape(c, self._visits) if changes else LEVEL for c, changes in courses]

    def correlations(self, solution: Solution) -> np.ndarray:
        return _recipe(solution).among

    def line(self, solution: Solution, subject: int, times: np.ndarray) -> Line:
        recipe, rows = _recipe(solution), np.array([subject])
        one = occasions_of(self._visits.of_subjects(rows), self.dataset.tensor[rows])
        matrix = recipe.design(self.dataset.covariates, len(self.dataset.tensor))[rows]
        return Line(*recipe.line(one, matrix, times), recipe.means(times[None], matrix)[0])

    def sizes(self, solution: Solution) -> np.ndarray:
        recipe, scores = _recipe(solution), solution.raw_factors[0]
        courses = recipe.courses_at(self._occasions.visit_times(self._visits.planned_times))
        reached = ~np.isnan(self.dataset.tensor) @ recipe.loadings**2
        return np.sqrt((reached * (courses * scores[:, None]) ** 2).sum(axis=(0, 1)))

    def predict(self, solution: Solution, block: Block) -> np.ndarray:
        return self._all_values(solution)[tuple(block.places)]

    def values(self, solution: Solution, slab: Slab) -> np.ndarray:
        return self._all_values(solution)[slab].copy()

    def methods(self, steps: int, solution: Solution) -> str:
        return (
            "Each feature was modelled, at the visits' real times, as a mean course (a natural "
            "cubic spline), the covariates' effects, components of level and of change, and a "
            "random level, an Ornstein–Uhlenbeck drift and noise of its own. Missing values were "
            "taken to be missing at random. To find the components, skewed, censored, ordinal and "
            "yes/no features were put on a latent normal scale, repeated readings counted as one "
            "measure, and each subject's series was split into a level and orthogonal polynomial "
            "trends. Noise that features shared at single visits was subtracted. Loadings, under "
            f"an elastic-net penalty (α = {self.settings.l1_ratio_text}), were fitted by penalised "
            f"maximum likelihood {self._path_text(steps)}. Given the loadings, each course of "
            "change was a penalised spline fitted by expectation–maximisation, and scores were "
            "posterior means. The groups had no part in the fit."
        )

    def _all_values(self, solution: Solution) -> np.ndarray:
        """Each subject's line; and in a hole, what the same visit's other features add to it."""
        if (last := _LAST_VALUES.get(self)) and last[0] is solution:
            return last[1]
        recipe, occasions, scores = _recipe(solution), self._occasions, solution.raw_factors[0]
        matrix = recipe.design(self.dataset.covariates, len(scores))
        visits, features = self.dataset.tensor.shape[1:]
        times = occasions.visit_times(self._visits.planned_times)
        left = occasions.values - recipe.means(occasions.times, matrix)
        left -= recipe.shared(occasions.times, scores)
        values, surprises = recipe.own_lines(left, occasions.times, times)
        values += recipe.means(times, matrix)
        values += recipe.shared(times, scores)
        if features <= _MOST_TOGETHER:
            surprises = occasions.by_visit(surprises, visits).reshape(-1, features)
            values += expected_residuals(surprises).reshape(values.shape)
        _LAST_VALUES[self] = solution, values
        return values

    @staticmethod
    def _scores(
        recipe: VisitsRecipe, occasions: Occasions, covariates: Sequence[Variable]
    ) -> tuple[np.ndarray, np.ndarray]:
        matrix = recipe.design(covariates, len(occasions.times))
        residuals = occasions.values - recipe.means(occasions.times, matrix)
        return recipe.scores(residuals, occasions.times)

    def _fitter(self, settings: PathSettings, start: Solution | None) -> "VisitsFitter":
        from engine.models.visits.fitter import VisitsFitter

        return VisitsFitter(self.dataset, settings, start)

    @property
    def _visits(self) -> Visits:
        assert self.dataset.visits
        return self.dataset.visits

    @property
    def _occasions(self) -> Occasions:
        return occasions_of(self._visits, self.dataset.tensor)


def _recipe(solution: Solution) -> VisitsRecipe:
    assert solution.recipe
    return VisitsRecipe(**solution.recipe)


def _lengths(solution: Solution) -> np.ndarray:
    """What puts standard scores on the scale at which the patterns have unit length."""
    return np.prod([np.linalg.norm(raw, axis=0) for raw in solution.raw_factors[1:]], axis=0)
