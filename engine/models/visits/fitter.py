"""One study with one set of settings: the fits that its path is made of.

The loadings are found as a cohort's are. Given them, the courses and the scores come from the
visits themselves, at their real times.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.models.cohort.factor_fitter import FactorFitter
from engine.models.visits.preparation import prepared_visits
from engine.models.visits.recipe import VisitsRecipe
from engine.packing import fields_of
from engine.path.settings import PathSettings
from engine.solvers.cohort.em import LEAST_NOISE, FactorModel, shrunk_to_unit
from engine.solvers.cohort.start import rotated_model
from engine.solvers.solution import Solution
from engine.solvers.visits.own import DRIFT, LEVEL, NOISE, products_by_block, spread_out
from engine.solvers.visits.scores import Evidence, learnt_courses
from engine.solvers.visits.spline import basis, roughness
from engine.tensors.kernels.threads import threads_for
from engine.tensors.nested import row_blocks

_LEARNING_SUBJECTS = 2000  # for a course's few numbers; more would only take longer
_LEARNING_NUMBERS = 8_000_000  # of their evidence, which grows with the square of the rank
_LEAST_OWN = 0.05  # of a feature's level or drift stays its own, so that none decides a score


class VisitsFitter(FactorFitter):
    def __init__(
        self, dataset: Dataset, settings: PathSettings, init: Solution | None = None
    ) -> None:
        tensor, self._dataset = dataset.tensor, dataset
        self._energy = float(np.nansum(np.square(tensor, dtype=np.float64)))
        self._check(tensor.shape, not np.isnan(tensor).all(), self._energy, init)
        with threads_for(0):
            self._prepared = prepared_visits(dataset)
            self._residuals = self._prepared.series.residuals()
        super().__init__(self._prepared.root, self._prepared.appraiser, settings, init)

    def _own_start(self) -> FactorModel:
        settings, parts = self.settings, []
        levels, changes = self._prepared.blocks
        for block in (levels, changes):
            asked = 0 if settings.finds_rank else min(settings.max_rank, block.most_rank)
            rank = max(asked, block.own_rank) if block is levels or block.clear else 0
            if rank:
                parts.append(rotated_model(block.root, rank, self._rng()))
            else:
                size = len(block.measures)
                parts.append(FactorModel.of(np.empty((size, 0)), np.ones(size), np.eye(0)))
        wide = FactorModel.of(
            block_diag(*(part.loadings for part in parts)),
            np.concatenate([part.noise for part in parts]),
            block_diag(*(part.among for part in parts)),
        )
        return wide if settings.finds_rank else self.appraiser.strongest(wide, settings.max_rank)

    def _root_of_draw(self, rng: np.random.Generator) -> np.ndarray:
        return self._prepared.root_of_draw(self._draw(len(self._residuals), rng))

    def model_of(self, solution: Solution) -> FactorModel:
        if not (solution.traits and solution.recipe and "is_change" in solution.recipe):
            raise InputError(
                "A model of levels and changes can start only from a solution of its own. "
                'Use model="parafac" to start from this one.'
            )
        prepared = self._prepared
        if np.array_equal(solution.recipe["measure_of"], self._row_keys):
            return FactorModel(**solution.traits)
        leads = abs(prepared.spread).argmax(axis=0).ravel()[prepared.columns]
        loadings = solution.raw_factors[-1][leads].astype(np.float64) / self._spreads[:, None]
        loadings *= prepared.is_change[:, None] == solution.recipe["is_change"]
        among = solution.traits["among"]
        reached = loadings * self.appraiser.reach[:, None]
        return FactorModel.of(*shrunk_to_unit(reached, among, LEAST_NOISE), among)

    def loadings(self, model: FactorModel) -> np.ndarray:
        prepared = self._prepared
        by_measure = np.zeros((prepared.spread.shape[1], model.rank))
        np.add.at(by_measure, prepared.columns, self._latent(model) * self._spreads[:, None])
        return prepared.spread @ by_measure

    def solution(self, model: FactorModel, lam: float) -> Solution:
        """The largest share of variance comes first, and each component's largest loading is
        positive. So is each course where it is furthest from 0."""
        with threads_for(0):
            return self._solution(model, lam)

    def patterns(self, model: FactorModel) -> list[np.ndarray]:
        """The courses at the visits, and the loadings."""
        loadings = self.loadings(model)
        return [self._recipe(model, loadings).courses_at(self._planned), loadings]

    def _solution(self, model: FactorModel, lam: float) -> Solution:
        series, loadings = self._prepared.series, self.loadings(model)
        signs = np.sign(loadings[abs(loadings).argmax(axis=0), np.arange(model.rank)])
        recipe = self._recipe(model, loadings * signs)
        scores = recipe.scores(self._residuals, series.occasions.times)[0]
        squares, explained, error = self._sums_of_squares(recipe, scores)
        order = np.argsort(-squares, kind="stable")
        traits = self._traits(model, order, signs[order])
        recipe = replace(
            recipe,
            loadings=recipe.loadings[:, order],
            courses=recipe.courses[order],
            among=recipe.among[np.ix_(order, order)],
            is_change=recipe.is_change[order],
            covariate_share=1 - (error + explained) / (self._energy or 1),
        )
        factors = scores[:, order], recipe.courses_at(self._planned), (loadings * signs)[:, order]
        dtype = np.result_type(self._dataset.tensor.dtype, np.float32)
        return Solution(
            [np.ascontiguousarray(factor + 0.0, dtype) for factor in factors],
            math.sqrt(error / self._energy) if self._energy else 0.0,
            model.converged,
            model.iterations,
            float(lam),
            deviance=model.misfit * self.appraiser.subjects,
            traits=traits,
            recipe=fields_of(recipe),
            model="visits",
        )

    def _recipe(self, model: FactorModel, loadings: np.ndarray) -> VisitsRecipe:
        prepared, series, measures = self._prepared, self._prepared.series, self._prepared.measures
        is_change = model.loadings[prepared.is_change].any(axis=0)
        on_tensor, own = loadings * measures.slopes[:, None], self._own(model)
        members = np.bincount(measures.measure_of + 1)[measures.measure_of + 1]
        weights = (measures.measure_of >= 0) / members
        courses, among = self._courses(on_tensor, is_change, own, weights)
        return VisitsRecipe(
            knots=series.knots, terms=series.terms, mean_effects=series.mean_effects, own=own,
            weights=weights, loadings=on_tensor, courses=courses, among=among, is_change=is_change,
            effects=(basis(series.knots, self._planned) @ series.mean_effects[0])[None],
            slopes=measures.slopes, measure_of=self._row_keys, reach=self.appraiser.reach,
            alike=measures.alike + self._pairs(model), subjects=self.appraiser.subjects,
            covariate_share=0.0,
        )  # fmt: skip

    def _courses(
        self, loadings: np.ndarray, is_change: np.ndarray, own: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        series, used = self._prepared.series, loadings.any(axis=1)
        knots = series.knots
        if not used.any():
            return np.eye(1, len(knots)).repeat(len(is_change), axis=0), np.eye(len(is_change))
        most = min(_LEARNING_SUBJECTS, _LEARNING_NUMBERS // (len(is_change) * len(knots)) ** 2)
        rows = spread_out(len(self._residuals), most)
        times, values = series.occasions.times[rows], self._residuals[rows][..., used]
        lengths = np.maximum(np.linalg.norm(loadings, axis=0), 1e-12)
        evidence = Evidence.joined(
            Evidence.of(products, loadings[used] / lengths, weights[used])
            for _, products in products_by_block(values, times, basis(knots, times), own[used])
        )
        courses, among = learnt_courses(evidence, is_change, roughness(knots))
        heights = basis(knots, self._planned) @ courses.T
        signs = np.where(heights.max(axis=0) < -heights.min(axis=0), -1, 1)
        return courses * (signs / lengths)[:, None], among * np.outer(signs, signs)

    def _own(self, model: FactorModel) -> np.ndarray:
        """Each feature's own variances, less the shares of them that the components have taken."""
        prepared, latent = self._prepared, self._latent(model)
        common = np.zeros((2, prepared.spread.shape[1]))
        shares = ((latent @ model.among) * latent).sum(axis=1) * prepared.hermite[
            prepared.columns, 0
        ] ** 2
        common[prepared.is_change.astype(int), prepared.columns] = shares
        trends = np.zeros(prepared.spread.shape[1])
        trends[prepared.tables.changes.measures] = prepared.tables.changes.spreads**2
        by_feature = prepared.spread.power(2) @ np.vstack([common, trends]).T
        of_level, of_change = np.minimum(by_feature[:, :2], 1).T
        own = prepared.series.own.copy()
        trend = by_feature[:, 2] * prepared.measures.variances
        of_drift = of_change * trend / np.maximum(trend - own[:, NOISE], 1e-12)
        stable = (own[:, LEVEL] + own[:, DRIFT]) * np.maximum(1 - of_level, _LEAST_OWN)
        own[:, DRIFT] *= np.maximum(1 - of_drift, _LEAST_OWN)
        own[:, LEVEL] = np.maximum(stable - own[:, DRIFT], np.minimum(own[:, LEVEL], stable / 2))
        return own

    def _sums_of_squares(
        self, recipe: VisitsRecipe, scores: np.ndarray
    ) -> tuple[np.ndarray, float, float]:
        """Of the observed cells: each component's, what they explain together, and the error."""
        series, tensor = self._prepared.series, self._dataset.tensor
        squares, explained, error = np.zeros(scores.shape[1]), 0.0, 0.0
        for rows in row_blocks(self._residuals.reshape(len(tensor), -1)):
            some, matrix = series.occasions.take(rows), series.matrix[rows]
            times = some.visit_times(self._planned)
            left = self._residuals[rows] - recipe.shared(some.times, scores[rows])
            gaps = tensor[rows] - recipe.means(times, matrix)
            seen, sizes = ~np.isnan(gaps), recipe.courses_at(times) * scores[rows, None]
            squares += ((seen @ recipe.loadings**2) * sizes**2).sum(axis=(0, 1))
            rest = (gaps - sizes @ recipe.loadings.T)[seen]
            explained += float(gaps[seen] @ gaps[seen] - rest @ rest)
            rest -= recipe.own_lines(left, some.times, times)[0][seen]
            error += float(rest @ rest)
        return squares, explained, error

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

    @property
    def _planned(self) -> np.ndarray:
        assert self._dataset.visits
        return self._dataset.visits.planned_times
