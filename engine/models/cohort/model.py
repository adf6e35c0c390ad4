"""Sparse factor analysis as a `Model`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from engine.data.study import Variable
from engine.errors import InputError
from engine.models.cohort.factor_model import FactorPathModel
from engine.models.cohort.filling import expected_residuals, groups_of
from engine.models.cohort.recipe import Recipe, scoring_model
from engine.models.components import standardised
from engine.models.parafac.projection import INFINITE
from engine.path.settings import PathSettings
from engine.solvers.cohort.em import FactorModel
from engine.solvers.cohort.scores import Scorer
from engine.solvers.solution import Solution
from engine.tensors.blocks import Block
from engine.tensors.nested import row_blocks
from engine.tensors.slabs import Slab

if TYPE_CHECKING:
    from engine.models.cohort.fitter import CohortFitter


class CohortModel(FactorPathModel):
    """Of a `NestedTensor`. Its solutions have three factors, as a view for PARAFAC's users."""

    name, title = "cohort", "Sparse factor analysis"
    signed_modes, fixed_modes = (1,), (0,)
    quick_cost = 1e8  # a sweep visits no subject

    @property
    def slice_counts(self) -> list[np.ndarray]:
        return list(self.dataset.tensor.slice_counts)

    def criterion(self, solution: Solution) -> float:
        from engine.models.cohort.choice import cohort_criterion

        return cohort_criterion(solution, self.dataset.tensor)

    @property
    def pattern_modes(self) -> list[int]:
        return [2]

    def fitted_scores(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        groups, subjects, _ = solution.factors  # in format 2, the groups' entries differ
        scores = groups[self.dataset.tensor.group_of] * subjects * solution.weights
        return np.arange(len(scores)), scores

    def score(
        self, solution: Solution, values: np.ndarray, covariates: Sequence[Variable] = ()
    ) -> np.ndarray:
        """Expected values, as the fitted subjects' are, so that the two can be compared."""
        loadings = solution.raw_factors[-1].astype(np.float64)
        if recipe := _recipe(solution):
            assert solution.traits
            matrix = recipe.design(covariates, len(values))
            model = scoring_model(FactorModel(**solution.traits), recipe.present)
        else:  # before format 5, features were fitted as they stand, and traits were independent
            assert solution.noise_variances is not None
            model = loadings, solution.noise_variances, np.eye(solution.rank)
        scores = np.empty((len(values), solution.rank))
        for rows in row_blocks(values):
            if np.isinf(table := self._cohort.scaled(values[rows])).any():
                raise InputError(INFINITE)
            scores[rows] = Scorer(recipe.measures(table, matrix[rows]) if recipe else table)(*model)
            scores[rows][np.isnan(table).all(axis=1)] = np.nan
        return scores * np.linalg.norm(loadings, axis=0)

    def predict(self, solution: Solution, block: Block) -> np.ndarray:
        if not solution.recipe:
            return super().predict(solution, block)
        return self._table(solution, slice(None), block.places[2][0])

    def values(self, solution: Solution, slab: Slab) -> np.ndarray:
        if not solution.recipe:
            return super().values(solution, slab)
        table = self._table(solution, slab[1], np.arange(solution.shape[2])[slab[2]])
        return np.repeat(table[None], len(solution.raw_factors[0][slab[0]]), axis=0)

    def _table(self, solution: Solution, rows: slice, features: np.ndarray) -> np.ndarray:
        """The covariates' effects and the traits; in a hole, what alike features add to those."""
        _, scores, loadings = solution.raw_factors
        tensor, study = self.dataset.tensor, self.dataset.study
        recipe = _recipe(solution)
        assert recipe
        by_subject = np.hstack(
            [recipe.design(study.covariates if study else [], len(scores)), scores]
        )
        by_feature = np.vstack([recipe.effects, loadings.T * recipe.slopes])
        table = by_subject[rows] @ by_feature[:, features]
        for group in groups_of(recipe.alike, len(loadings)):
            if (wanted := np.isin(group, features)).any():
                added = expected_residuals(
                    tensor.values[:, group] - by_subject @ by_feature[:, group]
                )
                table[:, features.searchsorted(group[wanted])] += added[rows][:, wanted]
        return table

    def sizes(self, solution: Solution) -> np.ndarray:
        """Holes need no allowance: a score is already shrunk where its features are unobserved."""
        slopes = solution.recipe["slopes"][:, None] if solution.recipe else 1
        lengths = np.linalg.norm(solution.factors[-1] * slopes, axis=0)
        return np.linalg.norm(self.sample_scores(solution), axis=0) * lengths

    def by_mode(self, solution: Solution) -> list[tuple[str, np.ndarray]]:
        tensor, scores = self.dataset.tensor, standardised(self.sample_scores(solution))
        members = tensor.group_of == np.arange(tensor.groups)[:, None]
        means = members @ scores / np.maximum(members.sum(axis=1, keepdims=True), 1)
        return [
            ("Mean score (SD)", means),
            ("Score (SD)", scores),
            ("Loading", solution.factors[2]),
        ]

    def correlations(self, solution: Solution) -> np.ndarray | None:
        return solution.traits["among"] if solution.traits else None

    def methods(self, steps: int, solution: Solution) -> str:
        fit = (
            "A sparse factor analysis, with an elastic-net penalty on the loadings "
            f"(α = {self.settings.l1_ratio_text}), was fitted by penalised maximum likelihood "
            f"{self._path_text(steps)}. Scores were taken to be "
            f"{'correlated' if solution.traits else 'independent'} and normal and were integrated "
            "out, each feature had its own noise, and the stages had no part in the fit."
        )
        if not solution.traits:
            return fit
        return (
            "Skewed, censored, ordinal and yes/no features were put on a latent normal scale (a "
            "Gaussian copula), and nominal ones were optimally scaled. Any covariates' effects "
            "were regressed out of each feature, repeated readings and derived quantities counted "
            f"as one measure, and correlations were taken pairwise. {fit} The penalty was lighter "
            "on large loadings, and what only two measures shared was modelled as correlated noise."
        )

    def _fitter(self, settings: PathSettings, start: Solution | None) -> "CohortFitter":
        from engine.models.cohort.fitter import CohortFitter

        if asked := self.refusal(settings):
            raise InputError(
                f"A cohort's sparse factor analysis (the clinical preset) cannot be fitted with "
                f'{asked}. Use the default, or model="parafac" for the paper\'s own objective.'
            )
        return CohortFitter(self.dataset, settings, start)


def _recipe(solution: Solution) -> Recipe | None:
    return Recipe(**solution.recipe) if solution.recipe else None
