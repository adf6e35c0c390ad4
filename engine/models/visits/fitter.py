"""One study with one set of settings: the fits that its path is made of."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.models.cohort.factor_fitter import FactorFitter
from engine.models.visits.completion import Completion
from engine.models.visits.course import LEVEL, course_kind
from engine.models.visits.preparation import prepared_visits
from engine.models.visits.recipe import VisitsRecipe
from engine.packing import fields_of
from engine.path.settings import PathSettings
from engine.solvers.cohort.em import LEAST_NOISE, FactorModel, shrunk_to_unit
from engine.solvers.solution import Solution
from engine.solvers.visits.spline import basis
from engine.tensors.kernels.threads import threads_for

_USUAL_LOADING = 0.5  # to start from, where a solution's loadings have no scale of their own
_SAME_PATTERN = 0.85  # congruence, the usual least for two patterns to be called alike


class VisitsFitter(FactorFitter):
    def __init__(
        self, dataset: Dataset, settings: PathSettings, init: Solution | None = None
    ) -> None:
        assert dataset.visits
        tensor, self._visits = dataset.tensor, dataset.visits
        self._dtype = np.result_type(tensor.dtype, np.float32)
        self._energy = float(np.nansum(np.square(tensor, dtype=np.float64)))
        self._check(tensor.shape, not np.isnan(tensor).all(), self._energy, init)
        with threads_for(0):
            self._prepared = prepared_visits(dataset)
            self._rest = Completion(self._prepared, tensor, dataset.visits)
        super().__init__(self._prepared.root, self._prepared.appraiser, settings, init)

    def _own_start(self) -> FactorModel:
        settings, (levels, changes) = self.settings, self._prepared.blocks
        asked = 0 if settings.finds_rank else min(settings.max_rank, levels.most_rank)
        # Unlike a cohort's, this start has no spares: they split true components by chance.
        ranks = max(asked, levels.clear), changes.clear
        parts = [levels.start(ranks[0], self._rng()), changes.start(ranks[1], self._rng())]
        wide = FactorModel.of(
            block_diag(*(part.loadings for part in parts)),
            np.concatenate([part.noise for part in parts]),
            block_diag(*(part.among for part in parts)),
        )
        return wide if settings.finds_rank else self.appraiser.strongest(wide, settings.max_rank)

    def _root_of_draw(self, rng: np.random.Generator) -> np.ndarray:
        return self._prepared.root_of_draw(self._draw(len(self._prepared.series.matrix), rng))

    def model_of(self, solution: Solution) -> FactorModel:
        prepared, recipe, traits = self._prepared, solution.recipe, solution.traits
        if traits and recipe and np.array_equal(recipe["measure_of"], self._row_keys):
            return FactorModel(**traits)
        loadings = solution.raw_factors[-1].astype(np.float64)
        if traits and recipe and "trait_of" in recipe:
            own = np.unique(recipe["trait_of"], return_index=True)[1]
            loadings, is_change, among = loadings[:, own], recipe["is_change"][own], traits["among"]
        elif solution.shape[1:] == self._visits.values.shape[1:]:  # the paper's PARAFAC
            kinds = [course_kind(course, self._visits) for course in solution.factors[1].T]
            is_change, among = np.array(kinds) != LEVEL, np.eye(solution.rank)
            loadings *= _USUAL_LOADING / abs(loadings).max(axis=0)
        else:
            raise InputError("A study with visits can start only from a solution of its visits.")
        leads = abs(prepared.spread).argmax(axis=0).ravel()[prepared.columns]
        loadings = loadings[leads] / self._spreads[:, None]
        loadings *= prepared.is_change[:, None] == is_change
        reached = loadings * self.appraiser.reach[:, None]
        return FactorModel.of(*shrunk_to_unit(reached, among, LEAST_NOISE), among)

    def loadings(self, model: FactorModel) -> np.ndarray:
        prepared = self._prepared
        by_measure = np.zeros((prepared.spread.shape[1], model.rank))
        np.add.at(by_measure, prepared.columns, self._latent(model) * self._spreads[:, None])
        return prepared.spread @ by_measure

    def patterns(self, model: FactorModel) -> list[np.ndarray]:
        loadings = self.loadings(model)
        with threads_for(0):
            recipe = self._recipe(model, loadings)
        return [recipe.courses_at(self._rest.planned), loadings[:, recipe.trait_of]]

    def solution(self, model: FactorModel, lam: float) -> Solution:
        """The largest share of variance comes first, and each largest loading is positive."""
        loadings = self.loadings(model)
        signs = np.sign(loadings[abs(loadings).argmax(axis=0), np.arange(model.rank)])
        loadings *= signs
        with threads_for(0):
            recipe = self._recipe(model, loadings)
            scores = self._rest.scores(recipe)
            squares, explained, error = self._rest.sums_of_squares(recipe, scores)
        order = np.argsort(-squares, kind="stable")
        rest = max(1 - (error + explained) / (self._energy or 1), 0.0)
        recipe = replace(recipe.in_order(order), covariate_share=rest)
        courses = recipe.courses_at(self._rest.planned)
        factors = scores[:, order], courses, loadings[:, recipe.trait_of]
        return Solution(
            [np.ascontiguousarray(factor + 0.0, self._dtype) for factor in factors],
            math.sqrt(error / self._energy) if self._energy else 0.0,
            model.converged,
            model.iterations,
            float(lam),
            deviance=model.misfit * self.appraiser.subjects,
            traits=self._traits(model, np.arange(model.rank), signs),
            recipe=fields_of(recipe),
            model="visits",
        )

    def _recipe(self, model: FactorModel, loadings: np.ndarray) -> VisitsRecipe:
        prepared, series, measures = self._prepared, self._prepared.series, self._prepared.measures
        is_change = model.loadings[prepared.is_change].any(axis=0)
        twins = self._staggered(loadings, is_change)
        trait_of = np.append(np.arange(model.rank), twins)
        on_tensor, is_change = loadings[:, trait_of] * measures.slopes[:, None], is_change[trait_of]
        shown = self._latent(model) * prepared.hermite[prepared.columns, :1]
        own = self._rest.own(((shown @ model.among) * shown).sum(axis=1))
        courses, among = self._rest.courses(on_tensor, is_change, twins, own)
        return VisitsRecipe(
            knots=series.knots, terms=series.terms, mean_effects=series.mean_effects, own=own,
            weights=self._rest.weights, loadings=on_tensor, courses=courses, among=among,
            is_change=is_change, trait_of=trait_of,
            effects=(basis(series.knots, self._rest.planned) @ series.mean_effects[0])[None],
            slopes=measures.slopes, measure_of=self._row_keys, reach=self.appraiser.reach,
            alike=measures.alike + self._pairs(model), subjects=self.appraiser.subjects,
            relevant=self.appraiser.relevant, covariate_share=0.0,
        )  # fmt: skip

    def _staggered(self, loadings: np.ndarray, is_change: np.ndarray) -> np.ndarray:
        """The traits that need a second course, for when their change comes."""
        patterns = self._prepared.spread @ self._prepared.tables.staggered
        lengths = np.outer(np.linalg.norm(loadings, axis=0), np.linalg.norm(patterns, axis=0))
        is_one = (abs(loadings.T @ patterns) > _SAME_PATTERN * lengths).any(axis=1)
        return np.flatnonzero(is_one & is_change)[: max(self.settings.max_rank - len(is_one), 0)]

    def _pairs(self, model: FactorModel) -> list[dict[str, object]]:
        measure_of, columns = self._prepared.measures.measure_of, self._prepared.columns
        pairs = {tuple(columns[np.flatnonzero(each)]) for each in model.doublets.T}
        return [
            {"kind": "pair", "features": np.flatnonzero(np.isin(measure_of, pair)).tolist()}
            for pair in sorted(pairs)
        ]

    @property
    def _spreads(self) -> np.ndarray:
        return np.concatenate([block.spreads for block in self._prepared.blocks])

    @property
    def _row_keys(self) -> np.ndarray:
        """Says which features each row of S stands for."""
        return np.append(self._prepared.measures.measure_of, self._prepared.columns)
