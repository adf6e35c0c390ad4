"""Whether the components beyond a knee only model distortions of those before it."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from engine.solvers.solution import Solution

MOST_COPY = 0.5  # the `copying_share` from which components are taken for distortion
_ALIKE = 0.8  # the correlation from which two components share a profile
_REACH = 6.0  # over Σa⁴: the rows that a column rests on. Twice what a normal column needs.
_BY_CHANCE = 0.05  # a short mode has high correlations anyway, and they must be rarer than this
_TRIFLING = 0.01  # of what the compact solution's last component explains
# In place of `MOST_COPY`, where the later components are trifling and still use up the start,
# which leaves only a few to count.
_SOME_COPY = 0.3


def distortion_beyond(
    deviances: Mapping[int, float], solution: Solution, knee: int, start_rank: int
) -> Literal["trifling", "large"] | None:
    """Whether the components beyond the knee only model distortions, and how much of them."""
    uses_up = solution.rank >= start_rank
    # Distortions never end, so their components outnumber the real ones or use up the start.
    if solution.rank <= 2 * knee and not uses_up:
        return None
    trifles = is_trifling(deviances, knee, solution.rank)
    if copying_share(solution, knee) < (_SOME_COPY if trifles and uses_up else MOST_COPY):
        return None
    return "trifling" if trifles else "large"


def is_trifling(deviances: Mapping[int, float], knee: int, rank: int) -> bool:
    last_gain = deviances.get(knee - 1, 0.0) - deviances[knee]
    return deviances[knee] - deviances[rank] < _TRIFLING * last_gain


def copying_share(solution: Solution, strongest: int) -> float:
    """The share of the components after the `strongest` that copy another's profile in a mode.

    That is how PARAFAC builds what is not one outer product, such as a scatter band or a peak
    that shifts. A component of its own has profiles of its own.
    """
    shared = np.zeros(solution.rank, dtype=bool)
    for factor in solution.factors:
        centred = factor - factor.mean(axis=0, dtype=np.float64)
        centred /= np.maximum(np.linalg.norm(centred, axis=0), np.finfo(float).tiny)
        nearest = np.minimum(np.abs(centred.T @ centred - np.eye(solution.rank)).max(axis=0), 1)
        # A column that rests on a few rows is as good as short.
        length = np.minimum(_REACH / (factor**4).sum(axis=0), len(factor))
        chance = (solution.rank - 1) * (1 - nearest**2) ** np.maximum(length / 2 - 1, 0)
        shared |= (nearest >= _ALIKE) & (chance < _BY_CHANCE)
    return float(shared[np.argsort(-solution.weights, kind="stable")[strongest:]].mean())
