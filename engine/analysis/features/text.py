"""The findings in sentences, the same on the page and in the report."""

import numpy as np

from engine.analysis.components.stability import Stability
from engine.analysis.features.change_text import changes_text as changes_text
from engine.analysis.features.findings import MISSED_BELOW, Findings
from engine.analysis.features.model_links import PAPER_COLUMNS, TOP_LIST
from engine.analysis.features.profiles import MODERATE_EFFECT
from engine.analysis.features.screen import Evidence, Screen
from engine.analysis.inference import FALSE_DISCOVERY_RATE
from engine.data.record import counted

ASSOCIATION_ONLY = "These are associations in this data. They show no cause and make no diagnosis."


_FLATTERING = 0.6  # of the subjects; subsamples that share more agree for that reason alone
_HEADLINED = 3  # features


def headline(screen: Screen) -> str:
    """For a study, the strongest findings by name; then how many there are, and on what basis."""
    table = screen.table
    everyone = "all " if table.tested == len(table.values) and not table.ungrouped else ""
    basis = (
        f"a test on {everyone}{table.tested:,} {table.subject_word}{_adjusted(screen)} "
        f"(false discovery rate {FALSE_DISCOVERY_RATE:.0%})"
    )
    count, word = len(screen.flagged), table.group_word
    if not count:
        text = (
            f"No feature is linked to the {word}: none of the {len(table.features)} "
            f"passes {basis}. Any ranking of them may be chance alone."
        )
    elif not screen.discoveries:
        text = f"Only features that restate the {word} are linked to it, by {basis}."
    elif screen.is_study:
        text = f"{_strongest(screen)} {_tally(screen)} by {basis}."
    else:
        text = (
            f"{count} of {len(table.features)} features {'is' if count == 1 else 'are'} linked to "
            f"the {word} by {basis}."
        )
    if table.first_values:
        text = f"At each subject's first measured values, {text[:1].lower()}{text[1:]}"
    if unknown := len(table.values) - table.tested:
        text += f" It leaves out {unknown:,} for whom a covariate is unknown."
    if table.repeats_left_out:
        text += (
            " Some subjects have several rows; one of each was drawn for the test, leaving "
            f"{table.repeats_left_out:,} out."
        )
    return text


def _strongest(screen: Screen) -> str:
    told = [f"{each.title}, {_course(each)}" for each in screen.discoveries[:_HEADLINED]]
    opening = "Beyond what defines them, the" if screen.restating else "The"
    return f"{opening} {screen.table.group_word}s differ most in {'; in '.join(told)}."


def _course(evidence: Evidence) -> str:
    """How a feature runs, by the means of the two groups that lie furthest apart."""
    table, means = evidence.table, evidence.profile.means
    if np.isnan(means).sum() > len(means) - 2:
        return f"which is linked to the {table.group_word} ({evidence.direction})"
    ends = [int(np.nanargmin(means)), int(np.nanargmax(means))]
    first, last = sorted(ends) if table.staged else ends
    column = table.values[:, evidence.index]
    codes = np.unique(column[~np.isnan(column)])
    if len(codes) == 2:  # a mean of 1.3 on the codes 1 and 2 tells a reader nothing
        code = int(means[last] > means[first])
        shares = np.abs(means - codes[1 - code]) / np.ptp(codes)
        amounts = [f"{shares[first]:.0%} coded {codes[code]:g}", f"{shares[last]:.0%}"]
    else:
        amounts = [_rounded(means[end], np.ptp(means[ends])) for end in (first, last)]
    names = [table.groups[end].partition(" (")[0] or table.groups[end] for end in (first, last)]
    return f"from {amounts[0]} in “{names[0]}” to {amounts[1]} in “{names[1]}”"


def _rounded(value: float, gap: float) -> str:
    """With enough decimals for two figures of the gap."""
    return f"{value:,.{max(1 - int(np.floor(np.log10(gap or 1))), 0)}f}"


def _tally(screen: Screen) -> str:
    """With thousands of subjects most features pass, so the size of the links is the news."""
    count, tested = len(screen.discoveries), sum(not each.folded for each in screen.evidence)
    sizeable = sum(each.effect >= MODERATE_EFFECT for each in screen.discoveries)
    sizes = {0: "weakly", count: "moderately or strongly"}.get(
        sizeable, f"{sizeable} moderately or strongly and {count - sizeable} weakly"
    )
    return f"Of {tested} features, {count} {'is' if count == 1 else 'are'} linked, {sizes},"


