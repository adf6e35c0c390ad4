"""Each check's outcome in plain words, for the pages, the command line and the report.

No verdict names a sample, so a report can carry them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.analysis.checks.degeneracy import find_degeneracy
from engine.analysis.checks.held_out import HeldOut
from engine.analysis.checks.outliers import Outliers
from engine.analysis.checks.repeats import FEWEST_SAMPLES
from engine.analysis.checks.restarts import Restart, found_again
from engine.data.record import listed
from engine.path.result import Step
from engine.solvers.matching import SAME_COMPONENT
from engine.solvers.solution import Solution

_ASTRAY = 2.0  # a relative error; predicting zero everywhere gives 1
_WORTH_MODELLING = 0.01  # of the variance that plain means leave
# Of the lowest held-out error. Folds have fewer cells to place the zeros by, which costs a sparse
# solution a little, but less than this.
_FAR = 0.2
_TRILINEAR, _NOT_TRILINEAR = 90, 50  # Bro and Kiers's readings of core consistency


@dataclass(frozen=True)
class Verdict:
    check: Literal["held_out", "restarts", "degeneracy", "outliers", "halves", "core"]
    state: Literal["pass", "warning", "not run"]
    text: str

    @property
    def title(self) -> str:
        return {
            "held_out": "Does it predict hidden cells?",
            "restarts": "Do other starts find it again?",
            "degeneracy": "Do its components stand on their own?",
            "outliers": "Do any samples stand out?",
            "halves": "Do both halves of the data show it?",
            "core": "Is the data trilinear at this rank?",
        }[self.check]


def held_out_verdict(
    held_out: HeldOut | None, steps: Sequence[Step], index: int, penalised: bool
) -> Verdict:
    if held_out is None:
        return Verdict("held_out", "not run", "Overfitting has not been checked.")
    curve = held_out.curve(penalised)
    solution, error = steps[index].form(penalised), curve.error[index]
    figures = (
        f"Its error is {error:.3g} on hidden cells and {held_out.own_error(solution):.3g} "
        f"on its own; plain means give {curve.baseline:.3g}."
    )
    # The best may be of the other form: shrinkage helps where scores rest on few cells.
    form = min((penalised, not penalised), key=lambda each: held_out.curve(each).error.min())
    if not curve.is_worse(index, held_out.curve(form).error.min(), _FAR):
        form = penalised
    best = held_out.curve(form).minimum
    lowest, best_rank = held_out.curve(form).error[best], steps[best].refit.rank
    if beaten := curve.is_worse(index, lowest):
        other = (", penalised" if form else ", refitted") if form != penalised else ""
        figures += f" Step {best + 1} (rank {best_rank}{other}) gives {lowest:.3g}."
    far_behind = curve.is_worse(index, lowest, _FAR)
    misses = beaten and error**2 - lowest**2 > _WORTH_MODELLING * curve.baseline**2
    errors = (held_out.penalised if penalised else held_out.refit)[:, index]
    if 0 < (astray := np.sum(errors > _ASTRAY)) < held_out.folds:
        figures += f" Its predictions went far astray in {astray} of the {held_out.folds} folds."
    if held_out.along is not None:
        figures += " Whole fibres were hidden, as the residuals correlate along them."
    if curve.overfits(index, held_out.own_error(solution)):
        fault = "overfits: it models noise"
    elif best_rank > solution.rank and (far_behind or misses):
        fault = "is cautious: it does not overfit, but misses patterns that hold on hidden cells"
    elif far_behind:
        fault = "predicts hidden cells far worse than the best step"
    elif not penalised and held_out.is_stuck(index, solution, _FAR):
        fault = "may be a poor local minimum: every fold's fit did better on cells it never saw"
    elif solution.rank and error >= curve.baseline:
        fault = "predicts no better than plain means"
    else:
        return Verdict("held_out", "pass", f"No sign of overfitting. {figures}")
    return Verdict("held_out", "warning", f"This solution {fault}. {figures}")


def restarts_verdict(restarts: Sequence[Restart] | None, solution: Solution) -> Verdict:
    if not restarts:
        return Verdict("restarts", "not run", "No other start has been tried.")
    low, high = (extreme(each.best.rank for each in restarts) for extreme in (min, max))
    count = len(restarts)
    ranks = f"Restarts recommend rank {low}" + (f" to {high}." if high > low else ".")
    if not solution.rank:
        text = f"This solution has no components. {ranks}"
        return Verdict("restarts", "warning" if high else "pass", text)
    majority = f"most of the {count} restarts" if count > 1 else "the one restart"
    weak = np.flatnonzero(found_again(solution, restarts) <= 0.5)
    if not len(weak):
        return Verdict("restarts", "pass", f"Every component comes back in {majority}. {ranks}")
    text = (
        f"{solution.rank - len(weak)} of {solution.rank} components come back in {majority}. "
        f"Do not read meaning into the rest: {listed([str(r + 1) for r in weak])}. {ranks}"
    )
    return Verdict("restarts", "warning", text)


def halves_verdict(agreement: np.ndarray | None, noun: str, enough: bool = True) -> Verdict:
    """`noun` is what the samples are, in the plural; `enough`, whether they can be halved."""
    if not enough:
        return Verdict("halves", "not run", f"Halving needs at least {FEWEST_SAMPLES} {noun}.")
    if agreement is None:
        return Verdict("halves", "not run", f"The {noun} have not been halved and fitted again.")
    if not len(agreement):
        return Verdict("halves", "pass", "This solution has no components to find again.")
    weak = np.flatnonzero(agreement < SAME_COMPONENT)
    where = f"in both halves of the {noun}"
    if not len(weak):
        text = f"Every component repeats {where}. The lowest cosine is {agreement.min():.3f}."
        return Verdict("halves", "pass", text)
    which = "Components" if len(weak) > 1 else "Component"
    text = (
        f"{len(agreement) - len(weak)} of {len(agreement)} components repeat {where}. "
        f"{which} {listed([str(r + 1) for r in weak])} may be noise, or rest on a few {noun}."
    )
    return Verdict("halves", "warning", text)


def core_verdict(score: float | None, why_not: str | None) -> Verdict:
    if why_not:
        return Verdict("core", "not run", f"Core consistency does not apply: {why_not}.")
    if score is None:
        return Verdict("core", "not run", "Core consistency has not been measured.")
    figure = f"Core consistency is {f'{score:.0f}%' if score >= 0 else 'below 0%'}"
    if score < _NOT_TRILINEAR:
        text = (
            f"{figure}: the data fits better if these components interact. There may be too many "
            "to read one by one, even if they predict well. Try a lower rank."
        )
        return Verdict("core", "warning", text)
    reading = "need not interact" if score >= _TRILINEAR else "interact a little"
    return Verdict("core", "pass", f"{figure}: the components {reading}.")


def degeneracy_verdict(solution: Solution) -> Verdict:
    found = find_degeneracy(solution)
    if not found.degenerate:
        return Verdict("degeneracy", "pass", "No components cancel each other.")
    pairs = listed([f"{r + 1} with {s + 1}" for r, s in found.pairs])
    which = (
        f"Some components cancel each other: {pairs}." if pairs else "Components cancel as a group."
    )
    text = (
        f"{which} Their sum may fit well, but one alone means nothing (a degenerate solution). "
        "Try a later step, the penalised values or non-negative factors."
    )
    return Verdict("degeneracy", "warning", text)


def outliers_verdict(outliers: Outliers | None, noun: str) -> Verdict:
    """`noun` is what the samples are, in the plural."""
    if outliers is None:
        return Verdict("outliers", "not run", f"The {noun} have not been checked.")
    if np.isinf([outliers.leverage_limit, outliers.residual_limit]).all():
        return Verdict("outliers", "not run", f"There are too few {noun} to say what is unusual.")
    total = int(np.isfinite(outliers.residual).sum())
    if not len(outliers.flagged):
        return Verdict("outliers", "pass", f"None of the {total:,} {noun} stands out.")
    both = int((outliers.high_leverage & outliers.high_residual).sum())
    text = (
        f"Standing out: {len(outliers.flagged):,} of {total:,} {noun}, "
        f"{outliers.high_leverage.sum():,} with extreme scores (leverage) and "
        f"{outliers.high_residual.sum():,} with a poor fit (residual)"
        f"{f', counting {both:,} with both' if both else ''}. Look for errors in their data."
    )
    return Verdict("outliers", "warning", text)
