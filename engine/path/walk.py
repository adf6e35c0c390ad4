"""The warm-started walk along rising λ, for any model: the paper's Algorithm 3."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from engine.path.result import Step
from engine.progress import Progress
from engine.solvers.solution import Solution

EVERY_RANK_UP_TO = 10  # so that someone who knows the rank finds a step that has it


class Stepper(Protocol):
    """A model's fits. Each depends only on the steps that it is given."""

    @property
    def lambdas(self) -> Sequence[float] | None:
        """The λ to visit; None for the model's own grid, which ends at rank 0."""

    def penalised_at(self, lam: float) -> Solution:
        """One fit from the start, with no refit."""

    def step_at(self, lam: float, last: Step | None) -> Step:
        """From the last step or, with none, from the start."""

    def next_step(self, steps: Sequence[Step]) -> Step:
        """On the model's own grid."""

    def position(self, steps: Sequence[Step]) -> float:
        """How far along that grid these steps are, from 0 to about 1."""


def walk(
    stepper: Stepper, done: Sequence[Step] = (), progress: Progress | None = None
) -> Iterator[Step]:
    """Yield the steps that follow `done`. A resumed walk ends as an unbroken one does."""
    report = progress or (lambda fraction, message: None)
    steps, given = list(done), stepper.lambdas
    if not steps:
        report(0.0, "Warming up")
    while not _is_finished(steps, given):
        if given:
            steps.append(stepper.step_at(given[len(steps)], steps[-1] if steps else None))
        else:
            steps.append(stepper.next_step(steps))
        fraction = len(steps) / len(given) if given else stepper.position(steps)
        report(min(fraction, 0.99), f"Step {len(steps)}: rank {steps[-1].penalised.rank}")
        yield steps[-1]
    report(1.0, "Done")


def _is_finished(steps: Sequence[Step], given: Sequence[float] | None) -> bool:
    if given:
        return len(steps) >= len(given)
    return bool(steps) and steps[-1].penalised.rank == 0


def least_rank(rank_before: int) -> int:
    """Below this, a step has lost so many components that another belongs in between."""
    return rank_before - max(1, rank_before // 4)
