"""A solution path and its steps."""

from dataclasses import dataclass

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

    @property
    def best(self) -> Solution:
        return self.steps[self.best_index].refit

    @property
    def lambdas(self) -> list[float]:
        return [step.lam for step in self.steps]
