"""One solution of a run, with all that is known about it."""

from dataclasses import dataclass
from functools import cached_property

from engine.analysis.components.cards import Card, with_comebacks
from engine.analysis.components.stability import REPEATS, Stability, is_subsample
from engine.analysis.features.findings import Findings, default_ranking, find_features
from engine.data.dataset import Dataset
from engine.progress import Map, Progress
from engine.runs import Run
from engine.solvers.solution import Solution
from engine.workers.cards import run_cards
from engine.workers.checks import refits_quickly
from engine.workers.jobs import Job, saved_results
from engine.workers.stability import refit_subsamples


@dataclass(frozen=True)
class Results:
    """What every export reads. Nothing slow is started: saved jobs are used where they exist."""

    run: Run
    index: int
    penalised: bool

    @classmethod
    def of(cls, run: Run, index: int | None = None, penalised: bool | None = None) -> "Results":
        return cls(run, *run.resolve(index, penalised))

    @property
    def dataset(self) -> Dataset:
        return self.run.dataset

    @cached_property
    def solution(self) -> Solution:
        return self.run.steps[self.index].form(self.penalised)

    @property
    def ranking(self) -> str:
        return default_ranking(self.dataset)

    @property
    def stability_is_quick(self) -> bool:
        """Whether to measure it unasked."""
        return is_subsample(self.dataset) and self.solution.rank > 0 and refits_quickly(self.run)

    @cached_property
    def stability(self) -> Stability | None:
        """The saved measurement with the most subsamples."""
        saved = [
            Stability(**result)
            for arguments, result in saved_results(self.run, refit_subsamples)
            if (arguments["step"], arguments.get("penalised", False))
            == (self.index, self.penalised)
        ]
        return max(saved, key=lambda stability: stability.repeats, default=None)

    @cached_property
    def findings(self) -> Findings | None:
        return find_features(self.dataset, self.solution, self.stability)

    @cached_property
    def cards(self) -> list[Card]:
        return with_comebacks(run_cards(self.run, self.index, self.penalised), self.stability)


def stability_of(
    run: Run,
    index: int | None = None,
    penalised: bool | None = None,
    compute: int | None = 0,
    progress: Progress | None = None,
    map: Map = map,
) -> Stability | None:
    """A solution's saved stability, if any, after refitting `compute` fresh subsamples.

    With None, the usual number are refitted where that is quick and none is saved.
    """
    results = Results.of(run, index, penalised)
    if compute is None and results.stability is None and results.stability_is_quick:
        compute = REPEATS
    if not compute:
        return results.stability
    arguments = {"step": results.index, "penalised": results.penalised, "repeats": compute}
    return Stability(**Job(run, refit_subsamples, **arguments).compute(progress, map))
