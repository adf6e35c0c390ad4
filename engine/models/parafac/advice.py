"""What to tell the user about a recommendation, and what to do about it."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.data.dataset import Mode, spoken_mode
from engine.models.parafac.criterion import free_values, is_exact, is_measurable
from engine.models.parafac.excerpt import Excerpt
from engine.models.parafac.halves import Halves
from engine.models.parafac.sampled import better_loss
from engine.path.result import Step
from engine.solvers.solution import Solution
from engine.tensors.cells import Cells

_DOMINANT = 0.9  # of the sum of squares, in one slice of three or more
_SPIKE = 0.8  # of a component's energy, in one cell
# What negative values hold of the sum of squares: of the data's, where noise as strong as a
# positive signal gives at most a quarter; and of the residuals', where noise gives at most half.
_OF_DATA, _OF_RESIDUALS = 1 / 3, 0.55
_FEW_NEGATIVE = 0.05  # of the cells or of the sum of squares: wild cells, or a slight baseline
_A_MEASUREMENT = 50  # distinct values: with fewer, the lowest may be a common grade or count
_CENSORED = 0.05  # of the cells: fewer below a detection limit hardly bend a fit
_LOW_QUANTILES = (0.01, 0.05, 0.25)
_PILED = 10  # times as many cells as any other value has

LOSS_ADVICE = {
    "poisson": "The values look like counts, whose noise grows with their size, and squared error "
    "takes some of it for components. Fit again with the poisson loss.",
    "huber": "The residuals have heavy tails: a few wild cells steer this fit and can get "
    "components of their own. Fit again with the huber loss.",
}
NOT_TRILINEAR = (
    "The data is not cleanly trilinear: beyond rank {rank}, most components copy another's "
    "profile to model a distortion, and a higher rank would add more of them. It can help to "
    "leave out outlying samples, to hide scatter bands or align shifting peaks in spectra, and to "
    "hold modes non-negative."
)


def suggested_loss(cells: Cells, best: Solution) -> str | None:
    """The loss that suits the data better than squared error, if one does."""
    if best.loss != "squared" or not is_measurable(best):
        return None
    peaks = np.prod([(factor**2).max(axis=0) for factor in best.factors], axis=0)
    return better_loss(cells, best) or ("huber" if (peaks > _SPIKE).any() else None)


def rank_advice(step: Step, start_rank: int, observed: int, halves: Halves) -> Iterator[str]:
    """For a recommended step that has the highest rank of its path."""
    best = step.refit
    if is_exact(best) or not best.rank:
        return
    if best.rank >= start_rank:
        kept = f"solution keeps all {start_rank} of its components"
        if halves.many_fail(step):
            yield (
                f"The recommended {kept}, but many do not repeat in both halves of the data. They "
                "help to fit it, and should not be read one by one."
            )
        else:
            unknown = "If the check on two halves finds that they repeat, fit"
            then = (
                "Most repeat in two halves of the data, so fit"
                if halves.most_repeat(step)
                else unknown
            )
            yield (
                f"The starting rank may be too low: the recommended {kept}. {then} again from a "
                "higher rank."
            )
    # A start grown from very few cells stops where each value would have under two of them.
    elif 2 * free_values(best) * (best.rank + 1) > best.rank * observed:
        yield (
            f"Too few cells are observed to determine a rank above {best.rank}, so the data may "
            "hold more components than were found."
        )


def negative_values(excerpt: Excerpt, best: Solution) -> str | None:
    """For a model that is held non-negative in every mode."""
    values = excerpt.values[excerpt.seen]
    below, whole = float(np.sum(values[values < 0] ** 2)), float(np.sum(values**2))
    if below <= _FEW_NEGATIVE * whole or np.mean(values < 0) <= _FEW_NEGATIVE:
        return None
    left = float(np.sum((values - excerpt.fitted(best)[excerpt.seen]) ** 2))
    if below <= min(_OF_DATA * whole, _OF_RESIDUALS * left):
        return None
    return (
        f"Negative values hold {below / whole:.0%} of the sum of squares, and factors that are "
        "non-negative in every mode cannot fit them. Fit again without nonnegative, or with it in "
        "only some modes, or to data that has not been centred."
    )


def detection_limit(excerpt: Excerpt, best: Solution) -> Iterator[str]:
    """Low values that were replaced by one number, or left out, bend what a model must fit."""
    if best.loss == "poisson" or not best.rank or not is_measurable(best):
        return
    values, counts = np.unique(excerpt.values[excerpt.seen], return_counts=True)
    if len(values) < _A_MEASUREMENT:
        return
    share = counts[0] / counts.sum()
    # Real zeros are common, but then the next values lie close to them.
    is_apart = values[0] != 0 or values[1] > values[len(values) // 20] - values[1]
    if share >= _CENSORED and counts[0] >= _PILED * counts[1:].max() and is_apart:
        yield (
            f"{share:.0%} of the values are one and the same lowest number, as when those below a "
            "detection limit are replaced. That can add components, or bend the real ones."
        )
    in_holes = excerpt.fitted(best)[~excerpt.seen]
    in_holes = in_holes[in_holes != 0]  # a slice with no cells has zeros, and no estimates
    lowest, low, lower_part = np.quantile(excerpt.values[excerpt.seen], _LOW_QUANTILES)
    is_cut = lowest - values[0] < (low - lowest) / 2  # noise would thin out in a tail
    if (
        is_cut
        and len(in_holes) >= _CENSORED * excerpt.seen.size
        and np.median(in_holes) < lower_part
    ):
        yield (
            "The values stop short at a lowest one, and the missing cells lie where the model is "
            "low, as when those below a detection limit are left out. That can add components, or "
            "bend the real ones."
        )


def dominant_slices(cells: Cells, best: Solution, modes: Sequence[Mode]) -> Iterator[str]:
    if best.loss != "squared":  # the other losses are not ruled by large values
        return
    for mode, energies in enumerate(cells.slice_energies):
        if len(energies) > 2 and energies.max() > _DOMINANT * cells.energy:
            yield (
                f"Slice {energies.argmax()} (counted from 0) of {spoken_mode(modes, mode)} holds "
                f"{energies.max() / cells.energy:.0%} of the sum of squares, so the fit describes "
                f"little else. If its units differ, scale within that mode (--scale-within {mode})."
            )
