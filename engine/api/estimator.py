"""The solution path as a scikit-learn transformer."""

import warnings
from collections.abc import Sequence
from math import prod
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted

from engine.api.fits import solution_path
from engine.api.inputs import Seed, Start, differing_mode, unwrap
from engine.data.dataset import Dataset, spoken_mode
from engine.errors import InputError, InputWarning
from engine.models.parafac.projection import project_samples
from engine.path.settings import PathSettings, whole_number
from engine.solvers.solution import Labels
from engine.tensors.products import reconstruct
from engine.tensors.sparse import SparseTensor


class SparseParafac(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Reduce each sample of a tensor to its scores on sparse PARAFAC components.

    Samples lie along the first mode, with NaN in their holes. `fit` chooses the rank from the
    training samples alone, so it can differ between folds. `transform` scores each sample under
    the fit's loss and sign constraint, with the other modes' factors held fixed.

    Parameters
    ----------
    max_rank : the number of components to start from.
    solution : "best", the recommended solution, or "compact", the small one.
    sample_shape : the shape of one sample, where `X` is a table with a flattened sample in each
        row (in C order), as it is after a step such as `StandardScaler`.
    l1_ratio, lambdas, loss, init, solver, prior, nonnegative : as for `solution_path`.
    n_steps, tol, max_iter, batch_sizes, step_size, random_state : as for `solution_path`.

    Attributes
    ----------
    path_ : the `SolutionPath` of the training samples.
    solution_ : the `Solution` in use. Its `to_frames()` gives the loadings.
    n_components_ : its rank. At rank 0 the scores are one column of zeros, with a warning, so
        that the next step of a pipeline still runs.
    n_features_in_ : the length of the second axis of `X`.
    n_iter_ : the sweeps of the fit that gave `solution_`: its step's and its refit's.

    Examples
    --------
    >>> from sklearn.linear_model import LinearRegression
    >>> from sklearn.model_selection import cross_val_score
    >>> from sklearn.pipeline import make_pipeline
    >>> from engine import SparseParafac, simulate
    >>> study = simulate((60, 8, 6), rank=2, missing=0.2)
    >>> outcome = study.truth.factors[0][:, 0]
    >>> model = make_pipeline(SparseParafac(max_rank=4), LinearRegression())
    >>> bool(cross_val_score(model, study.tensor, outcome, cv=3).mean() > 0.9)
    True
    """

    def __init__(
        self,
        max_rank: int = int(PathSettings.max_rank),
        *,
        solution: str = "best",
        sample_shape: Sequence[int] | None = None,
        l1_ratio: float | Sequence[float] = PathSettings.l1_ratio,
        lambdas: Sequence[float] | None = None,
        loss: str = "squared",
        init: Start = "random",
        solver: str = "auto",
        prior: str = "data",
        nonnegative: bool | Sequence[int] = False,
        n_steps: int = PathSettings.n_steps,
        tol: float = PathSettings.tol,
        max_iter: int | None = None,
        batch_sizes: Sequence[int] | None = None,
        step_size: float | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.max_rank, self.solution, self.sample_shape = max_rank, solution, sample_shape
        self.l1_ratio, self.lambdas, self.loss = l1_ratio, lambdas, loss
        self.init, self.solver, self.prior, self.nonnegative = init, solver, prior, nonnegative
        self.n_steps, self.tol, self.max_iter = n_steps, tol, max_iter
        self.batch_sizes, self.step_size, self.random_state = batch_sizes, step_size, random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the path to the samples of `X`. `y` is never looked at."""
        settings = self.get_params(deep=False)
        del settings["sample_shape"]
        if settings.pop("solution") not in ("best", "compact"):
            raise InputError(f"solution must be one of best, compact, not {self.solution!r}.")
        tensor, labels = self._samples(X)
        self.path_ = solution_path(X if labels else tensor, model="parafac", **settings)
        self.solution_ = self.path_.best if self.solution == "best" else self.path_.compact
        self.n_components_ = self.solution_.rank
        step = next(each for each in self.path_.steps if each.refit is self.solution_)
        self.n_iter_ = max(step.penalised.iterations + step.refit.iterations, 1)
        held = PathSettings(nonnegative=settings["nonnegative"]).nonnegative_modes(
            len(step.refit.shape)
        )
        self._is_nonnegative = held[0]
        self._n_features_out = max(self.n_components_, 1)
        shape = self.solution_.shape
        self.n_features_in_ = shape[1] if self.sample_shape is None else prod(shape[1:])
        if not self.n_components_:
            _warn("No component was found, so the scores are one column of zeros.")
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Samples × components. A sample with no observed cell scores zero, with a warning."""
        check_is_fitted(self)
        tensor, labels = self._samples(X)
        if mode := differing_mode(self.solution_.labels, labels, first=1):
            raise InputError(f"The labels of {mode} are not those fitted, in the same order.")
        if isinstance(tensor, SparseTensor):
            tensor = tensor.to_dense()
        scores = project_samples(self.solution_, tensor, 0, nonnegative=self._is_nonnegative)
        if not self.n_components_:
            return np.zeros((len(scores), 1))
        if empty := int(np.isnan(scores).any(axis=1).sum()):
            _warn(f"Nothing is observed in {empty:,} of the samples, so they score zero.")
        return np.nan_to_num(scores)

    def inverse_transform(self, X: Any) -> np.ndarray:
        """The model's value in every cell of the samples that have the scores `X`."""
        check_is_fitted(self)
        scores = np.asarray(X, dtype=np.float64)
        if scores.ndim != 2 or scores.shape[1] != self._n_features_out:
            raise InputError(
                f"The scores have shape {scores.shape}, but must be any × {self._n_features_out}."
            )
        factors = [scores[:, : self.n_components_], *self.solution_.factors[1:]]
        tensor = reconstruct([factor.T for factor in factors])
        return tensor if self.sample_shape is None else tensor.reshape(len(scores), -1)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        tags.input_tags.positive_only = self.loss == "poisson"
        tags.input_tags.three_d_array = self.sample_shape is None
        tags.input_tags.two_d_array = self.sample_shape is not None
        return tags

    def _samples(self, X: Any) -> tuple[Any, Labels | None]:
        if isinstance(X, Dataset) and X.sample_mode != 0:
            raise InputError(
                f"This dataset's samples lie along {spoken_mode(X.modes, X.sample_mode)}, and "
                "SparseParafac needs them first: "
                f"pass np.moveaxis(dataset.tensor, {X.sample_mode}, 0)."
            )
        if self.sample_shape is None:
            return unwrap(X)
        shape = [whole_number("A length in sample_shape", each, 1) for each in self.sample_shape]
        table = _table(X)
        if table.shape[1] != prod(shape):
            raise InputError(
                f"X has {table.shape[1]} features, but {type(self).__name__} is expecting "
                f"{prod(shape)} features as input: with sample_shape={tuple(shape)}, it must be a "
                f"table of {prod(shape):,} columns."
            )
        return table.reshape(len(table), *shape), None


def _table(X: Any) -> np.ndarray:
    """Checked as scikit-learn's own estimators check theirs."""
    if np.ma.is_masked(X):
        X = np.ma.filled(X.astype(np.result_type(X.dtype, np.float32)), np.nan)
    try:
        return check_array(X.toarray() if hasattr(X, "toarray") else X, ensure_all_finite=False)
    except ValueError as error:
        raise InputError(str(error)) from None


def _warn(sentence: str) -> None:
    warnings.warn(sentence, InputWarning, stacklevel=3)
