"""A study's news, for the report, the pages and the command: what the stage does not say."""

from collections.abc import Sequence

from engine.analysis.components.cards import Card
from engine.analysis.features.change_text import courses_text
from engine.analysis.features.changes import Change
from engine.analysis.features.profiles import MODERATE_EFFECT
from engine.analysis.outcomes.analysis import OutcomeAnalysis
from engine.analysis.outcomes.link_text import link_sentence, quoted

_NAMED = 3  # components in one sentence


def study_headline(
    cards: Sequence[Card], outcome: OutcomeAnalysis | None, changes: Sequence[Change] = ()
) -> list[str]:
    """A paragraph each on any outcome, on the groups' courses if they differ, and on the stage."""
    links = link_sentence(outcome, [card.name for card in cards]) if cards and outcome else ""
    courses = courses_text(changes) if any(each.differs for each in changes) else ""
    return [paragraph for paragraph in (links, courses, _beside_the_stage(cards)) if paragraph]


def _beside_the_stage(cards: Sequence[Card]) -> str:
    if not (cards and cards[0].groups):
        return ""
    word, sentences = "stage" if cards[0].staged else "group", []
    news = [card for card in cards if not card.restates_stage]
    if apart := [card for card in news if not card.linked]:
        largest = max(apart, key=lambda card: card.variance_share)
        sentences.append(
            f"The largest component with no clear link to the {word} is “{largest.name}”."
        )
    if linked := sorted((card for card in news if card.linked), key=lambda card: -card.effect):
        strongest = [card for card in linked if card.effect >= MODERATE_EFFECT] or linked[:1]
        named = "; ".join(f"“{card.name}” ({card.direction})" for card in strongest[:_NAMED])
        which = "" if len(news) == len(cards) else f" that do not restate the {word}"
        verb = "differs" if len(linked) == 1 else "differ"
        sentences.append(
            f"Of the components{which}, {len(linked)} {verb} by {word}, most of all {named}."
        )
    if restating := [card.name for card in cards if card.restates_stage]:
        verb = "restates" if len(restating) == 1 else "restate"
        sentences.append(f"{quoted(restating)} largely {verb} the {word} (†).")
    return " ".join(sentences)
