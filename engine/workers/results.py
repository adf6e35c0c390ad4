"""One solution of a run with all that is known about it, for every page, command and export."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from engine.analysis.checks.degeneracy import find_degeneracy
from engine.analysis.checks.held_out import HeldOut
from engine.analysis.checks.repeats import Intervals
from engine.analysis.components.cards import Card, Pattern, component_cards
from engine.analysis.components.stability import Stability
from engine.analysis.features.attrition import Attrition, find_attrition
from engine.analysis.features.changes import Change, find_changes
from engine.analysis.features.findings import Findings, default_ranking, find_features
from engine.analysis.outcomes.analysis import OutcomeAnalysis, analyse_outcome
from engine.data.dataset import Dataset
from engine.models import Components, components_of
from engine.path.result import Step
from engine.progress import Map, Progress
from engine.runs.names import run_names
from engine.runs.run import Run
from engine.solvers.solution import Solution
from engine.tensors.blocks import among_zeros, stored_cells
from engine.workers.analyses import Analyses
from engine.workers.checks import Checks


@dataclass(frozen=True)
class Results:
    """Nothing slow is started unasked: the results of `jobs` are used where they are saved."""

    run: Run
    index: int
    penalised: bool

    @classmethod
    def of(cls, run: Run, index: int | None = None, penalised: bool | None = None) -> Self:
        """By default, of the picked solution."""
        return cls(run, *run.resolve(index, penalised))

    @property
    def key(self) -> str:
        """Differs for any two solutions, so it can key a cache or a widget."""
        run = f"{self.run.id}-{self.run.created:%y%j%H%M%S%f}-{self.run.revision}"
        return f"{run}-{self.index}-{int(self.penalised)}"

    @cached_property
    def step(self) -> Step:
        return self.run.steps[self.index]

    @property
    def dataset(self) -> Dataset:
        return self.run.dataset

    @property
    def solution(self) -> Solution:
        return self.step.form(self.penalised)

    @property
    def jobs(self) -> Analyses:
        return Analyses(self.run, self.index, self.penalised)

    @cached_property
    def components(self) -> Components:
        return components_of(self.dataset, self.solution)

    @cached_property
    def names(self) -> list[str]:
        """The user's, where there are any."""
        return run_names(self.run, self.index, self.penalised)

    @cached_property
    def cards(self) -> list[Card]:
        return self.completed(component_cards(self.components))

    def completed(self, cards: list[Card]) -> list[Card]:
        """This solution's cards, with the user's names and whatever the saved jobs have found."""
        halves, intervals, stability = self.jobs.halves().result(), self.intervals, self.stability
        fitted = self.step.form(self.penalised)
        agreement = halves.agreement(fitted, self.penalised) if halves else None
        return [
            replace(
                card,
                name=self.names[r],
                agreement=None if agreement is None else float(agreement[r]),
                patterns=[_with_limits(pattern, r, intervals) for pattern in card.patterns],
                course=card.course and _with_limits(card.course, r, intervals),
                repeats=int(stability.comebacks[r]) if stability else None,
                tries=stability.repeats if stability else None,
            )
            for r, card in enumerate(cards)
        ]

    @property
    def ranking(self) -> str:
        return default_ranking(self.dataset)

    @cached_property
    def findings(self) -> Findings | None:
        return find_features(self.components, self.stability)

    @cached_property
    def outcome(self) -> OutcomeAnalysis | None:
        return analyse_outcome(self.dataset, self.solution)

    @cached_property
    def changes(self) -> list[Change]:
        """How each feature changes over the visits, if there are any."""
        return find_changes(self.dataset) if self.dataset.visits else []

    @cached_property
    def attrition(self) -> Attrition | None:
        return find_attrition(self.dataset) if self.dataset.visits else None

    @property
    def held_out(self) -> HeldOut | None:
        return self.jobs.held_out().latest("folds").result()

    @property
    def intervals(self) -> Intervals | None:
        return self.jobs.intervals().latest("resamples").result()

    @cached_property
    def checks(self) -> Checks:
        """From the latest job of each kind."""
        restarts = self.jobs.restarts().latest("restarts", "l1_ratios").result()
        found = self.held_out, restarts, self.jobs.halves().result(), self.intervals
        return Checks(self.run, self.index, self.penalised, *found)

    @property
    def faults(self) -> list[str]:
        """What is already known to be wrong, in a word or two each."""
        solution, tensor, faults = self.solution, self.dataset.tensor, []
        could_memorise = solution.rank > 1 and solution.nonzeros > stored_cells(tensor) / 2
        if held_out := self.held_out:
            if held_out.curve(self.penalised).overfits(self.index, held_out.own_error(solution)):
                faults.append("Overfits")
        elif could_memorise and not among_zeros(tensor):
            faults.append("May overfit")
        return [*faults, "Components cancel"] if find_degeneracy(solution).degenerate else faults

    @property
    def stability(self) -> Stability | None:
        """The saved measurement with the most subsamples."""
        saved = self.jobs.stability().saved_like("repeats")
        return max(saved, key=lambda job: job.arguments["repeats"]).result() if saved else None

    @property
    def stability_is_quick(self) -> bool:
        """Whether to measure it unasked."""
        return self.dataset.is_subsample and self.solution.rank > 0 and self.run.model.is_quick

    def measure_stability(
        self, subsamples: int | None, progress: Progress | None = None, map: Map = map
    ) -> Stability | None:
        """With None, the usual number are refitted where that is quick and none is saved."""
        if subsamples:
            return self.jobs.stability(subsamples).compute(progress, map)
        if subsamples is None and self.stability is None and self.stability_is_quick:
            return self.jobs.stability().compute(progress, map)
        return self.stability


def _with_limits(pattern: Pattern, component: int, intervals: Intervals | None) -> Pattern:
    if intervals is None:
        return pattern
    place = intervals.modes.index(pattern.mode)
    ends = [end[place][pattern.indices, component] for end in (intervals.low, intervals.high)]
    return replace(pattern, limits=np.array(ends))
