"""The cards in brief: one line of facts each, and a table of them all."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.analysis.adjustment import adjusted_for
from engine.analysis.components.cards import Card
from engine.analysis.features.screen import screen_features
from engine.data.dataset import Dataset


def cards_text(dataset: Dataset) -> str:
    """How to read the cards."""
    if dataset.cohort is None:
        return "Each card shows where a component is largest, and its scores by class, if any."
    screen = screen_features(dataset)
    restates = bool(screen and screen.restating)
    shown = "leading features, any course over time" if dataset.visits else "leading features"
    text = f"Each card shows a component's {shown}"
    if len(dataset.cohort.stages) > 1:
        text += f", and the mean score in each {'stage' if dataset.cohort.ordered else 'group'}"
        if covariates := adjusted_for(dataset):
            text += f", adjusted for {covariates} (open marks are unadjusted)"
    text += ". Whiskers are 95% intervals. Grey marks what a test on all subjects does not bear out"
    return f"{text}{', and † a feature or component that restates the stage' if restates else ''}."


def share_text(share: float, dataset: Dataset) -> str:
    """A study's features are centred, and other data may not be."""
    whole = "variance" if dataset.study else "sum of squares"
    return f"{share:.1%} of the {whole}" if share >= 0.001 else f"Under 0.1% of the {whole}"


def card_facts(card: Card, dataset: Dataset) -> str:
    """Its size, its base and its record, in one line."""
    facts = [share_text(card.variance_share, dataset)]
    if dataset.visits:
        facts.append(f"a component of {card.kind}")
    if dataset.cohort is None or dataset.is_subsample:
        who = "subjects" if dataset.cohort else "samples"
        facts.append(f"rests on about {max(round(card.subjects), 1):,} of the {who}")
    if card.restates_stage:
        facts.append(f"largely restates the {'stage' if card.staged else 'group'}")
    if card.tries:
        facts.append(f"came back in {card.repeats} of {card.tries} fresh subsamples")
    if card.agreement is not None:
        verdict = "repeats" if card.in_both_halves else "does not repeat"
        facts.append(f"{verdict} in two halves (cosine {card.agreement:.2f})")
    return " · ".join(facts)


def halves_text(cards: Sequence[Card]) -> str | None:
    """None until the halves have been fitted."""
    if not cards or cards[0].agreement is None:
        return None
    count = sum(bool(card.in_both_halves) for card in cards)
    text = f"Each half of the data, fitted by itself, finds {count} of the {len(cards)} components."
    return text + (" Read the others with care." if 0 < count < len(cards) else "")


def component_table(cards: Sequence[Card], weights: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "component": [card.number for card in cards],
            "weight": weights,
            "share_of_fit": [card.share for card in cards],
            "effective_subjects": [card.subjects for card in cards],
            "linked": [card.linked for card in cards],
            "repeats": [_repeats(card) for card in cards],
            "reading": [card.reading for card in cards],
            "name": [card.name for card in cards],
            "effect_size": [card.effect if card.groups else np.nan for card in cards],
            "agreement_of_halves": np.array([card.agreement for card in cards], float),
            "kind": [card.kind for card in cards],
            "variance_share": [card.variance_share for card in cards],
            "restates_stage": [card.restates_stage for card in cards],
        }
    )


def _repeats(card: Card) -> bool | float:
    """The share of fresh subsamples that had it, if any were fitted; or whether both halves do."""
    if card.tries:
        return (card.repeats or 0) / card.tries
    return np.nan if card.in_both_halves is None else card.in_both_halves
