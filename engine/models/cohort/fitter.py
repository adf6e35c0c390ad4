"""One cohort with one set of settings: the fits that its path is made of."""

import math
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.errors import InputError
from engine.path.settings import PathSettings
from engine.solvers.cohort.em import FactorModel, FactorObjective
from engine.solvers.cohort.moments import FilledTable, moment_root
from engine.solvers.cohort.scores import Scorer
from engine.solvers.cohort.start import (
    identifiable_rank,
    noise_floor,
    principal_model,
    refit_floors,
    unpenalised,
    varimax,
)
from engine.solvers.objective import Stopping
from engine.solvers.solution import Solution, standard_form
from engine.tensors.kernels.threads import threads_for
from engine.tensors.nested import NestedTensor

# The start is the strongest of this many times the components wanted. Cut to size before the
# rotation, the last few would be chance mixtures of patterns that are about equally strong.
_SPARE = 1.5


class CohortFitter:
    """Holds the objective, and fits it at any λ from any start."""

    def __init__(
        self, tensor: NestedTensor, settings: PathSettings, init: Solution | None = None
    ) -> None:
        if init and init.shape[-1] != tensor.shape[-1]:
            raise InputError(
                f"The starting solution has shape {init.shape}, but the tensor has {tensor.shape}."
            )
        self.tensor, self.settings, self.init = tensor, settings, init
        self._energy, observed = tensor.energy, tensor.observed
        if not observed:
            raise InputError("Every cell of the tensor is missing, so there is nothing to fit.")
        if not math.isfinite(self._energy):
            raise InputError("The tensor holds infinite values. Mark unobserved cells as NaN.")
        self._unit = math.sqrt(self._energy / observed) or 1.0
        most = identifiable_rank(*tensor.values.shape)
        widest = min(math.ceil(_SPARE * settings.max_rank), most)
        self._stopping = Stopping(settings.tol, settings.max_iter or PathSettings().sweep_limit(1))
        self._scorer = Scorer(tensor.values)
        with threads_for(0):
            self._filled = FilledTable(tensor.values, self._unit, widest)
            root = self._filled.root()
            self._principal = principal_model(root, widest)
        nonnegative = settings.nonnegative_modes(3)[-1]
        ratio, equal_noise = settings.l1_ratios(3)[-1], settings.prior == "identity"
        self._refit_floors = refit_floors(root, self._principal)
        floor = noise_floor(self._principal)
        self._objective = FactorObjective(root, floor, ratio, nonnegative, equal_noise)

    def start(self) -> FactorModel:
        """The solution given, or the rotated maximum-likelihood model."""
        if self.init:
            return self.model_of(self.init)
        settings = self.settings
        rng = np.random.default_rng(settings.random_state) if settings.init == "random" else None
        with threads_for(0):
            wide = varimax(
                unpenalised(self._objective.root, self._principal, self._objective.noise_floor), rng
            )
        return wide.strongest(settings.max_rank)

    def minimise(self, start: FactorModel, lam: float, keep_zeros: bool = False) -> FactorModel:
        floors = self._refit_floors if keep_zeros else self._objective.noise_floor
        objective = replace(self._objective, noise_floor=floors)
        with threads_for(objective.root.size * start.rank):
            return objective.minimise(start, lam, self._stopping, keep_zeros)

    def resampled(self, rng: np.random.Generator) -> "CohortFitter":
        """A bootstrap copy, for `start` and `minimise`. It draws fewer subjects where there are
        holes, as a filled cell is no evidence."""
        table = self._whole_table
        drawn = table[rng.integers(len(table), size=math.ceil(self.tensor.effective_subjects))]
        twin = copy(self)
        twin._objective = replace(self._objective, root=moment_root([drawn], drawn.shape))
        return twin

    @cached_property
    def _whole_table(self) -> np.ndarray:
        return np.concatenate(list(self._filled.blocks()))

    def model_of(self, solution: Solution) -> FactorModel:
        if solution.noise_variances is None:
            raise InputError("A whole cohort can start only from the solution of a whole cohort.")
        loadings = solution.raw_factors[-1].astype(np.float64) / self._unit
        return FactorModel(loadings, solution.noise_variances / self._unit**2)

    def solution(self, model: FactorModel, lam: float) -> Solution:
        """A model in the form that users see.

        The groups have no part in the fit, so their factor is the same in every group. Any other
        convention would let the groups' sizes into the components' weights, and so their order.
        """
        tensor = self.tensor
        loadings, noise = model.loadings * self._unit, model.noise * self._unit**2
        with threads_for(0):
            scores = self._scorer(loadings, noise)
            squared_error = self._scorer.squared_error(scores, loadings)
        groups = np.ones((tensor.groups, model.rank))
        # In reverse, so that the largest loading is positive and the scores carry the sign.
        factors = standard_form([loadings, scores, groups], [False, False, True])[::-1]
        return Solution(
            [
                factor.astype(np.result_type(tensor.dtype, np.float32), copy=False)
                for factor in factors
            ],
            math.sqrt(squared_error / self._energy) if self._energy else 0.0,
            model.converged,
            model.iterations,
            float(lam),
            deviance=model.misfit * tensor.effective_subjects,
            noise_variances=noise,
            model="cohort",
        )
