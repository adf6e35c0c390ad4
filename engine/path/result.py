"""A solution path and its steps."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from engine.data.record import counted
from engine.solvers.solution import Labels, Solution

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False)
class Step:
    """The two solutions at one penalty level."""

    lam: float
    penalised: Solution  # the elastic-net minimiser (the paper's SPML)
    refit: Solution  # least squares with that solution's zeros kept (SPMS)
    _: KW_ONLY
    loose: bool = False  # scores on few cells have less ridge in the refit than they call for

    def form(self, penalised: bool) -> Solution:
        return self.penalised if penalised else self.refit

    def labelled(self, labels: Labels | None, reader: Callable[[Solution], Any]) -> "Step":
        return self.each(lambda solution: replace(solution, labels=labels, reader=reader))

    def each(self, change: Callable[[Solution], Solution]) -> "Step":
        return replace(self, penalised=change(self.penalised), refit=change(self.refit))


@dataclass(frozen=True, eq=False)
class SolutionPath:
    """Solutions in order of rising λ, and the one recommended from the data alone."""

    steps: list[Step]
    best_index: int
    reason: str  # why that step, in one plain sentence
    warnings: list[str]
    _: KW_ONLY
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

    def plot(self) -> "Figure":
        """The dashboard's rank, sparsity and error against λ, as a Plotly figure."""
        from engine.figures.plots import plot_path

        return plot_path(self)

    def __repr__(self) -> str:
        first, last = self.steps[0], self.steps[-1]
        lines = [
            f"SolutionPath: {counted(len(self.steps), 'step')}, λ from "
            f"{first.lam:.3g} to {last.lam:.3g}, rank from {first.refit.rank} to {last.refit.rank}",
            f"best: {self.best!r}",
            *([f"compact: {self.compact!r}"] if self.compact_index != self.best_index else []),
            self.reason,
            *([f"warnings: {len(self.warnings)}, in .warnings"] if self.warnings else []),
        ]
        return "\n  ".join(lines)
