"""An analysis of the outcome in plain sentences, for a page, a terminal or a report."""

from collections.abc import Sequence

import numpy as np

from engine.analysis.disclosure import count_text
from engine.analysis.inference import FALSE_DISCOVERY_RATE, p_text
from engine.analysis.outcomes.analysis import OutcomeAnalysis
from engine.analysis.outcomes.groups import Comparison
from engine.analysis.outcomes.joint import ANY_FALSE_LINK, needs_shrinking
from engine.analysis.outcomes.landmark import visits_stop_at_event
from engine.analysis.outcomes.link_text import link_sentence
from engine.analysis.outcomes.models import EVENTS_A_TERM
from engine.analysis.outcomes.prediction import FOLDS
from engine.data.record import FEWEST_PEOPLE, counted, listed

_MOST_NAMED = 3  # components or features in one sentence
_MODELS = {
    "survival": "Cox regression with Efron's rule for ties",
    "binary": "logistic regression",
    "number": "linear regression with robust (HC3) errors",
}


def baseline_terms(found: OutcomeAnalysis) -> str:
    """As in "Age, Sex and the stage"; empty if there is neither."""
    if not found.has_stages:
        return found.adjusted_for
    covariates = ", ".join(found.adjusted_for.rsplit(" and ", 1))
    return (f"{covariates} and " if covariates else "") + f"the {found.stage_noun}"


def population(found: OutcomeAnalysis) -> str:
    """Who was analysed, and who was not."""
    outcome, own = found.outcome, found.subjects
    text = f"{found.title}: {counted(len(own.rows), 'subject')}"
    if own.response.events is not None:
        meaning = f" ({outcome.name} = {' or '.join(outcome.event)})" if outcome.event else ""
        text += f", {count_text(own.response.events)} events{meaning}"
    if (competed := own.response.competed) is not None:
        values = " or ".join(outcome.competing)
        text += f", {count_text(competed.sum())} with a competing event ({outcome.name} = {values})"
    if outcome.kind == "survival":
        what = "time observed" if outcome.time_unit else outcome.time_name
        text += f", median {what} {np.median(own.response.time):,.5g} {outcome.time_unit}".rstrip()
    text += "."
    if outcome.matched is not None:
        text += f" {outcome.matched:,} of {len(outcome.values):,} were matched in {outcome.file}."
    if competed is not None:
        text += " Hazard ratios are cause-specific: they compare those still free of any event."
    if own.left_out:
        reasons = (f"{count_text(count)} {why}" for why, count in own.left_out.items())
        text += f" Left out: {'; '.join(reasons)}."
    return text


def findings(found: OutcomeAnalysis, names: Sequence[str]) -> list[str]:
    return [link_sentence(found, names), gain_sentence(found)]


def gain_sentence(found: OutcomeAnalysis) -> str:
    gain = found.gain
    if gain is None:
        return "There is too little to cross-validate a prediction."
    source = f"from {terms}" if (terms := baseline_terms(found)) else "by chance"
    missed = " The prediction uses only straight-line links." if found.bends else ""
    verdict = "improve prediction" if gain.low > 0 else "bring no clear gain in prediction"
    return (
        f"The components {verdict}: the cross-validated {gain.measure} is {gain.baseline:.3f} "
        f"{source}, and {gain.with_components:.3f} with the components (difference "
        f"{gain.with_components - gain.baseline:+.3f}, 95% interval {gain.low:+.3f} to "
        f"{gain.high:+.3f}).{missed}{_own_levels(found)}"
    )


def _own_levels(found: OutcomeAnalysis) -> str:
    if (gain := found.own_gain) is None or not gain.low > 0:
        return ""
    return (
        f" Single features know more: with each one's own level too, it is "
        f"{gain.with_components:.3f} ({gain.low:+.3f} to {gain.high:+.3f} beyond the components)."
    )


def cautions(found: OutcomeAnalysis, names: Sequence[str]) -> list[str]:
    """Reasons to doubt the figures, the gravest first."""
    return list(
        filter(None, [_giveaway(found), _dropout(found), _too_few(found), _drift(found, names)])
    )


def landmark_sentence(found: OutcomeAnalysis) -> str:
    """Empty without a landmark."""
    if not (landmark := found.subjects.landmark):
        return ""
    *earlier, last = landmark.visits
    scored = (
        f"the first {len(landmark.visits)} visits (to {last})" if earlier else "the first visit"
    )
    who = "came to that visit" if landmark.start is None else "were still at risk then"
    return (
        f"The landmark is {landmark.name}: scores come from {scored} alone, and only people "
        f"who {who} are counted."
    )


def comparison_note(comparison: Comparison) -> str:
    text, test = "Unadjusted.", f"{comparison.test} test"
    if comparison.is_incidence:
        text = "Cumulative incidence (Aalen–Johansen), which allows for competing events. " + text
        test += " of the cause-specific hazards"
    if not np.isnan(p := comparison.p_value):
        text += f" {test}: {p_text(p)}."
    if comparison.kind == "survival":
        text += f" Curves join points that are at least {FEWEST_PEOPLE} events apart."
    if comparison.withheld:
        text += (
            f" Withheld, so that nothing tells of fewer than {FEWEST_PEOPLE} people: "
            f"{listed(comparison.withheld)}."
        )
    if comparison.too_small:
        text += (
            f" Not shown, with fewer than {FEWEST_PEOPLE} subjects: {listed(comparison.too_small)}."
        )
    return text


