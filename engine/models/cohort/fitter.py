"""One cohort with one set of settings: the fits that its path is made of."""

import math

import numpy as np

from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.models.cohort.factor_fitter import FactorFitter
from engine.models.cohort.preparation import prepared
from engine.models.cohort.recipe import scoring_model
from engine.packing import fields_of
from engine.path.settings import PathSettings
from engine.solvers.cohort.em import LEAST_NOISE, FactorModel, shrunk_to_unit
from engine.solvers.cohort.scores import Errors, Scorer
from engine.solvers.cohort.start import rotated_model
from engine.solvers.solution import Solution
from engine.tensors.kernels.threads import threads_for


class CohortFitter(FactorFitter):
    def __init__(
        self, dataset: Dataset, settings: PathSettings, init: Solution | None = None
    ) -> None:
        tensor = dataset.tensor
        self._check(tensor.shape, bool(tensor.observed), tensor.energy, init)
        self._groups, self._energy = tensor.groups, tensor.energy
        self._dtype = np.result_type(tensor.dtype, np.float32)
        with threads_for(0):
            self._prepared = prepared(dataset)
        self.recipe = self._prepared.recipe
        self._scorer, self._errors = Scorer(self._prepared.table), Errors(tensor.values)
        super().__init__(self._prepared.root, self._prepared.appraiser, settings, init)

    def _own_start(self) -> FactorModel:
        settings, own = self.settings, self._prepared.own_rank
        rank = own if settings.finds_rank else min(settings.max_rank, self._prepared.most_rank)
        wide = rotated_model(self._objective.root, max(rank, own), self._rng())
        return self.appraiser.strongest(wide, rank)

    def _root_of_draw(self, rng: np.random.Generator) -> np.ndarray:
        return self._prepared.root_of_draw(self._draw(len(self._prepared.table), rng))

    def model_of(self, solution: Solution) -> FactorModel:
        if solution.noise_variances is None:
            raise InputError("A whole cohort can start only from the solution of a whole cohort.")
        if (
            solution.traits
            and solution.recipe
            and np.array_equal(solution.recipe["measure_of"], self.recipe.measure_of)
        ):
            return FactorModel(**solution.traits)
        among = solution.traits["among"] if solution.traits else np.eye(solution.rank)
        loadings = solution.raw_factors[-1][self._prepared.leads].astype(np.float64)
        loadings, noise = shrunk_to_unit(
            loadings * self.appraiser.reach[:, None], among, LEAST_NOISE
        )
        return FactorModel.of(loadings, noise, among)

    def loadings(self, model: FactorModel) -> np.ndarray:
        return self._prepared.spread @ self._latent(model)

    def solution(self, model: FactorModel, lam: float) -> Solution:
        """A model in the form that users see: the largest share of variance first, and each
        component's largest loading positive.

        The groups have no part in the fit, so their factor is the same in every group.
        """
        recipe, loadings = self.recipe, self.loadings(model)
        on_tensor = loadings * recipe.slopes[:, None]
        with threads_for(0):
            scores = self._scorer(*scoring_model(model, recipe.present))
            by_subject = np.hstack([self._prepared.matrix, scores])
            squared_error = self._errors(by_subject, np.hstack([recipe.effects.T, on_tensor]))
        sizes = np.linalg.norm(scores, axis=0) * np.linalg.norm(on_tensor, axis=0)
        order = np.argsort(-sizes, kind="stable")
        signs = np.sign(loadings[abs(loadings).argmax(axis=0), np.arange(model.rank)])[order]
        factors = [
            np.ones((self._groups, model.rank)),
            *(each[:, order] * signs + 0.0 for each in (scores, loadings)),
        ]
        pairs = [
            {
                "kind": "pair",
                "features": np.flatnonzero(
                    np.isin(recipe.measure_of, np.flatnonzero(each))
                ).tolist(),
            }
            for each in model.doublets.T
        ]
        common = ((on_tensor @ model.among) * on_tensor).sum(axis=1)
        return Solution(
            [np.ascontiguousarray(factor, self._dtype) for factor in factors],
            math.sqrt(squared_error / self._energy) if self._energy else 0.0,
            model.converged,
            model.iterations,
            float(lam),
            deviance=model.misfit * recipe.subjects,
            noise_variances=np.maximum(recipe.variances - common, LEAST_NOISE * recipe.variances),
            traits=self._traits(model, order, signs),
            recipe=fields_of(recipe) | {"alike": recipe.alike + pairs},
            model="cohort",
        )