def explained_text(screen: Screen) -> str | None:
    """The links that the covariates account for."""
    if not (explained := [each.title for each in screen.explained]):
        return None
    lead = "1 feature is" if len(explained) == 1 else f"{len(explained)} features are"
    return (
        f"{lead} linked only before adjusting for {screen.table.adjusted_for}: {_some(explained)}."
    )


def ranking_text(ranking: str, screen: Screen) -> str:
    group, subjects = screen.table.group_word, screen.table.subject_word
    no_model = ", with no model"
    return {
        "stage": f"Each feature by itself, on all {subjects}{_adjusted(screen) or no_model}. "
        f"The effect size runs from 0 (the {group}s do not differ) to 1 (the {group} decides the "
        "feature).",
        "decomposition": f"What the picked solution sees in the {subjects} it was fitted to: how "
        f"far its fitted means differ between {group}s, in standard deviations. This is no test, "
        "and it lists features even in pure noise.",
        "paper": f"The paper's recipe: the sum of the {PAPER_COLUMNS} heaviest columns of the "
        "feature factor. It depends on arbitrary signs and on each feature's level, and names "
        f"features even when the {group}s are shuffled. Rely only on those that are flagged.",
    }[ranking]


def restating_text(screen: Screen) -> str | None:
    if not (marked := [each.title for each in screen.restating]):
        return None
    lead = "1 feature defines or nearly restates"
    if len(marked) > 1:
        lead = f"{len(marked)} features define or nearly restate"
    word = screen.table.group_word
    return f"{lead} the {word}, so a link is no discovery (marked †): {_some(marked)}."


def folded_text(screen: Screen) -> str | None:
    """What is set aside under a study's ranking, as a heading."""
    restating = sum(each.folded and bool(each.restates) for each in screen.evidence)
    copies = sum(each.folded for each in screen.evidence) - restating
    parts = [
        f"{count} that {verb}{'s' if count == 1 else ''} {what}"
        for count, verb, what in [
            (restating, "restate", f"the {screen.table.group_word}"),
            (copies, "repeat", "another in other units"),
        ]
        if count
    ]
    return f"Set aside: {', and '.join(parts)}" if parts else None


def missed_text(findings: Findings) -> str | None:
    flagged, missed = findings.screen.discoveries, [each.evidence.title for each in findings.missed]
    if not flagged:
        return None
    differences = f"differences between {findings.screen.table.group_word}s"
    if not missed:
        return (
            "The picked solution misses no flagged feature: it reproduces at least "
            f"{MISSED_BELOW:.0%} of each one's {differences}."
        )
    matching = " Matching takes some differences out of the tensor on purpose."
    return (
        f"The picked solution misses {len(missed)} of the {len(flagged)} flagged, reproducing "
        f"under {MISSED_BELOW:.0%} of their {differences}: {_some(missed)}. Their flags stand, "
        "as the test does not use the solution."
    ) + (matching if findings.matched else "")


def stability_text(stability: Stability | None) -> str:
    if stability is None:
        return (
            f"How often each feature makes the decomposition's top {TOP_LIST}, and each component "
            "comes back, on fresh subsamples has not been measured for this solution."
        )
    features = (stability.in_top.mean(axis=0) > 0.5).sum()
    components = stability.comebacks > stability.repeats / 2
    text = (
        f"The subjects were drawn afresh and refitted {counted(stability.repeats, 'time')}. "
        "Components that came back in most refits: "
        f"{components.sum()} of {len(components)}. Features that made the top {TOP_LIST} in most "
        f"refits: {features}. On average {stability.overlap:.0%} of a fresh subsample was also in "
        "the first."
    )
    if stability.overlap > _FLATTERING:
        text += " With so much overlap, these figures flatter: new subjects would repeat less."
    return text


def profiles_text(screen: Screen) -> str:
    text = f"Means of all {screen.table.subject_word} with 95% intervals, in the recorded units."
    if screen.table.adjusted_for:
        text += (
            f" Filled marks are adjusted: every {screen.table.group_word} is given the whole "
            f"study's {screen.table.adjusted_for}. Open grey marks are the means as measured."
        )
    if any(evidence.coded_one_two for evidence in screen.evidence):
        text += " Mind codes: where 1 is yes and 2 is no, a lower mean is more yes."
    return text


def _adjusted(screen: Screen) -> str:
    return f", adjusted for {screen.table.adjusted_for}" if screen.table.adjusted_for else ""


def _some(titles: list[str], most: int = 4) -> str:
    names = "; ".join(titles[:most])
    return names if len(titles) <= most else f"{names}; and {len(titles) - most} more"
