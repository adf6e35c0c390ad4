"""The findings in sentences, the same on the page and in the report."""

from engine.analysis.components.cards import Card
from engine.analysis.components.stability import Stability
from engine.analysis.features.findings import MISSED_BELOW, Findings
from engine.analysis.features.model_links import PAPER_COLUMNS, TOP_LIST
from engine.analysis.features.screen import FALSE_DISCOVERY_RATE, Evidence, Screen

ASSOCIATION_ONLY = "These are associations in this data. They show no cause and make no diagnosis."


def headline(screen: Screen) -> str:
    table, count = screen.table, len(screen.flagged)
    basis = (
        f"a test on all {len(table.values):,} {table.subject_word} "
        f"(false discovery rate {FALSE_DISCOVERY_RATE:.0%})"
    )
    if count:
        text = (
            f"{count} of {len(table.features)} features {'is' if count == 1 else 'are'} linked to "
            f"the {table.group_word} by {basis}."
        )
    else:
        text = (
            f"No feature is linked to the {table.group_word}: none of the {len(table.features)} "
            f"passes {basis}. Any ranking of them may be chance alone."
        )
    if table.repeats_left_out:
        text += (
            " Some subjects have several rows; one of each was drawn for the test, leaving "
            f"{table.repeats_left_out:,} out."
        )
    return text


def ranking_text(ranking: str, screen: Screen) -> str:
    group, subjects = screen.table.group_word, screen.table.subject_word
    return {
        "stage": f"Each feature by itself, on all {subjects}, with no model. The effect size runs "
        f"from 0 (the {group}s do not differ) to 1 (the {group} decides the feature).",
        "decomposition": f"What the picked solution sees in the {subjects} it was fitted to: how "
        f"far its fitted means differ between {group}s, in standard deviations. This is no test, "
        "and it lists features even in pure noise.",
        "paper": f"The paper's recipe: the sum of the {PAPER_COLUMNS} heaviest columns of the "
        "feature factor. It depends on arbitrary signs and on each feature's level, and names "
        f"features even when the {group}s are shuffled. Rely only on those that are flagged.",
    }[ranking]


def restating_text(screen: Screen) -> str | None:
    if not (marked := screen.restating):
        return None
    lead = "1 feature defines or nearly restates"
    if len(marked) > 1:
        lead = f"{len(marked)} features define or nearly restate"
    word = screen.table.group_word
    return f"{lead} the {word}, so a link is no discovery (marked †): {_some(marked)}."


def missed_text(findings: Findings) -> str | None:
    flagged, missed = findings.screen.flagged, [each.evidence for each in findings.missed]
    if not flagged:
        return None
    differences = f"differences between {findings.screen.table.group_word}s"
    if not missed:
        return (
            "The picked solution misses no flagged feature: it reproduces at least "
            f"{MISSED_BELOW:.0%} of each one's {differences}."
        )
    return (
        f"The picked solution misses {len(missed)} of the {len(flagged)} flagged, reproducing "
        f"under {MISSED_BELOW:.0%} of their {differences}: {_some(missed)}. Their flags stand, "
        "as the test does not use the solution."
    ) + " Matching takes some differences out of the tensor on purpose." * findings.matched


def stability_text(stability: Stability | None) -> str:
    if stability is None:
        return (
            f"How often each feature makes the decomposition's top {TOP_LIST}, and each component "
            "comes back, on fresh subsamples has not been measured for this solution."
        )
    features = (stability.in_top.mean(axis=0) > 0.5).sum()
    components = stability.comebacks > stability.repeats / 2
    text = (
        f"The subjects were drawn afresh and refitted {stability.repeats} "
        f"time{'s' * (stability.repeats > 1)}. Components that came back in most refits: "
        f"{components.sum()} of {len(components)}. Features that made the top {TOP_LIST} in most "
        f"refits: {features}. On average {stability.overlap:.0%} of a fresh subsample was also in "
        "the first."
    )
    if stability.overlap > 0.6:
        text += " With so much overlap, these figures flatter: new subjects would repeat less."
    return text


def profiles_text(screen: Screen) -> str:
    text = f"Means of all {screen.table.subject_word} with 95% intervals, in the recorded units."
    if any(evidence.coded_one_two for evidence in screen.evidence):
        text += " Mind codes: where 1 is yes and 2 is no, a lower mean is more yes."
    return text


def cards_text(is_cohort: bool) -> str:
    if not is_cohort:
        return "Each card shows where a component is largest, and its scores by class, if any."
    return (
        "Only the decomposition gives these. Each card shows a component's leading features, and "
        "how all subjects score on that pattern in each stage. Grey marks what a test on all "
        "subjects does not bear out."
    )


def card_facts(card: Card, is_cohort: bool) -> str:
    """Its size, its base and its record, in one line."""
    subject_word = "subjects" if is_cohort else "samples"
    facts = [
        f"{card.share:.0%} of the fit" if card.share >= 0.01 else "Under 1% of the fit",
        f"rests on about {max(round(card.subjects), 1):,} of the {subject_word}",
    ]
    if card.tries:
        facts.append(f"came back in {card.repeats} of {card.tries} fresh subsamples")
    return " · ".join(facts)


def _some(evidence: list[Evidence], most: int = 4) -> str:
    names = "; ".join(each.title for each in evidence[:most])
    return names if len(evidence) <= most else f"{names}; and {len(evidence) - most} more"
