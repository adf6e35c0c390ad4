"""The recommended solution, chosen from the data alone: the one that describes it most briefly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from engine.data.dataset import Dataset
from engine.models.parafac import advice
from engine.models.parafac.allowance import is_far_from_independent, rank_beside_noise
from engine.models.parafac.compact import compact_rank, is_knee, knee_rank
from engine.models.parafac.criterion import (
    ModelLength,
    deviance,
    is_measurable,
    memorises,
    relative_noise,
    residual_length,
)
from engine.models.parafac.distortion import distortion_beyond, is_trifling
from engine.models.parafac.excerpt import Excerpt, read_excerpt
from engine.models.parafac.halves import Halves
from engine.models.parafac.sampled import left_out_error, read_slices
from engine.models.parafac.shrinkage import thin_mode
from engine.path.choice import ALREADY_SMALL, WEAK_EVIDENCE, with_near_ties
from engine.path.result import SolutionPath, Step
from engine.path.settings import BASELINES, PathSettings
from engine.path.walk import EVERY_RANK_UP_TO
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells

_NOISE_ROUNDS = 2  # a choice that fits the noisiest slices hides some of their noise
# Between steps of one rank, a loading must save this much more (two SDs), as zeros make a
# component readable. The description alone keeps values that are barely beyond chance.
_A_LOADING = 4.0
_PREDICTS_BETTER = 0.97  # of the error on left-out cells; components of noise gain under 1%
_NOISY = 0.05  # the relative error below which no weak component is lost in the noise
_LUCK = 2.0  # over the root of the number of cells: a gain that a small tensor can show by luck
_PREDICTS_AS_WELL = 1.01
_PRICE_DOUBT = 0.1  # a tie is also near if prices that differ by this share would turn it

_REASONS = {
    "baseline": "{solver} is a baseline: it gives this one solution, and no path.",
    "empty": "No component explains more than noise would, so the empty model is recommended.",
    "only noise": "No component explains more than uneven or correlated noise would, such as a "
    "drift or an offset of each fibre's own, so the empty model is recommended.",
    "description": "This solution, of rank {rank}, gives the shortest description of the data: "
    "its components save more than it takes to state them.",
    "negative": "Non-negative factors cannot fit negative values, so the model is empty.",
    "noise": "This solution, of rank {rank}, gives the shortest description of the data once "
    "uneven or correlated noise is allowed for. Further components would only model that noise.",
    "repeats": "This solution, of rank {rank}, is the largest in which most components repeat in "
    "both halves of the data. Further ones fit this sample better, but do not repeat.",
    "prediction": "This solution, of rank {rank}, predicts left-out cells clearly better than the "
    "one with the shortest description, of rank {shortest}.",
    "distortion": "The error falls steeply up to rank {rank}. The components beyond it explain "
    "next to nothing, and only model distortions of these.",
}


@dataclass(frozen=True)
class _Lengths:
    """Of each step's description."""

    model: np.ndarray
    total: np.ndarray  # for the steps in `by_rank`, the shortest of their rank
    by_rank: dict[int, int]  # the step that stands for each rank that can be judged
    shortest: int


def choose_step(
    steps: Sequence[Step],
    cells: Cells,
    settings: PathSettings,
    start_rank: int,
    dataset: Dataset,
) -> SolutionPath:
    excerpt = read_excerpt(cells)
    if settings.solver in BASELINES:
        reason = _REASONS["baseline"].format(solver=settings.solver.upper())
        path = SolutionPath(list(steps), 0, reason, [], rule="baseline")
    else:
        halves = Halves(cells, settings, dataset.sample_mode)
        path = _choose(steps, cells, excerpt, halves, start_rank)
    warnings = [*path.warnings, *advice.dominant_slices(cells, path.best, dataset.modes)]
    if excerpt is None:
        return replace(path, warnings=warnings)
    warnings = [*advice.detection_limit(excerpt, path.best), *warnings]
    is_held = all(settings.nonnegative_modes(len(cells.shape)))
    if is_held and (cause := advice.negative_values(excerpt, path.best)):
        # The residuals are those values, and say nothing of the noise or of the rank.
        reason = path.reason if path.best.rank else _REASONS["negative"]
        return replace(path, reason=reason, warnings=[cause], suggested_loss=None)
    return replace(path, warnings=warnings)


