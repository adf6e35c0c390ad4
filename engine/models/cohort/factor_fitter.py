"""A sparse factor model of some measures' correlations, fitted at any λ from any start."""

import math
from abc import ABC, abstractmethod
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from engine.errors import InputError
from engine.path.settings import PathSettings
from engine.solvers.cohort.em import LEAST_NOISE, FactorModel, FactorObjective, shrunk_to_unit
from engine.solvers.cohort.worth import Appraiser
from engine.solvers.objective import Stopping
from engine.solvers.solution import Solution
from engine.tensors.kernels.threads import threads_for


class FactorFitter(ABC):
    """A cohort and a study with visits differ in their measures, and in what they make of a fit."""

    def __init__(
        self, root: np.ndarray, appraiser: Appraiser, settings: PathSettings, init: Solution | None
    ) -> None:
        self.settings, self.init, self.appraiser = settings, init, appraiser
        self._stopping = Stopping(settings.tol, settings.max_iter or PathSettings().sweep_limit(1))
        nonnegative = settings.nonnegative_modes(3)[-1]
        ratio, equal_noise = settings.l1_ratios(3)[-1], settings.prior == "identity"
        self._objective = FactorObjective(root, ratio, nonnegative, equal_noise)

    def start(self) -> FactorModel:
        """The solution given, or the rotated maximum-likelihood model.

        It is cut to the rank asked for only after the rotation. Cut before, its components would be
        chance mixtures of traits that are about equally strong.
        """
        if self.init:
            return self.model_of(self.init)
        with threads_for(0):
            return self._own_start()

    def minimise(self, start: FactorModel, lam: float, keep_zeros: bool = False) -> FactorModel:
        with threads_for(self._objective.root.size * start.rank):
            return self._objective.minimise(start, lam, self._stopping, keep_zeros)

    def resampled(self, rng: np.random.Generator) -> Self:
        """A bootstrap copy, for `start` and `minimise`."""
        twin = copy(self)
        twin._objective = replace(self._objective, root=self._root_of_draw(rng))
        return twin

    def patterns(self, model: FactorModel) -> list[np.ndarray]:
        """For each of its model's `pattern_modes`."""
        return [self.loadings(model)]

    @abstractmethod
    def model_of(self, solution: Solution) -> FactorModel: ...

    @abstractmethod
    def loadings(self, model: FactorModel) -> np.ndarray:
        """Features × rank, on the normal variable behind each feature."""

    @abstractmethod
    def solution(self, model: FactorModel, lam: float) -> Solution:
        """A model in the form that users see."""

    @abstractmethod
    def _own_start(self) -> FactorModel: ...

    @abstractmethod
    def _root_of_draw(self, rng: np.random.Generator) -> np.ndarray: ...

    def _rng(self) -> np.random.Generator | None:
        is_random = self.settings.init == "random"
        return np.random.default_rng(self.settings.random_state) if is_random else None

    def _latent(self, model: FactorModel) -> np.ndarray:
        """The measures' loadings, with their weakening undone."""
        reached = model.loadings / self.appraiser.reach[:, None]
        return shrunk_to_unit(reached, model.among, LEAST_NOISE)[0]

    @staticmethod
    def _draw(subjects: int, rng: np.random.Generator) -> np.ndarray:
        """How often each subject is drawn."""
        return np.bincount(rng.integers(subjects, size=subjects), minlength=subjects)

    @staticmethod
    def _traits(model: FactorModel, order: np.ndarray, signs: np.ndarray) -> dict[str, np.ndarray]:
        return {
            "loadings": model.loadings[:, order] * signs,
            "noise": model.noise,
            "doublets": model.doublets,
            "among": model.among[np.ix_(order, order)] * np.outer(signs, signs),
        }

    @staticmethod
    def _check(
        shape: tuple[int, ...], observed: bool, energy: float, init: Solution | None
    ) -> None:
        if init and init.shape[-1] != shape[-1]:
            raise InputError(
                f"The starting solution has shape {init.shape}, but the tensor has {shape}."
            )
        if not observed:
            raise InputError("Every cell of the tensor is missing, so there is nothing to fit.")
        if not math.isfinite(energy):
            raise InputError("The tensor holds infinite values. Mark unobserved cells as NaN.")
