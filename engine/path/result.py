"""A solution path and its steps."""

from dataclasses import dataclass, field

from engine.solvers.solution import Solution


@dataclass(frozen=True, eq=False)
class Step:
    """The two solutions at one penalty level."""

    lam: float
    penalised: Solution  # the elastic-net minimiser (the paper's SPML)
    refit: Solution  # least squares with that solution's zeros kept (SPMS)

    def form(self, penalised: bool) -> Solution:
        return self.penalised if penalised else self.refit


@dataclass(frozen=True, eq=False)
class SolutionPath:
    """Solutions in order of rising λ, and the one recommended from the data alone."""

    steps: list[Step]
    best_index: int
    reason: str  # why that step, in one plain sentence
    warnings: list[str]
    compact_index: int = -1  # the small model to read first; by default, the recommended one
    compact_reason: str = ""
    rule: str = ""  # what decided `best_index`, as a word for programs
    near_ties: list[int] = field(default_factory=list)  # steps of other ranks, almost as good
    suggested_loss: str | None = None  # a loss that suits the data better than the one used

    def __post_init__(self) -> None:
        if self.compact_index < 0:
            object.__setattr__(self, "compact_index", self.best_index)

    @property
    def best(self) -> Solution:
        return self.steps[self.best_index].refit

    @property
    def compact(self) -> Solution:
        """A small solution to read first. It may be `best`."""
        return self.steps[self.compact_index].refit

    @property
    def lambdas(self) -> list[float]:
        return [step.lam for step in self.steps]
