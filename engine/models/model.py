"""What every model does: walk its path, recommend a step, score, predict and take subsets."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from engine.data.dataset import Cohort, Dataset, Visits
from engine.data.study import Variable
from engine.models.unused import unobserved_slices
from engine.models.visits.course import course_kind
from engine.path.choice import unfinished_fits
from engine.path.result import SolutionPath, Step
from engine.path.settings import LOSSES, SOLVERS, PathSettings
from engine.path.walk import Stepper, walk
from engine.progress import Progress
from engine.solvers.solution import Labels, Solution
from engine.tensors.blocks import Block, stored_cells
from engine.tensors.folds import Fold
from engine.tensors.products import reconstruct
from engine.tensors.slabs import Slab


class Line(NamedTuple):
    """One subject's times × features, on the tensor's scale."""

    values: np.ndarray
    spreads: np.ndarray  # the SD about them of a new measurement
    means: np.ndarray  # of subjects with the same covariates


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """One dataset with one set of settings. Making one costs nothing."""

    dataset: Dataset
    settings: PathSettings = field(default_factory=PathSettings)
    spread: Callable[[Any], Any] | None = None  # may put a tensor on a cluster for the fit

    name: ClassVar[str]  # for programs; every solution carries it
    title: ClassVar[str]  # for people
    losses: ClassVar[tuple[str, ...]] = LOSSES
    solvers: ClassVar[tuple[str, ...]] = SOLVERS
    signed_modes: ClassVar[tuple[int, ...]] = ()  # those that cannot be held non-negative
    fixed_modes: ClassVar[tuple[int, ...]] = ()  # those whose factor is a convention
    sparse_part: ClassVar[str] = ""  # where `sparsity` counts zeros, if not in every factor
    empty_slices: ClassVar[str] = "Their loadings and completed values are zeros, not estimates."
    has_own_rank: ClassVar[bool] = False  # whether it can find a starting rank in the data
    quick_cost: ClassVar[float] = 2e7  # cells times rank, for a path of a few seconds

    # Fitting

    @abstractmethod
    def stepper(self, settings: PathSettings, start: Solution | None) -> Stepper:
        """Its fits, from a cold start or from this solution."""

    @abstractmethod
    def choose(self, steps: Sequence[Step], start_rank: int) -> SolutionPath:
        """The recommended step, from the data alone."""

    @abstractmethod
    def criterion(self, solution: Solution) -> float:
        """Like a BIC: lower is better, and only differences on one dataset mean anything."""

    @property
    @abstractmethod
    def slice_counts(self) -> list[np.ndarray]:
        """For every mode, each slice's number of observed cells."""

    @abstractmethod
    def methods(self, steps: int, solution: Solution) -> str:
        """What was fitted, on a path of so many steps, in sentences for a paper's methods."""

    def walk(
        self,
        done: Sequence[Step] = (),
        progress: Progress | None = None,
        start: Solution | None = None,
    ) -> Iterator[Step]:
        """The steps that follow `done`."""
        return walk(self.stepper(self.settings, start), done, progress)

    def recommend(self, steps: Sequence[Step], start_rank: int | None = None) -> SolutionPath:
        """Choose among the steps of its path, finished or not."""
        path = self.choose(steps, start_rank or self.settings.max_rank)
        more = [*unfinished_fits(steps, steps[path.best_index]), *self.unused()]
        return replace(path, warnings=[*path.warnings, *more])

    def fit_path(
        self, start: Solution | None = None, progress: Progress | None = None
    ) -> SolutionPath:
        steps = list(self.walk((), progress, start))
        return self.recommend(steps, max(start.rank, 1) if start else None)

    def fit_at(self, lam: float, start: Solution | None = None) -> Solution:
        """The penalised solution at one λ."""
        return self.stepper(replace(self.settings, lambdas=(lam,)), start).penalised_at(lam)

    def unused(self, labels: Labels | None = None) -> list[str]:
        """Sentences on the settings and the slices that it accepts but can make no use of."""
        idle = [
            f"{name} has no effect: {cause}."
            for name, cause in dict(self.idle_settings()).items()
            if getattr(self.settings, name) != getattr(PathSettings, name)
        ]
        return idle + unobserved_slices(self.slice_counts, labels, self.empty_slices)

    def idle_settings(self) -> Iterator[tuple[str, str]]:
        """Each setting that has no effect, and why."""
        if self.settings.solver != "adamax":
            for name in ("batch_sizes", "step_size"):
                yield name, 'only solver="adamax" uses it'
        if self.settings.lambdas:
            yield "n_steps", "it sizes the default grid, and lambdas were given"

    @property
    def finds_rank(self) -> bool:
        return self.has_own_rank and self.settings.finds_rank

    @property
    def is_compiled(self) -> bool:
        return True

    @property
    def is_quick(self) -> bool:
        """Whether its path can be fitted several times over without being asked."""
        return stored_cells(self.dataset.tensor) * self.settings.max_rank <= self.quick_cost

    # Reading a solution. `Components` gathers these for everything else.

    @property
    def pattern_modes(self) -> list[int]:
        """The modes that say what a component is, whoever was sampled."""
        return [n for n in range(len(self.dataset.modes)) if n != self.dataset.sample_mode]

    @abstractmethod
    def fitted_scores(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the samples in the tensor, and the scores that the fit gave them."""

    @abstractmethod
    def score(
        self, solution: Solution, values: np.ndarray, covariates: Sequence[Variable] = ()
    ) -> np.ndarray:
        """Samples × rank, for new samples as `read_like` gives them. NaN with nothing observed."""

    @abstractmethod
    def sizes(self, solution: Solution) -> np.ndarray:
        """The root of each component's own sum of squares in the observed cells."""

    def sample_scores(self, solution: Solution) -> np.ndarray:
        """Samples × rank, on the scale at which the patterns have unit length."""
        return self.fitted_scores(solution)[1]

    def scores_to_test(self, solution: Solution) -> np.ndarray:
        """The scores to compare between groups of samples."""
        return self.sample_scores(solution)

    def score_visits(
        self, solution: Solution, values: np.ndarray, covariates: Sequence[Variable], visits: Visits
    ) -> np.ndarray:
        """As `score`, for subjects whose `visits` say when they came."""
        return self.score(solution, values, covariates)

    def score_errors(self, solution: Solution) -> np.ndarray | None:
        """The SD of each of the `sample_scores` about the truth, where the model says."""
        return None

    def correlations(self, solution: Solution) -> np.ndarray | None:
        """Rank × rank, of the true scores, where the model estimates them."""
        return None

    def kinds(self, solution: Solution) -> list[str]:
        if (visits := self.dataset.visits) is None:
            return ["trait"] * solution.rank
        return [course_kind(course, visits) for course in solution.factors[1].T]

    def shapes(self, solution: Solution) -> list[str]:
        """Where each course is a level or a change from the first visit, its shape. Else empty."""
        return [""] * solution.rank

    def line(self, solution: Solution, subject: int, times: np.ndarray) -> Line | None:
        """In a study with visits, where the model has one between them."""
        return None

    def predict(self, solution: Solution, block: Block) -> np.ndarray:
        """The model's value in each of a block's cells."""
        return block.model(solution.raw_factors)

    def values(self, solution: Solution, slab: Slab) -> np.ndarray:
        """The same in a box of cells, observed or not."""
        return reconstruct(
            [raw[part].T for raw, part in zip(solution.raw_factors, slab, strict=True)]
        )

    def by_mode(self, solution: Solution) -> list[tuple[str, np.ndarray]]:
        """What to show of each mode: a name for the numbers, and a column for each component."""
        return [("Loading", factor) for factor in solution.factors]

    @staticmethod
    def sparsity(solution: Solution) -> float:
        return solution.sparsity

    # Subsets, for the checks

    def with_settings(self, **changes: Any) -> Self:
        return replace(self, settings=replace(self.settings, **changes))

    def take(self, rows: np.ndarray) -> Self:
        """The same model of these indices of the sample mode, rising and perhaps repeated."""
        from engine.data.subsets import take_samples

        share = len(rows) / self.dataset.tensor.shape[self.dataset.sample_mode]
        return self._of(take_samples(self.dataset, rows), share)

    def without(self, fold: Fold) -> Self:
        """The same model of the cells that a fold does not hide."""
        from engine.data.subsets import without_fold

        return self._of(without_fold(self.dataset, fold), 1 - 1 / fold.count)

    def penalty_share(self, cells: float) -> float:
        """What λ is multiplied by to keep its balance with the loss, on this share of the cells."""
        return 1.0

    @abstractmethod
    def bootstrap(
        self, step: Step, penalised: bool
    ) -> Callable[[np.random.Generator], list[np.ndarray]]:
        """A function, fit to be pickled, that gives the patterns of one draw of the samples.

        A draw starts from the step, with its zeros set free.
        """

    def _of(self, dataset: Dataset, cells: float) -> Self:
        given, share = self.settings.lambdas, self.penalty_share(cells)
        lambdas = given and tuple(share * lam for lam in given)
        return replace(self, dataset=dataset).with_settings(lambdas=lambdas)

    @property
    def _cohort(self) -> Cohort:
        assert self.dataset.cohort
        return self.dataset.cohort

    @property
    def _start_text(self) -> str:
        given = self.settings
        return f"from a {given.init} start of rank {given.max_rank} (seed {given.random_state})"

    def _path_text(self, steps: int) -> str:
        return (
            f"{self._start_text}, at {steps} rising penalties λ, and refitted at each with its "
            "zeros kept"
        )