def methods(found: OutcomeAnalysis) -> str:
    own = found.subjects
    adjusted = f", adjusted for {found.adjusted_for}" if found.adjusted_for else ""
    sentences = [
        f"The components' scores were related to {found.title} by {_MODELS[found.outcome.kind]}"
        f"{adjusted}: each alone, at a false-discovery rate of {FALSE_DISCOVERY_RATE:.0%} "
        "(Benjamini–Hochberg), and all together in one model. A component is called linked if it "
        f"passes Holm's test at {ANY_FALSE_LINK:.0%} in the joint model, or if its lowest and "
        "highest fifths both differ from its middle in the same direction."
    ]
    if needs_shrinking(own.response, own.covariates, own.scores):
        sentences.append(
            f"As there were under {EVENTS_A_TERM} events a term, each joint effect was estimated "
            "from the part of the score that the others do not predict, with a ridge penalty on "
            "the others alone."
        )
    if found.outcome.kind == "survival":
        stage = f", and for the {found.stage_noun}" if found.has_stages else ""
        sentences.append(
            f"Proportional hazards were tested for each component{stage}, by Grambsch and "
            "Therneau's score test of the Schoenfeld residuals against the rank of time."
        )
    if own.response.competed is not None:
        sentences.append(
            "Competing events were censored in the regressions, so hazard ratios are "
            "cause-specific, and curves are Aalen–Johansen estimates of cumulative incidence."
        )
    sentences.append(
        f"Prediction was judged by {FOLDS}-fold cross-validation of a ridge regression on all the "
        "components, with the penalty chosen inside each training set by marginal likelihood. The "
        f"outcome had no part in finding or choosing the components. {landmark_sentence(found)}"
    )
    return " ".join(sentences).strip()


def _giveaway(found: OutcomeAnalysis) -> str:
    told = [f"{found.cohort.features[f]} ({how})" for f, how in found.giveaways.items()]
    if not told:
        return ""
    more = f"; and {len(told) - _MOST_NAMED} more" * (len(told) > _MOST_NAMED)
    return (
        f"A feature may give the outcome away: {'; '.join(told[:_MOST_NAMED])}{more}. If it was "
        "recorded with the outcome or after it, leave it out and fit again. Until then these "
        "figures are too good."
    )


def _dropout(found: OutcomeAnalysis) -> str:
    landmark, dropout = found.subjects.landmark, found.dropout
    if not (dropout and found.visits):
        return ""
    unplaced = landmark and landmark.start is None and found.outcome.kind == "survival"
    if landmark and unplaced and not visits_stop_at_event(found.visits, found.outcome):
        effect = ", and would then make these figures too good"
        effect = effect if len(landmark.visits) > 1 else ", and only the first is used"
        return (
            f"The visits' times could not be set against {found.outcome.time_name}, so any visit "
            f"but the first may have come after the event{effect}. Name the unit in both columns' "
            "headers, as in “Follow-up (months)”."
        )
    if not dropout.follows_outcome:
        return ""
    if landmark:
        return (
            "Dropout follows the outcome. The landmark keeps that out of these figures, but the "
            "courses on other pages describe those who stayed."
        )
    return (
        "Dropout follows the outcome, so missing visits may give it away and make these figures "
        "too good. Set a landmark, to compare people over the same visits."
    )


def _too_few(found: OutcomeAnalysis) -> str:
    response = found.subjects.response
    size, terms = response.effective_size, found.subjects.covariates.shape[1] + 1
    noun = "subject" if response.events is None else "event"
    have = f"{count_text(size)} {noun if response.events in (None, size) else 'non-event'}s"
    if size < FEWEST_PEOPLE:
        return f"Too few {noun}s: with {have}, no effect is estimated."
    if size >= EVENTS_A_TERM * terms:
        return ""
    return (
        f"Too few {noun}s: {have} for models of {counted(terms, 'term')}, where "
        f"{EVENTS_A_TERM} a term is the usual least. Estimates may be too large, and real links "
        "may be missed."
    )


def _drift(found: OutcomeAnalysis, names: Sequence[str]) -> str:
    told = [
        f"“{names[r]}” (hazard ratio {early.estimate[0]:.2f} in the first half of the events, "
        f"{late.estimate[0]:.2f} in the second)"
        if np.isfinite([early.estimate, late.estimate]).all()
        else f"“{names[r]}”"
        for r, (early, late) in found.drifting.items()
    ]
    if len(told) > _MOST_NAMED:
        told[_MOST_NAMED:] = [counted(len(told) - _MOST_NAMED, "more component")]
    told += [f"the {found.stage_noun}"] if found.stage_drifts else []
    if not told:
        return ""
    return (
        f"Hazards are not proportional for {'; '.join(told)}. Such a hazard ratio is an average "
        "over the follow-up, so read the curves too."
    )
