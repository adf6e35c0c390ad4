"""The two ways to fit: along a path of penalties, or at one."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from engine.api.inputs import Seed, Start, differing_mode, seed_from, unwrap, warm_start
from engine.data.dataset import Dataset
from engine.errors import InputWarning
from engine.models.choose import bare_dataset, choose_model, components_of
from engine.models.model import Model
from engine.models.parafac.projection import SignedReader
from engine.path.result import SolutionPath
from engine.path.settings import BASELINES, DEFAULT_RANK, PathSettings, real_number
from engine.progress import Progress
from engine.solvers.solution import Labels, Solution
from engine.tensors.cells import checked


def solution_path(
    tensor: Any,
    max_rank: int = DEFAULT_RANK,
    l1_ratio: float | Sequence[float] = PathSettings.l1_ratio,
    lambdas: Iterable[float] | None = None,
    init: Start = "random",
    solver: str = "auto",
    prior: str = "data",
    nonnegative: bool | Sequence[int] = False,
    random_state: Seed = 0,
    *,
    model: str = "auto",
    loss: str = "squared",
    n_steps: int = PathSettings.n_steps,
    tol: float = PathSettings.tol,
    max_iter: int | None = PathSettings.max_iter,
    batch_sizes: Sequence[int] | None = None,
    step_size: float | None = None,
    progress: Progress | None = None,
) -> SolutionPath:
    """Fit a sparse, low-rank model along rising λ, and recommend one solution.

    Each step minimises the model's objective from the step before, then refits without the
    penalty, keeping the zeros. PARAFAC's objective is the paper's:

        ½‖(Z − [[A]]) ∘ Δ‖² + λ Σₙ Σᵣ [(1 − α)/2 · aᵀRₙ⁻¹a + α‖a‖₁]

    A cohort read with the clinical preset gets a sparse factor analysis instead, with correlated
    traits, its covariates' effects taken out, and an elastic net on the loadings alone.

    Parameters
    ----------
    tensor : three or more modes, NaN where unobserved; never modified. An array, a `Dataset`,
        an xarray DataArray, a `SparseTensor`, a Dask array, or a pyttb or SciPy sparse tensor,
        whose unlisted cells are zeros.
    max_rank : the number of components to start from. Unless it is given, a study finds its own,
        and any other fit doubles it while that is cheap and its components repeat.
    l1_ratio : α, from 0 (ridge: lowers the rank) to 1 (lasso: also makes zeros); or one a mode.
    lambdas : the λ to visit. By default, a grid from the data that runs to rank 0.
    init : "random", "nvecs" (leading singular vectors), or a `Solution` or a TensorLy
        `CPTensor`, which sets the rank.
    solver : "bcd" (exact), "adamax" (stochastic) or "auto". The baselines "cp-als" and "lrti"
        give one step, at their own penalty and with no refit.
    prior : "data" estimates each Rₙ from the slices' energies; "identity" sets Rₙ = I.
    nonnegative : True for every mode, or the indices of the modes to hold non-negative.
    random_state : one seed gives one result. A NumPy generator is drawn from; None is fresh.
    model : "auto" suits the data. "parafac" is the paper's objective, whatever the data.
    loss : "squared", or in its place "huber" (for wild cells) or "poisson" (for counts).
    n_steps : the size of the default grid, before steps are added where the rank jumps.
    tol, max_iter : a fit stops when a sweep lowers its objective by less than `tol` of its
        value, or after `max_iter` sweeps: by default 500, and fewer above rank 32.
    batch_sizes, step_size : for "adamax": the indices sampled in each mode, and its step.
    progress : called with the fraction done and a short message.

    Returns
    -------
    SolutionPath : every step, with `best`, `compact`, the `reason` for the choice, and
        `warnings` about it. Its solutions keep the tensor's labels, and each has `components`.

    Warns
    -----
    InputWarning : an argument has no effect, or a slice has no observed cell.
    sklearn.exceptions.ConvergenceWarning : the recommended solution did not converge.

    Examples
    --------
    >>> from engine import simulate, solution_path
    >>> tensor = simulate((15, 12, 10), rank=3, missing=0.2).tensor
    >>> path = solution_path(tensor, max_rank=6)
    >>> path.best.rank
    3
    >>> found = path.best.components
    >>> found.scores.shape, found.loadings.shape, list(found.table)
    ((15, 3), (10, 3), ['name', 'kind', 'variance_share'])
    """
    settings, warm = _settings(
        init, random_state, max_rank=max_rank, l1_ratio=l1_ratio, lambdas=lambdas, solver=solver,
        prior=prior, nonnegative=nonnegative, loss=loss, n_steps=n_steps, tol=tol,
        max_iter=max_iter, batch_sizes=batch_sizes, step_size=step_size, model=model,
    )  # fmt: skip
    fitted, labels = _prepared(tensor, settings)
    _warn(*fitted.unused(labels), *_about_start(warm, labels, "max_rank", max_rank))
    path = fitted.fit_path(warm, progress)
    _warn_unless_converged(path.best)
    reader = _reader(fitted)
    return replace(path, steps=[step.labelled(labels, reader) for step in path.steps])


def decompose(
    tensor: Any,
    rank: int,
    lam: float = 0.0,
    l1_ratio: float | Sequence[float] = PathSettings.l1_ratio,
    *,
    model: str = "auto",
    init: Start = "random",
    solver: str = "auto",
    prior: str = "data",
    nonnegative: bool | Sequence[int] = False,
    loss: str = "squared",
    tol: float = 1e-8,
    max_iter: int = 500,
    batch_sizes: Sequence[int] | None = None,
    step_size: float | None = None,
    random_state: Seed = 0,
) -> Solution:
    """Minimise the model's objective, which `solution_path` gives, at one λ and with no refit.

    Parameters
    ----------
    tensor : three or more modes, NaN where unobserved, in any form that `solution_path` takes.
    rank : the number of components to start from; the penalty may remove some.
    lam : λ. The baselines (`solver="cp-als"` or `"lrti"`) set their own.
    l1_ratio : α, from 0 (ridge) to 1 (lasso); or one a mode.
    tol, max_iter : the fit stops when a sweep lowers the objective by less than `tol` of its
        value, or after `max_iter` sweeps. Those that warm up a cold start are not counted.
    model, init, solver, prior, nonnegative, loss : as for `solution_path`.
    batch_sizes, step_size, random_state : as for `solution_path`.

    Returns
    -------
    Solution : the penalised fit, with the tensor's labels.

    Warns
    -----
    InputWarning : an argument has no effect, or a slice has no observed cell.
    sklearn.exceptions.ConvergenceWarning : the fit did not converge.

    Examples
    --------
    >>> from engine import decompose, simulate
    >>> tensor = simulate((15, 12, 10), rank=3, missing=0.2).tensor
    >>> fit = decompose(tensor, rank=3, lam=1.0)
    >>> [factor.shape for factor in fit.factors]
    [(15, 3), (12, 3), (10, 3)]
    """
    lam = real_number("lam", lam, 0)
    settings, warm = _settings(
        init, random_state, max_rank=rank, l1_ratio=l1_ratio, solver=solver, prior=prior,
        nonnegative=nonnegative, loss=loss, tol=tol, max_iter=max_iter, batch_sizes=batch_sizes,
        step_size=step_size, model=model,
    )  # fmt: skip
    fitted, labels = _prepared(tensor, settings)
    _warn(
        *fitted.unused(labels),
        *_about_start(warm, labels, "rank", rank),
        *_about_penalty(settings, lam),
    )
    fit = fitted.fit_at(lam, warm)
    _warn_unless_converged(fit)
    return replace(fit, labels=labels, reader=_reader(fitted))


def _settings(
    init: Start, random_state: Seed, **others: Any
) -> tuple[PathSettings, Solution | None]:
    warm = warm_start(init)
    name: Any = "random" if warm else init
    return PathSettings(init=name, random_state=seed_from(random_state), **others), warm


def _prepared(data: Any, settings: PathSettings) -> tuple[Model, Labels | None]:
    tensor, labels = unwrap(data)
    tensor = checked(tensor)
    dataset = data if isinstance(data, Dataset) else bare_dataset(tensor, labels)
    return choose_model(dataset, settings), labels


def _reader(fitted: Model) -> SignedReader:
    return SignedReader(partial(components_of, fitted.dataset), fitted.settings)


def _about_start(
    warm: Solution | None, labels: Labels | None, name: str, rank: int
) -> Iterable[str]:
    if warm and rank is not DEFAULT_RANK and rank != warm.rank:
        yield f"{name}={rank} is overridden: the fit starts from init, which has rank {warm.rank}."
    if warm and (mode := differing_mode(warm.labels, labels)):
        yield f"init and the tensor differ in the labels of {mode}. Rows are matched by position."


def _about_penalty(settings: PathSettings, lam: float) -> Iterable[str]:
    if settings.solver in BASELINES:
        if lam:
            yield f"lam has no effect: the baseline {settings.solver} sets its own penalty."
    elif not lam:
        for name in ("l1_ratio", "prior"):
            if getattr(settings, name) != getattr(PathSettings, name):
                yield f"{name} has no effect on the objective: it shapes the penalty, and lam is 0."


def _warn(*sentences: str) -> None:
    for sentence in sentences:
        warnings.warn(sentence, InputWarning, stacklevel=3)


def _warn_unless_converged(solution: Solution) -> None:
    if not solution.converged:
        from sklearn.exceptions import ConvergenceWarning  # slow to import

        message = "The fit did not converge, so its factors may still move. Raise max_iter or tol."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
