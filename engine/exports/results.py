"""One solution of a run, with all that is known about it and may be shared."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.analysis.components.cards import Card, component_cards, with_comebacks
from engine.analysis.components.stability import REPEATS, Stability, is_subsample
from engine.analysis.features.findings import Findings, default_ranking, find_features
from engine.analysis.features.over_time import Change, find_changes
from engine.analysis.outcomes.analysis import OutcomeAnalysis, analyse_outcome
from engine.data.dataset import Dataset
from engine.exports import gate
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
    subjects: bool = False  # whether single subjects were asked for

    @classmethod
    def of(
        cls,
        run: Run,
        index: int | None = None,
        penalised: bool | None = None,
        subjects: bool = False,
    ) -> "Results":
        return cls(run, *run.resolve(index, penalised), subjects)

    @property
    def fitted(self) -> Solution:
        """The solution before the gate."""
        return self.run.steps[self.index].form(self.penalised)

    @cached_property
    def shared(self) -> gate.Shared:
        return (gate.everything if self.subjects else gate.anonymous)(self.run.dataset, self.fitted)

    @property
    def dataset(self) -> Dataset:
        return self.shared.dataset

    @property
    def solution(self) -> Solution:
        return self.shared.solution

    @property
    def factors(self) -> list[np.ndarray]:
        """In a study a row of the subjects' factor is one person, so it has none unless asked."""
        hidden = self.dataset.sample_mode if self.dataset.study and not self.subjects else None
        return [each[:0] if n == hidden else each for n, each in enumerate(self.solution.factors)]

    @property
    def ranking(self) -> str:
        return default_ranking(self.dataset)

    @property
    def stability_is_quick(self) -> bool:
        """Whether to measure it unasked."""
        return is_subsample(self.run.dataset) and self.fitted.rank > 0 and refits_quickly(self.run)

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
        cards = component_cards(self.dataset, self.solution)
        if self.solution.rank < self.fitted.rank:  # what was saved is of other components
            return cards
        cards = run_cards(self.run, self.index, self.penalised, cards)
        return [self._gated(card) for card in with_comebacks(cards, self.stability)]

    @property
    def names(self) -> list[str]:
        return [card.name for card in self.cards]

    @cached_property
    def outcome(self) -> OutcomeAnalysis | None:
        return analyse_outcome(self.dataset, self.solution)

    @cached_property
    def changes(self) -> list[Change]:
        """How each feature changes over the visits, if there are any."""
        return find_changes(self.dataset) if self.dataset.visits else []

    def _gated(self, card: Card) -> Card:
        """Its name and its intervals were made from the whole run."""
        course, visits = card.course, self.dataset.visits
        if course and visits and course.limits is not None:
            course = replace(course, limits=course.limits * (visits.counts > 0))
        return replace(card, name=self.shared.text.label(card.name), course=course)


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
