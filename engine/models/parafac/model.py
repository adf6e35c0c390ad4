"""PARAFAC as a `Model`. What loads the compiler is imported when a fit begins."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from engine.data.study import Variable
from engine.models.model import Model
from engine.models.parafac.projection import project_rows, project_samples
from engine.models.unused import unconnected_blocks
from engine.path.result import SolutionPath, Step
from engine.path.settings import BASELINES, PathSettings
from engine.path.walk import Stepper
from engine.solvers.matching import unit_form
from engine.solvers.solution import Labels, Solution
from engine.tensors.blocks import observed_shares, stored_cells

if TYPE_CHECKING:
    from engine.tensors.cells import Cells

_HIGHEST_START = 80  # unasked: a sweep's cost grows with the square of the rank


class ParafacModel(Model):
    """A sample is one slice of the tensor, and its scores are its row of that mode's factor."""

    name, title = "parafac", "PARAFAC by the elastic net"
    has_own_rank = True

    @cached_property
    def _cells(self) -> "Cells":
        """Opening reads every cell, so it is done once."""
        from engine.tensors.cells import open_cells

        return open_cells(self.spread(self.dataset.tensor) if self.spread else self.dataset.tensor)

    @property
    def slice_counts(self) -> list[np.ndarray]:
        return self._cells.slice_counts

    @property
    def is_compiled(self) -> bool:
        from engine.solvers.kernels.adamax import move_columns
        from engine.solvers.kernels.descent import kernels_are_cached
        from engine.tensors.kernels.compiled import is_cached

        is_stochastic = self.settings.solver == "adamax"
        return kernels_are_cached() and (not is_stochastic or is_cached(move_columns))

    def stepper(self, settings: PathSettings, start: Solution | None) -> Stepper:
        from engine.models.parafac.fitter import Fitter
        from engine.models.parafac.halves import Halves
        from engine.models.parafac.start import RisingStepper
        from engine.models.parafac.steps import ParafacStepper

        if start or len(ranks := self._start_ranks(settings)) == 1:
            return ParafacStepper(Fitter(self._cells, settings, start))
        halves = Halves(self._cells, settings, self.dataset.sample_mode)
        return RisingStepper(self._cells, settings, ranks, halves)

    def choose(self, steps: Sequence[Step], start_rank: int) -> SolutionPath:
        from engine.models.parafac.choice import choose_step
        from engine.models.parafac.start import started_from

        if start_rank is self.settings.max_rank:  # and not the rank of a solution to start from
            start_rank = started_from(self._start_ranks(self.settings), steps[0])
        return choose_step(steps, self._cells, self.settings, start_rank, self.dataset)

    def correlated_mode(self, steps: Sequence[Step]) -> int | None:
        """The mode along which the recommended solution's residuals correlate most, if they do."""
        from engine.models.parafac.allowance import correlated_mode

        best = self.choose(steps, self.settings.max_rank).best
        return correlated_mode(self._cells, best, self.dataset.sample_mode)

    def unused(self, labels: Labels | None = None) -> list[str]:
        return super().unused(labels) + self._unconnected

    @cached_property
    def _unconnected(self) -> list[str]:
        """A whole cohort's subjects are each in one stage by design, and the rest is never read."""
        dataset = self.dataset
        if dataset.is_nested or dataset.tensor is self._cells:  # opened cells give only products
            return []
        return unconnected_blocks(dataset.tensor, self.slice_counts, dataset.modes)

    def _start_ranks(self, settings: PathSettings) -> list[int]:
        """Those that a path may start from: unless one was given, it doubles while it is quick."""
        ranks, cells = [settings.max_rank], stored_cells(self.dataset.tensor)
        if settings.finds_rank and not settings.lambdas and settings.solver not in BASELINES:
            while 2 * ranks[-1] <= min(self.quick_cost / max(cells, 1), _HIGHEST_START):
                ranks.append(2 * ranks[-1])
        return ranks

    @property
    def _start_text(self) -> str:
        if len(self._start_ranks(self.settings)) == 1:
            return super()._start_text
        return (
            f"{super()._start_text}, doubled if its components repeated in two halves of the data,"
        )

    def criterion(self, solution: Solution) -> float:
        from engine.models.parafac.criterion import description_length

        return description_length(solution, self._cells)

    def idle_settings(self) -> Iterator[tuple[str, str]]:
        yield from super().idle_settings()
        if set(self.settings.l1_ratios(len(self.dataset.modes))) == {1}:
            yield "prior", "it weights the ridge, and l1_ratio=1 has none"
        if self.settings.solver in BASELINES:
            for name in ("l1_ratio", "prior", "lambdas", "n_steps"):
                yield name, f"the baseline {self.settings.solver} sets its own penalty"

    def fitted_scores(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        weights, factors = unit_form(solution)
        scores = factors[self.dataset.sample_mode] * weights
        return np.arange(len(scores)), scores

    def score(
        self, solution: Solution, values: np.ndarray, covariates: Sequence[Variable] = ()
    ) -> np.ndarray:
        return project_samples(solution, values, self.dataset.sample_mode)

    def sizes(self, solution: Solution) -> np.ndarray:
        return solution.weights * np.sqrt(observed_shares(self.dataset.tensor, solution.factors))

    def penalty_share(self, cells: float) -> float:
        return cells  # the loss is a sum over them

    def bootstrap(
        self, step: Step, penalised: bool
    ) -> Callable[[np.random.Generator], list[np.ndarray]]:
        return partial(_fit_draw, self, step, penalised)

    def methods(self, steps: int, solution: Solution) -> str:
        settings = self.settings
        if settings.solver in BASELINES:
            baseline = settings.solver.upper()
            return f"The baseline {baseline} was fitted to the observed cells {self._start_text}."
        return (
            "A PARAFAC model with an elastic-net penalty (Shi, Li, Sitek and Li; "
            f"α = {settings.l1_ratio_text}; {settings.loss} loss) was fitted to the observed cells "
            f"{self._path_text(steps)}."
        )


class StagedParafacModel(ParafacModel):
    """The same fit, of stage × subject × feature. A sample is a real subject, drawn for the tensor
    or not, and is scored on the features alone, so that no score knows its subject's stage."""

    @property
    def pattern_modes(self) -> list[int]:
        return [2]

    def correlated_mode(self, steps: Sequence[Step]) -> int | None:
        return None  # a subject's cells are one fibre, and nothing could be predicted without it

    def fitted_scores(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        (stages, places, _), rows = solution.factors, self._cohort.rows
        stage, place = np.nonzero(rows >= 0)
        return rows[stage, place], stages[stage] * places[place] * solution.weights

    def sample_scores(self, solution: Solution) -> np.ndarray:
        return self.score(solution, self._cohort.values)

    def score(
        self, solution: Solution, values: np.ndarray, covariates: Sequence[Variable] = ()
    ) -> np.ndarray:
        return project_rows(solution, self._cohort.scaled(values), [2])

    def scores_to_test(self, solution: Solution) -> np.ndarray:
        """Each pattern by itself, with a missing value as average. One that all stages share is
        fitted in one stage at a time, and least squares would set those copies against each other.
        """
        values = np.ma.masked_invalid(self._cohort.scaled(self._cohort.values))
        return (values - values.mean(axis=0)).filled(0) @ solution.factors[2]

    def methods(self, steps: int, solution: Solution) -> str:
        cohort = self._cohort
        layout = "Every subject has a row of their own, observed in their own stage alone."
        if self.dataset.is_subsample:
            matched = f", matched on {', '.join(cohort.matched_on)}" if cohort.matched_on else ""
            layout = (
                f"Up to {cohort.rows.shape[1]:,} subjects were drawn at random from each stage"
                f"{matched}, and missing values were left unobserved."
            )
        return f"{layout} {super().methods(steps, solution)}"


def _fit_draw(
    model: ParafacModel, step: Step, penalised: bool, rng: np.random.Generator
) -> list[np.ndarray]:
    """The step's ridge alone, from the step's own solution."""
    mode, settings = model.dataset.sample_mode, model.settings
    samples = model.dataset.tensor.shape[mode]
    rows = np.sort(rng.choice(samples, samples))
    factors = [f[rows] if n == mode else f for n, f in enumerate(step.penalised.raw_factors)]
    ridge = step.lam * (1 - float(np.mean(settings.l1_ratio)))
    drawn = model.take(rows).with_settings(l1_ratio=0.0, lambdas=(ridge,))
    solution = next(drawn.walk(start=replace(step.penalised, raw_factors=factors))).form(penalised)
    return [solution.factors[n] for n in model.pattern_modes]
