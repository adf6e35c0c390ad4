"""The small model to read first."""

from collections.abc import Mapping
from itertools import pairwise

from engine.models.parafac.halves import Halves
from engine.path.choice import ALREADY_SMALL
from engine.path.result import Step
from engine.path.walk import EVERY_RANK_UP_TO
from engine.solvers.matching import SAME_COMPONENT, match_components
from engine.solvers.solution import Solution

_KNEE = 2.5  # a component that explains this many times what the next ones do ends the scree
_NEXT = 3  # ranks. Those further on depend on the starting rank, and so would the knee.
_NEARLY_ALL = 0.95  # of what can be explained: a knee beyond it is a detail of the remainder
_STRONG = 1 / 3  # of what the second component explains: enough for a first look, with no knee
_A_GLIMPSE = 2  # components, where none repeats: the first may be only the mean


def knee_rank(deviances: Mapping[int, float], best: int) -> int | None:
    """The scree's sharpest knee, up to `best`. `deviances` has each rank's lowest.

    The scree starts at rank 1, since on uncentred data that component is the mean.
    """
    knees = {}
    for rank in _small_ranks(deviances, best):
        knees[rank] = _sharpness(deviances, rank)
        if _explains(deviances, rank, best, _NEARLY_ALL):
            break
    knee = max(knees, key=knees.__getitem__, default=None)
    return knee if knee and knees[knee] >= _KNEE else None


def is_knee(deviances: Mapping[int, float], rank: int) -> bool:
    return _sharpness(deviances, rank) >= _KNEE


def _sharpness(deviances: Mapping[int, float], rank: int) -> float:
    ranks = sorted(each for each in deviances if each)
    before = min((_gain(deviances, other, rank) for other in ranks if other < rank), default=0)
    after = [_gain(deviances, rank, other) for other in ranks if other > rank][:_NEXT]
    return before / max(*after, 1e-12 * before) if after and before > 0 else 0.0


def compact_rank(
    deviances: Mapping[int, float], steps: Mapping[int, Step], best: int, halves: Halves
) -> tuple[int, str]:
    """The rank to read first, and why. `steps` has the step that stands for each rank."""
    if not _small_ranks(deviances, best):
        return best, ALREADY_SMALL
    knee = knee_rank(deviances, best)
    # A small solution that repeats as a whole gives way only to a clear part of itself.
    is_small = best < min(max(steps), EVERY_RANK_UP_TO + 1)
    gives_way = knee and (knee == best or _is_part(steps[knee].refit, steps[best].refit))
    if is_small and not gives_way and halves.all_repeat(steps[best]):
        return best, ALREADY_SMALL
    if knee:
        most, why = knee, f"The error falls steeply up to rank {knee}, and slowly from there on."
    else:
        most = _strong_rank(deviances, best)
        why = f"The error falls with no clear knee; these are the {most} strongest components."
    ranks = sorted((rank for rank in steps if 0 < rank <= most), reverse=True)
    rank = next((rank for rank in ranks if not halves.some_fail(steps[rank])), None)
    if rank is None:
        rank = most if knee else next((rank for rank in ranks if rank <= _A_GLIMPSE), most)
        why = "No solution repeats in both halves of the data, so read even this one with care."
    elif rank < most:
        why = f"Up to rank {rank}, the components repeat in both halves of the data."
    return rank, ALREADY_SMALL if rank == best else why


def _is_part(small: Solution, large: Solution) -> bool:
    """Not so where the small one merges two of the other's components."""
    return bool(match_components(small, large).scores.min() >= SAME_COMPONENT)


def _strong_rank(deviances: Mapping[int, float], best: int) -> int:
    """The last of the leading ranks that explain nearly as much as the second does."""
    ranks = [min(filter(None, deviances)), *_small_ranks(deviances, best)]
    gains = [_gain(deviances, low, high) for low, high in pairwise(ranks)]
    weak = (rank for rank, gain in zip(ranks, gains, strict=False) if gain < _STRONG * gains[0])
    return next(weak, ranks[-1])


def _small_ranks(deviances: Mapping[int, float], best: int) -> list[int]:
    above_mean = sorted(rank for rank in deviances if rank)[1:]
    return [rank for rank in above_mean if rank <= min(best, EVERY_RANK_UP_TO)]


def _gain(deviances: Mapping[int, float], low: int, high: int) -> float:
    return (deviances[low] - deviances[high]) / (high - low)


def _explains(deviances: Mapping[int, float], rank: int, best: int, share: float) -> bool:
    first = deviances[min(filter(None, deviances))]
    return first - deviances[rank] >= share * (first - deviances[best])
