"""The small model to read first, and whether the components beyond it are only distortion."""

from collections.abc import Mapping

import numpy as np

from engine.path.choice import ALREADY_SMALL
from engine.path.walk import EVERY_RANK_UP_TO
from engine.solvers.solution import Solution

_KNEE = 2.5  # a component that explains this many times what any later ones do ends the scree
_NEARLY_ALL = 0.95  # of what can be explained: a knee beyond it is a detail of the remainder
_HALF = 0.5  # of the same: enough for a first look where there is no knee
_ALIKE = 0.8  # the correlation from which two components share a profile
_REACH = 6.0  # over Σa⁴: the rows that a column rests on. Twice what a normal column needs.
_BY_CHANCE = 0.05  # a short mode has high correlations anyway, and they must be rarer than this


def knee_rank(deviances: Mapping[int, float], best: int) -> int | None:
    """The scree's sharpest knee, if that lies below `best`. `deviances` has each rank's lowest.

    The scree starts at rank 1, since on uncentred data that component is the mean.
    """
    ranks = sorted(rank for rank in deviances if rank)
    knees = {}
    for rank in _small_ranks(deviances, best):
        before = min(_gain(deviances, other, rank) for other in ranks if other < rank)
        after = [_gain(deviances, rank, other) for other in ranks if other > rank]
        knees[rank] = before / max(*after, 1e-12 * before) if after and before > 0 else 0.0
        if _explains(deviances, rank, best, _NEARLY_ALL):
            break
    knee = max(knees, key=knees.__getitem__, default=best)
    return knee if knee < best and knees[knee] >= _KNEE else None


def compact_rank(deviances: Mapping[int, float], best: int, knee: int | None) -> tuple[int, str]:
    """The rank to read first, and why."""
    small = _small_ranks(deviances, best)
    if knee:
        return knee, f"The error falls steeply up to rank {knee}, and slowly from there on."
    if best <= EVERY_RANK_UP_TO or not small:
        return best, ALREADY_SMALL
    rank = next((rank for rank in small if _explains(deviances, rank, best, _HALF)), small[-1])
    return rank, f"The error falls with no clear knee; these are the {rank} strongest components."


def _small_ranks(deviances: Mapping[int, float], best: int) -> list[int]:
    above_mean = sorted(rank for rank in deviances if rank)[1:]
    return [rank for rank in above_mean if rank <= min(best, EVERY_RANK_UP_TO)]


def _gain(deviances: Mapping[int, float], low: int, high: int) -> float:
    return (deviances[low] - deviances[high]) / (high - low)


def _explains(deviances: Mapping[int, float], rank: int, best: int, share: float) -> bool:
    first = deviances[min(filter(None, deviances))]
    return first - deviances[rank] >= share * (first - deviances[best])


def repeating_share(solution: Solution, strongest: int) -> float:
    """The share of the components after the `strongest` that repeat another's profile in a mode.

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
