"""A run's cards, with the user's names and whatever its saved jobs have found."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.analysis.checks.repeats import Intervals
from engine.analysis.components.cards import Card, Pattern, component_cards
from engine.runs.names import run_names
from engine.runs.run import Run
from engine.workers.repeats import halves_of, intervals_of


def run_cards(run: Run, index: int, penalised: bool, cards: list[Card] | None = None) -> list[Card]:
    """Nothing slow is started. `cards` are the solution's `component_cards`, if already made."""
    solution = run.steps[index].form(penalised)
    if not solution.rank:
        return []
    halves, intervals = halves_of(run), intervals_of(run, index, penalised)
    agreement = halves.agreement(solution, penalised).tolist() if halves else [None] * solution.rank
    names = run_names(run, index, penalised)
    return [
        replace(
            card,
            name=names[r],
            agreement=agreement[r],
            patterns=[_with_limits(pattern, r, intervals) for pattern in card.patterns],
            course=card.course and _with_limits(card.course, r, intervals),
        )
        for r, card in enumerate(cards or component_cards(run.dataset, solution))
    ]


def components_json(run: Run, index: int, penalised: bool = False) -> list[dict[str, Any]]:
    """A cohort's components as JSON values. `repeats` is None until the halves are fitted."""
    labels = run.dataset.modes[-1].labels
    return [
        {
            "number": card.number,
            "name": card.name,
            "features": [labels[feature] for feature in card.patterns[-1].indices],
            "loadings": card.patterns[-1].loadings.tolist(),
            "repeats": card.in_both_halves,
            "agreement": card.agreement,
            "share": card.share,
            "linked": card.linked,
            "direction": card.direction if card.groups else None,
            "effect_size": card.effect if card.groups else None,
            "unadjusted_effect_size": card.unadjusted_effect,
            "reading": card.reading,
        }
        for card in run_cards(run, index, penalised)
    ]


def _with_limits(pattern: Pattern, component: int, intervals: Intervals | None) -> Pattern:
    if intervals is None:
        return pattern
    place = intervals.modes.index(pattern.mode)
    ends = [end[place][pattern.indices, component] for end in (intervals.low, intervals.high)]
    return replace(pattern, limits=np.array(ends))
