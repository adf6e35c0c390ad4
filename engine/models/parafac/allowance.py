"""The rank with the shortest description, once the noise may be uneven or correlated."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np

from engine.models.parafac.criterion import is_measurable
from engine.models.parafac.excerpt import Excerpt, read_excerpt
from engine.models.parafac.halves import Halves
from engine.models.parafac.noise import Noise
from engine.path.result import Step
from engine.path.walk import EVERY_RANK_UP_TO
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells

# Least squares is inefficient under correlated noise, and extra components seem to gain by
# mending that. The expected loss is doubled, as it varies by about its own size.
_INEFFICIENCY = 2.0
_STANDARD_ERRORS = 2.0  # of a saving that was judged from a part of the cells
_PATIENCE = 2  # ranks in a row that do not repeat: one alone may split two equal components
# The savings for each cell at correlations of 0.14 and 0.28 between neighbours.
_CORRELATED, _STRONGLY = 0.02, 0.08


def rank_beside_noise(
    totals: Mapping[int, float],
    steps: Mapping[int, Step],
    knee: int | None,
    excerpt: Excerpt,
    observed: int,
    halves: Halves,
) -> int:
    """`totals` has each rank's length under independent noise, in rising order up to the shortest.

    The allowance can only lower the rank, and keeps components that repeat.
    """

    @cache
    def noise(rank: int) -> Noise:
        return Noise(excerpt, steps[rank].refit, observed)

    # Where the lengths fall all the way, as on photographs, the least of them is down to chance.
    top = max(totals)
    if top == max(steps) > EVERY_RANK_UP_TO:
        low = {min(totals, key=lambda rank: abs(rank - top / part)) for part in (2, 4)}
        probes = {rank: noise(rank) for rank in {*low, *sorted(totals)[-2:]}}
        if _lowest_as_short(totals, probes) > max(low) and not halves.many_fail(steps[top]):
            return top
    noises = {rank: noise(rank) for rank in totals}
    rank = _lowest_as_short(totals, noises)
    # Any correlation between features can stand in for weak components as well as for noise. So
    # it is allowed for only beyond a knee whose own components are beyond doubt.
    if knee and knee < rank and halves.all_repeat(steps[knee]) and halves.some_fail(steps[rank]):
        mode, noises[knee] = _with_unordered_mode(excerpt, steps[knee].refit, observed, halves.mode)
        last = Noise(excerpt, steps[rank].refit, observed, mode)
        rank = _lowest_as_short(totals, {knee: noises[knee], rank: last})
    # Halves share any noise that correlates along the mode that was halved.
    by_mode = noises[rank].by_mode
    if by_mode[halves.mode] > _CORRELATED and by_mode.argmax() == halves.mode:
        halves = halves.across()
    for richer in totals:
        if rank < richer <= min(rank + _PATIENCE, EVERY_RANK_UP_TO):
            rank = richer if halves.all_repeat(steps[richer]) else rank
    return rank


def is_far_from_independent(excerpt: Excerpt, solution: Solution, observed: int) -> bool:
    """Whether the residuals correlate more than many weak components would make them.

    The allowance is then only rough, and a path that it does not end may still be fitting noise.
    """
    return bool(Noise(excerpt, solution, observed).by_mode.max() > _STRONGLY)


def correlated_mode(cells: Cells, solution: Solution, samples: int) -> int | None:
    """The mode along which a solution's residuals correlate most, if they do."""
    if not is_measurable(solution) or (excerpt := read_excerpt(cells)) is None:
        return None
    by_mode = _with_unordered_mode(excerpt, solution, cells.observed, samples)[1].by_mode
    return int(np.argmax(by_mode)) if by_mode.max() > _CORRELATED else None


def _with_unordered_mode(
    excerpt: Excerpt, solution: Solution, observed: int, samples: int
) -> tuple[int | None, Noise]:
    """Whichever mode saves most when any two of its rows may correlate; never the samples'."""
    modes = [None, *(mode for mode in range(len(solution.shape)) if mode != samples)]
    found = [(mode, Noise(excerpt, solution, observed, mode)) for mode in modes]
    return max(found, key=lambda pair: pair[1].saving)


def _lowest_as_short(totals: Mapping[int, float], noises: Mapping[int, Noise]) -> int:
    """The lowest rank that is as short as any, for all that can be told."""
    lengths = {rank: totals[rank] - noise.saving for rank, noise in noises.items()}
    shortest = min(lengths, key=lengths.__getitem__)

    def doubt(noise: Noise) -> float:
        variance = 4 * abs(noise.saving - noises[shortest].saving) * (noise.scale - 1)
        return _INEFFICIENCY * noise.inefficiency + _STANDARD_ERRORS * math.sqrt(max(variance, 0))

    return min(r for r, noise in noises.items() if lengths[r] - doubt(noise) <= lengths[shortest])
