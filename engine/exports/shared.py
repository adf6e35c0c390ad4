"""The results of a run as they may be shared: what every export reads."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.analysis.components.cards import Card, component_cards
from engine.data.dataset import Dataset
from engine.exports import gate
from engine.solvers.solution import Solution
from engine.workers.results import Results


@dataclass(frozen=True)
class SharedResults(Results):
    """The data and the solution have passed the gate, and so has all that is made of them."""

    subjects: bool = False  # whether single subjects were asked for

    @property
    def fitted(self) -> Solution:
        """The solution before the gate."""
        return super().solution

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
    def _is_whole(self) -> bool:
        """If the gate took a component away, what was saved is of other components."""
        return self.solution.rank == self.fitted.rank

    @cached_property
    def names(self) -> list[str]:
        if not self._is_whole:
            return self.components.names
        return [self.shared.text.label(name) for name in super().names]

    @cached_property
    def cards(self) -> list[Card]:
        cards = component_cards(self.components)
        return [*map(self._gated, self.completed(cards))] if self._is_whole else cards

    def _gated(self, card: Card) -> Card:
        """Its intervals were made from the whole run."""
        course, visits = card.course, self.dataset.visits
        if course and visits and course.limits is not None:
            course = replace(course, limits=course.limits * (visits.counts > 0))
        return replace(card, course=course)
