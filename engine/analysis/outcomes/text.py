"""An analysis of the outcome in plain sentences and tables, for a page, a terminal or a report."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from engine.analysis.inference import FALSE_DISCOVERY_RATE
from engine.analysis.outcomes.analysis import OutcomeAnalysis
from engine.analysis.outcomes.groups import Comparison
from engine.analysis.outcomes.landmark import visits_stop_at_event
from engine.analysis.outcomes.prediction import FOLDS
from engine.analysis.outcomes.subjects import EVENTS_A_TERM
from engine.data.record import FEWEST_PEOPLE, counted, listed

if TYPE_CHECKING:
    import pandas as pd

_MOST_NAMED = 3  # components or features in one sentence
_MODELS = {
    "survival": "Cox regression with Efron's rule for ties",
    "binary": "logistic regression",
    "number": "linear regression with robust (HC3) errors",
}


def outcome_title(found: OutcomeAnalysis) -> str:
    return found.outcome.label or found.outcome.name


def stage_noun(found: OutcomeAnalysis) -> str:
    return "stage" if found.cohort.ordered else "group"


def baseline_terms(found: OutcomeAnalysis) -> str:
    """As in "Age, Sex and the stage"; empty if there is neither."""
    if not found.has_stages:
        return found.adjusted_for
    covariates = ", ".join(found.adjusted_for.rsplit(" and ", 1))
    return (f"{covariates} and " if covariates else "") + f"the {stage_noun(found)}"


def population(found: OutcomeAnalysis) -> str:
    """Who was analysed, and who was not."""
    outcome, own = found.outcome, found.subjects
    text = f"{outcome_title(found)}: {counted(len(own.rows), 'subject')}"
    if own.response.events is not None:
        meaning = f" ({outcome.name} = {' or '.join(outcome.event)})" if outcome.event else ""
        text += f", {counted(own.response.events, 'event')}{meaning}"
    if outcome.kind == "survival":
        what = "time observed" if outcome.time_unit else outcome.time_name
        text += f", median {what} {np.median(own.response.time):,.5g} {outcome.time_unit}".rstrip()
    text += "."
    if outcome.matched is not None:
        text += f" {outcome.matched:,} of {len(outcome.values):,} were matched in {outcome.file}."
    if own.left_out:
        text += f" Left out: {'; '.join(f'{n:,} {why}' for why, n in own.left_out.items())}."
    return text


def findings(found: OutcomeAnalysis, names: Sequence[str]) -> list[str]:
    return [link_sentence(found, names), gain_sentence(found)]


def link_sentence(found: OutcomeAnalysis, names: Sequence[str]) -> str:
    effects, flagged = found.effects, found.effects.flagged
    if np.isnan(effects.coefficient).all():
        return f"No component's link to {outcome_title(found)} could be estimated."
    after = f" after adjusting for {found.adjusted_for}" if found.adjusted_for else ""
    link = f"linked to {outcome_title(found)}{after}"
    if not flagged.any():
        return f"No component is clearly {link}."
    count, first = int(flagged.sum()), effects.order[0]
    text = f"{count} of {counted(len(flagged), 'component')} {'is' if count == 1 else 'are'} {link}"
    if found.has_stages:
        remaining = np.sum(flagged & found.beyond_stage.flagged) or "none"
        text += f", and {remaining} also after adjusting for the {stage_noun(found)}"
    size = f"{effects.name} per SD is {effects.text(first)}"
    return f"{text}. The strongest is “{names[first]}”, whose {size}."


def gain_sentence(found: OutcomeAnalysis) -> str:
    gain = found.gain
    if gain is None:
        return "There is too little to cross-validate a prediction."
    source = f"from {terms}" if (terms := baseline_terms(found)) else "by chance"
    verdict = "improve prediction" if gain.low > 0 else "bring no clear gain in prediction"
    return (
        f"The components {verdict}: the cross-validated {gain.measure} is {gain.baseline:.3f} "
        f"{source}, and {gain.with_components:.3f} with the components (difference "
        f"{gain.with_components - gain.baseline:+.3f}, 95% interval {gain.low:+.3f} to "
        f"{gain.high:+.3f})."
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
    text = "Unadjusted."
    if not np.isnan(p := comparison.p_value):
        text += f" {comparison.test} test: p {'< 0.001' if p < 0.001 else f'= {p:.2g}'}."
    if comparison.too_small:
        text += (
            f" Not shown, with fewer than {FEWEST_PEOPLE} subjects: {listed(comparison.too_small)}."
        )
    return text


def methods(found: OutcomeAnalysis) -> str:
    adjusted = f", adjusted for {found.adjusted_for}" if found.adjusted_for else ""
    return (
        f"Each component's score was related to {outcome_title(found)} in a model of its own, by "
        f"{_MODELS[found.outcome.kind]}{adjusted}. The false-discovery rate was held at "
        f"{FALSE_DISCOVERY_RATE:.0%} (Benjamini–Hochberg). Prediction was judged by {FOLDS}-fold "
        "cross-validation of a ridge regression on all the components, with the penalty chosen "
        "inside each training set by marginal likelihood. The outcome had no part in finding or "
        f"choosing the components. {landmark_sentence(found)}"
    ).strip()


def effect_table(found: OutcomeAnalysis, names: Sequence[str]) -> "pd.DataFrame":
    """A row a component, strongest first, with effects per SD."""
    import pandas as pd

    table = {"component": np.arange(len(names)) + 1, "name": np.array(names, object)}
    main = found.effects
    table |= {main.name.replace(" ", "_"): main.estimate, "low": main.low, "high": main.high}
    table |= {"p_value": main.p, "q_value": main.q, "unadjusted": found.unadjusted.estimate}
    if found.has_stages:
        more = found.beyond_stage
        table |= {"with_stage": more.estimate, "with_stage_low": more.low}
        table |= {"with_stage_high": more.high, "with_stage_q_value": more.q}
    return pd.DataFrame(table).iloc[main.order].reset_index(drop=True)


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
    have = counted(size, noun if response.events in (None, size) else "non-event")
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
    told += [f"the {stage_noun(found)}"] if found.stage_drifts else []
    if not told:
        return ""
    return (
        f"Hazards are not proportional for {'; '.join(told)}. Such a hazard ratio is an average "
        "over the follow-up, so read the curves too."
    )