def _choose(
    steps: Sequence[Step], cells: Cells, excerpt: Excerpt | None, halves: Halves, start_rank: int
) -> SolutionPath:
    refits = [step.refit for step in steps]
    ranks = np.array([refit.rank for refit in refits])
    lengths = _measure(steps, cells)
    standing = {rank: steps[index] for rank, index in lengths.by_rank.items()}
    deviances = np.array([deviance(refit, cells) for refit in refits])
    lowest = {each: deviances[ranks == each].min() for each in standing}

    shortest = rank = int(ranks[lengths.shortest])
    rule = "description"
    if excerpt and is_measurable(refits[lengths.shortest]):
        totals = {each: lengths.total[i] for each, i in lengths.by_rank.items() if each <= rank}
        knee = knee_rank(lowest, rank)
        rank = rank_beside_noise(totals, standing, knee, excerpt, cells.observed, halves)
    if rank < shortest:
        rule = "noise"
    else:
        # A fibre's own offset predicts the fibre's other cells too, but does not repeat.
        richer = int(ranks[_best_predictor(refits, lengths, cells)])
        if richer > rank and not halves.some_fail(standing[richer]):
            rank, rule = richer, "prediction"

    small, compact_reason = compact_rank(lowest, standing, rank, halves)
    knee = knee_rank(lowest, rank) or rank
    # Smooth distortions can pass for noise, so they are counted beyond where that would stop.
    reach = rank if is_knee(lowest, rank) else max(rank, shortest)
    distortion = (
        distortion_beyond(lowest, standing[reach].refit, knee, start_rank) if knee < rank else None
    )
    # Components of smooth noise share profiles too, but none of them repeats.
    if distortion == "large" and reach > rank and halves.at_most_repeat(knee, standing[reach]):
        distortion = None
    if distortion == "trifling":
        rank, rule = knee, "distortion"
    # No model of the noise is exact, so a trifling component beside one has to repeat.
    elif (
        rule == "noise"
        and knee < rank
        and is_trifling(lowest, knee, rank)
        and halves.at_most_repeat(knee, standing[rank])
    ):
        rank = knee
    elif (
        rank >= start_rank >= EVERY_RANK_UP_TO
        and halves.many_fail(standing[rank])
        and excerpt
        and is_far_from_independent(excerpt, standing[small].refit, cells.observed)
    ):
        lower = (each for each in reversed(standing) if small < each < rank)
        rank = next((each for each in lower if halves.most_repeat(standing[each])), small)
        rule = "repeats"

    best, small = lengths.by_rank[rank], min(small, rank)
    ties = _near_ties(lengths, best) if rule == "description" else []
    why = rule if rank else "only noise" if shortest else "empty"
    reason = with_near_ties(_REASONS[why].format(rank=rank, shortest=shortest), steps, ties)
    loss = advice.suggested_loss(cells, refits[best])
    warnings = [advice.LOSS_ADVICE[loss]] if loss else []
    if distortion == "large":
        warnings.append(advice.NOT_TRILINEAR.format(rank=knee))
    elif rank == ranks.max() and (rank >= start_rank or best < len(steps) - 1):
        warnings += advice.rank_advice(steps[best], start_rank, cells.observed, halves)
    return SolutionPath(
        list(steps), best, reason, warnings, compact_index=lengths.by_rank[small],
        compact_reason=ALREADY_SMALL if small == rank else compact_reason,
        rule=rule if rank else "empty", near_ties=ties, suggested_loss=loss,
    )  # fmt: skip


def _measure(steps: Sequence[Step], cells: Cells) -> _Lengths:
    """The noise is measured from the residuals of the choice so far."""
    refits = [step.refit for step in steps]
    models = [ModelLength(refit, cells) for refit in refits]
    residuals = np.array([residual_length(refit, cells) for refit in refits])

    @cache
    def can_be_judged(index: int) -> bool:
        return index == len(refits) - 1 or not memorises(refits[index], cells)

    model, measured = np.array([each.even for each in models]), None
    for _ in range(_NOISE_ROUNDS):
        best = next(filter(can_be_judged, np.argsort(model + residuals, kind="stable").tolist()))
        if best != measured and (noise := relative_noise(cells, refits[best])):
            model = np.array([each.under(noise) for each in models])
        measured = best
    total = model + residuals
    best = next(filter(can_be_judged, np.argsort(total, kind="stable").tolist()))
    # Of one rank's steps: first those with the ridge that they need, and then the sparser.
    ranks, by_rank = [refit.rank for refit in refits], {}
    priced = total + _A_LOADING * _loadings(refits, cells)
    for index in np.lexsort((priced, [step.loose for step in steps])).tolist():
        if ranks[index] not in by_rank and can_be_judged(index):
            by_rank[ranks[index]] = index
    by_rank = dict(sorted(by_rank.items()))
    for rank, index in by_rank.items():
        total[index] = min(t for t, each in zip(total, ranks, strict=True) if each == rank)
    return _Lengths(model, total, by_rank, by_rank[ranks[best]])


def _loadings(refits: Sequence[Solution], cells: Cells) -> np.ndarray:
    """The non-zero values that people read: all but the scores along a thin mode."""
    thin = thin_mode(cells, 1)
    scores = [0 if thin is None else np.count_nonzero(each.raw_factors[thin]) for each in refits]
    return np.array([each.nonzeros for each in refits]) - scores


def _best_predictor(refits: Sequence[Solution], lengths: _Lengths, cells: Cells) -> int:
    """The shortest, unless scores rest on few cells and a higher rank predicts clearly better.

    There a component can be too weak to pay for all its scores, and yet be real.
    """
    best = lengths.shortest
    richer = [index for rank, index in lengths.by_rank.items() if rank > refits[best].rank]
    mode = thin_mode(cells, refits[best].rank)
    if (
        not richer
        or mode is None
        or refits[best].loss == "poisson"
        or refits[best].relative_error < _NOISY
    ):
        return best
    if (block := read_slices(cells, mode, refits[richer[-1]].rank)) is None:
        return best
    errors = {i: left_out_error(block, mode, refits[i], cells.observed) for i in [best, *richer]}
    least = min(errors.values())
    if least >= min(_PREDICTS_BETTER, 1 - _LUCK / cells.observed**0.5) * errors[best]:
        return best
    return next(index for index in richer if errors[index] <= _PREDICTS_AS_WELL * least)


def _near_ties(lengths: _Lengths, best: int) -> list[int]:
    doubt = np.maximum(_PRICE_DOUBT * np.abs(lengths.model - lengths.model[best]), WEAK_EVIDENCE)
    is_near = lengths.total - lengths.total[best] < doubt
    return [index for index in lengths.by_rank.values() if is_near[index] and index != best]
