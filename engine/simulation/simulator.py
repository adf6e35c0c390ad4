"""The paper's simulator: sparse factors drawn from its prior, with noise and holes."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from engine.data.dataset import Dataset, Mode
from engine.errors import InputError
from engine.path.settings import MAX_RANK, real_number, whole_number
from engine.solvers.solution import Solution, standard_form
from engine.tensors.products import reconstruct

MAX_CELLS = 50_000_000
# For each mode: the top of the uniform range of its variances, and what its first row adds.
_VARIANCES = ((31, 100), (21, 1_000), (11, 10_000))
_REDRAWS = 200


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated tensor and the truth behind it."""

    tensor: np.ndarray  # what a method sees: NaN in the holes
    complete: np.ndarray  # the same before the holes were made
    truth: Solution  # its error is ‖noise‖ / ‖complete‖
    design: dict[str, Any]  # the arguments of `simulate`, as JSON values

    def to_dataset(self) -> Dataset:
        shape = self.tensor.shape
        return Dataset(
            f"Simulation of rank {self.truth.rank}, seed {self.design['random_state']}",
            "array",
            self.tensor,
            [Mode.numbered(f"mode {mode + 1}", length) for mode, length in enumerate(shape)],
            len(shape) - 1,
            options={"simulation": self.design},
            simulated=True,
        )


def simulate(
    shape: Sequence[int] = (20, 20, 20),
    rank: int = 10,
    snr_db: float | None = 20.0,
    missing: float = 0.0,
    *,
    mu: float = 0.1,
    gate: float = 0.5,
    random_state: int = 0,
) -> Simulation:
    """Draw a tensor as the paper's experiments do.

    Each factor entry has density ∝ exp(−x² / 2v − μ|x|), where v is its row's variance.

    Parameters
    ----------
    shape : three or more lengths. Modes past the third repeat the first three's variances.
    rank : the true rank. A column left empty is drawn again.
    snr_db : 10·log₁₀ of the signal's variance over the noise's; None for no noise.
    missing : the share of cells to hide, chosen uniformly.
    mu, gate : μ, and the size below which an entry becomes zero.
    random_state : the seed.

    Returns
    -------
    Simulation : the `tensor` with NaN in its holes, the same `complete`, and the `truth`.

    Examples
    --------
    >>> from engine import simulate
    >>> simulation = simulate((15, 12, 10), rank=3, missing=0.2)
    >>> simulation.tensor.shape, simulation.truth.rank
    ((15, 12, 10), 3)
    """
    shape = _checked_shape(shape)
    rank = whole_number("The true rank", rank, 1, min(MAX_RANK, MAX_CELLS // sum(shape) or 1))
    missing = real_number("The share of missing cells", missing, 0, 0.99)
    mu, gate = real_number("mu", mu, 0), real_number("The gate", gate, 0)
    snr_db = None if snr_db is None else real_number("The SNR", snr_db, -100, 400)
    seed = whole_number("The seed", random_state, 0)
    design: dict[str, Any] = {
        "shape": list(shape),
        "rank": rank,
        "snr_db": snr_db,
        "missing": missing,
    }
    design |= {"mu": mu, "gate": gate, "random_state": seed}
    # A stream of its own: a fit given the same seed must not start from these same numbers.
    rng = np.random.default_rng([seed, *b"simulator"])

    factors = [
        _factor(_row_variances(mode, length, rng), rank, mu, gate, rng)
        for mode, length in enumerate(shape)
    ]
    complete = reconstruct([factor.T for factor in factors])
    noise = rng.normal(0, 0 if snr_db is None else complete.std() / 10 ** (snr_db / 20), shape)
    complete += noise
    tensor = complete.copy()
    tensor.flat[rng.choice(tensor.size, int(missing * tensor.size), replace=False)] = np.nan
    error = float(np.linalg.norm(noise) / np.linalg.norm(complete))
    return Simulation(tensor, complete, Solution(standard_form(factors), error), design)


def simulation_of(dataset: Dataset) -> Simulation | None:
    """The simulation that `to_dataset` made this from, drawn again; None for any other data."""
    try:
        simulation = simulate(**dataset.options["simulation"])
    except (KeyError, TypeError, InputError):
        return None
    # NumPy does not promise the same draws in every release.
    is_same = simulation.tensor.shape == dataset.tensor.shape and np.allclose(
        simulation.tensor, dataset.tensor, equal_nan=True
    )
    return simulation if is_same else None


def sample_prior(variances: np.ndarray, mu: float, rng: np.random.Generator) -> np.ndarray:
    """One draw from exp(−x² / 2v − μ|x|) for each variance v, by rejection.

    The narrower of the two terms proposes and the other accepts, so at least half are kept.
    """
    deviations = np.sqrt(variances).ravel()
    draws, pending = np.empty(deviations.size), np.arange(deviations.size)
    while pending.size:
        deviation = deviations[pending]
        by_laplace = mu * deviation > 1
        laplace = rng.laplace(0, 1 / (mu or 1), pending.size)
        proposed = np.where(by_laplace, laplace, rng.normal(0, deviation))
        cost = np.where(by_laplace, 0.5 * (proposed / deviation) ** 2, mu * np.abs(proposed))
        draws[pending] = proposed
        pending = pending[rng.random(pending.size) >= np.exp(-cost)]
    return draws.reshape(variances.shape)


def _row_variances(mode: int, length: int, rng: np.random.Generator) -> np.ndarray:
    top, first = _VARIANCES[mode % len(_VARIANCES)]
    variances = rng.uniform(1, top, length)
    variances[0] += first
    return variances


def _factor(
    variances: np.ndarray, rank: int, mu: float, gate: float, rng: np.random.Generator
) -> np.ndarray:
    factor, empty = np.zeros((len(variances), rank)), np.arange(rank)
    for _ in range(_REDRAWS):
        drawn = sample_prior(np.repeat(variances[:, None], len(empty), axis=1), mu, rng)
        factor[:, empty] = np.where(np.abs(drawn) < gate, 0, drawn)
        empty = np.flatnonzero(~factor.any(axis=0))
        if not len(empty):
            return factor
    raise InputError(f"A gate of {gate:g} empties whole components. Lower it, or lower mu.")


def _checked_shape(shape: Sequence[int]) -> tuple[int, ...]:
    if np.ndim(shape) != 1 or len(shape) < 3:
        raise InputError(f"A simulated tensor needs three or more lengths, not {shape!r}.")
    lengths = tuple(whole_number("A mode's length", length, 1) for length in shape)
    if prod(lengths) > MAX_CELLS:
        raise InputError(
            f"That is {prod(lengths):,} cells, and the simulator makes at most {MAX_CELLS:,}."
        )
    return lengths
