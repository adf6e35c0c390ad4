"""One fit at one λ."""

from collections.abc import Sequence
from typing import Any

from engine.path.baselines import fit_baseline
from engine.path.fitter import Fitter
from engine.path.settings import BASELINES, PathSettings, real_number
from engine.solvers.solution import Solution


def decompose(
    tensor: Any,
    rank: int,
    lam: float = 0.0,
    l1_ratio: float = 0.8,
    *,
    init: str | Solution = "random",
    solver: str = "auto",
    prior: str = "data",
    nonnegative: bool | Sequence[int] = False,
    tol: float = 1e-8,
    max_iter: int = 500,
    batch_sizes: Sequence[int] | None = None,
    step_size: float | None = None,
    random_state: int = 0,
) -> Solution:
    """Minimise ½‖(Z − [[A]]) ∘ Δ‖² + λ Σₙ Σᵣ [(1 − α)/2 · aᵀRₙ⁻¹a + α‖a‖₁], with no refit.

    `rank` is the number of components to start from; the penalty may remove some. `lam` is λ
    and `l1_ratio` is α. The other arguments are those of `solution_path`. A cold start is
    warmed up at smaller λ first, in sweeps that `max_iter` does not count. The baselines
    (`solver="cp-als"` or `"lrti"`) set their own penalty.
    """
    lam = real_number("lam", lam, 0)
    warm = init if isinstance(init, Solution) else None
    given: dict[str, Any] = {
        "init": "random" if warm else init,
        "nonnegative": nonnegative,
        "batch_sizes": batch_sizes,
    }
    settings = PathSettings(
        rank, l1_ratio, solver=solver, prior=prior, tol=tol, max_iter=max_iter,
        step_size=step_size, random_state=random_state, **given,
    )  # fmt: skip
    fitter = Fitter(tensor, settings, warm)
    if solver in BASELINES:
        return fit_baseline(fitter)
    return fitter.penalised(fitter.start(lam), lam)
