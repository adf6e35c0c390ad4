"""A study's findings in half a page of plain sentences, and who was left out of them."""

from collections.abc import Sequence

from engine.analysis.clusters.profiles import Description
from engine.analysis.components.summary import halves_text
from engine.analysis.disclosure import count_text
from engine.analysis.features import change_text
from engine.analysis.features import text as feature_text
from engine.analysis.headline import study_headline
from engine.analysis.outcomes import text as outcome_text
from engine.data.record import FEWEST_PEOPLE, counted
from engine.exports.shared import SharedResults


def findings(results: SharedResults, clusters: Description | None) -> list[str]:
    """A paragraph each: the headline, the people, the features, the outcome, the clusters."""
    paragraphs: list[Sequence[str | None]] = [
        *(
            [paragraph]
            for paragraph in study_headline(results.cards, results.outcome, results.changes)
        ),
        [_population(results), _components(results), halves_text(results.cards)],
        _features_by_stage(results),
        _over_time(results),
        _outcome(results),
        [clusters.verdict if clusters else None],
    ]
    return [text for each in paragraphs if (text := " ".join(filter(None, each)))]


def left_out(results: SharedResults) -> dict[str, str]:
    """People, by the reason."""
    study = results.dataset.study
    assert study is not None
    counts = {why[:1].upper() + why[1:]: count for why, count in study.left_out.items()}
    for why, count in results.outcome.subjects.left_out.items() if results.outcome else ():
        counts[f"Of the outcome's analysis alone: {why}"] = count
    return {why: count_text(count) for why, count in counts.items()}


def _population(results: SharedResults) -> str:
    cohort, visits = results.dataset.cohort, results.dataset.visits
    assert cohort is not None
    text = f"The study has {counted(len(cohort.values), 'subject')}"
    if len(cohort.stages) > 1:
        text += f" in {len(cohort.stages)} {'stages' if cohort.ordered else 'groups'}"
    text += f", with {counted(len(cohort.features), 'feature')}"
    if visits:
        text += f" at up to {counted(int((visits.counts > 0).sum()), 'visit')}"
    return f"{text}."


def _components(results: SharedResults) -> str:
    solution = results.solution
    if not solution.rank:
        return "The chosen solution has no components, so it shows no pattern among the features."
    return (
        f"The features move together in {counted(solution.rank, 'pattern')} (components), holding "
        f"{solution.explained:.0%} of their variation."
    )


def _features_by_stage(results: SharedResults) -> list[str | None]:
    screen = results.findings and results.findings.screen
    return [feature_text.headline(screen), feature_text.explained_text(screen)] if screen else []


def _over_time(results: SharedResults) -> list[str]:
    """Courses that differ are in the headline."""
    changes, attrition = results.changes, results.attrition
    if not attrition:
        return []
    alike = "" if any(each.differs for each in changes) else change_text.courses_text(changes)
    left = change_text.attrition_text(attrition), change_text.attrition_caution(attrition)
    return [alike, change_text.drift_text(changes), *left]


def _outcome(results: SharedResults) -> list[str]:
    if not (found := results.outcome):
        return []
    events, known = found.subjects.response.events, counted(len(found.subjects.rows), "subject")
    lead = f"The outcome, {found.title}, was analysed in {known}"
    lead += f", with {counted(events, 'event')}." if events and events >= FEWEST_PEOPLE else "."
    told = [outcome_text.gain_sentence(found)] if results.solution.rank else []
    return [lead, outcome_text.landmark_sentence(found), *told]
