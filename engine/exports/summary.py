"""A study's findings in half a page of plain sentences, and who was left out of them."""

from collections.abc import Sequence

from engine.analysis.clusters.profiles import Description
from engine.analysis.components.summary import halves_text
from engine.analysis.features import text as feature_text
from engine.analysis.features.profiles import MODERATE_EFFECT
from engine.analysis.outcomes import text as outcome_text
from engine.data.cohort.encoding import FEWEST_PEOPLE
from engine.data.record import counted
from engine.exports.results import Results

_NAMED = 3  # components in one sentence


def findings(results: Results, clusters: Description | None) -> list[str]:
    """A paragraph each: the people and the components, the stage, the outcome, the clusters."""
    paragraphs: list[Sequence[str | None]] = [
        [_population(results), _components(results), halves_text(results.cards)],
        _stage(results),
        [feature_text.changes_text(results.changes) if results.changes else None],
        _outcome(results),
        [clusters.verdict if clusters else None],
    ]
    return [text for each in paragraphs if (text := " ".join(filter(None, each)))]


def left_out(results: Results) -> dict[str, str]:
    """People, by the reason."""
    study = results.dataset.study
    assert study is not None
    return {
        why[:1].upper() + why[1:]: f"{count:,}"
        if count >= FEWEST_PEOPLE
        else f"under {FEWEST_PEOPLE}"
        for why, count in study.left_out.items()
    }


def _population(results: Results) -> str:
    cohort, visits = results.dataset.cohort, results.dataset.visits
    assert cohort is not None
    text = f"The study has {counted(len(cohort.values), 'subject')}"
    if len(cohort.stages) > 1:
        text += f" in {len(cohort.stages)} {'stages' if cohort.ordered else 'groups'}"
    text += f", with {counted(len(cohort.features), 'feature')}"
    if visits:
        text += f" at up to {counted(int((visits.counts > 0).sum()), 'visit')}"
    return f"{text}."


def _components(results: Results) -> str:
    solution = results.solution
    if not solution.rank:
        return "The chosen solution has no components, so it shows no pattern among the features."
    return (
        f"The features move together in {counted(solution.rank, 'pattern')} (components), holding "
        f"{1 - solution.relative_error**2:.0%} of their variation."
    )


def _stage(results: Results) -> list[str | None]:
    if not results.findings:
        return []
    screen = results.findings.screen
    linked = sorted((card for card in results.cards if card.linked), key=lambda card: -card.effect)
    strongest = [card for card in linked if card.effect >= MODERATE_EFFECT] or linked[:1]
    named = "; ".join(f"“{card.name}” ({card.direction})" for card in strongest[:_NAMED])
    lead = f"Of the components, {len(linked)} differ{'s' * (len(linked) == 1)} by "
    return [
        feature_text.headline(screen),
        feature_text.explained_text(screen),
        f"{lead}{screen.table.group_word}, most of all {named}." if linked else None,
    ]


def _outcome(results: Results) -> list[str]:
    if not (found := results.outcome):
        return []
    told = outcome_text.findings(found, results.names) if results.solution.rank else []
    return [outcome_text.population(found), outcome_text.landmark_sentence(found), *told]
