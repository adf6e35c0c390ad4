"""Which components are linked to the outcome, in sentences and in a table."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from engine.analysis.components.restating import MARK
from engine.analysis.outcomes.analysis import BORROWED, UNCONFIRMED, OutcomeAnalysis
from engine.data.record import counted, with_and

if TYPE_CHECKING:
    import pandas as pd

_MOST_NAMED = 3  # components in one sentence


def quoted(names: Sequence[str]) -> str:
    """As in "“A”, “B”, “C” and 2 more"."""
    told = [f"“{name}”" for name in names]
    if len(told) > _MOST_NAMED + 1:
        told[_MOST_NAMED:] = [f"{len(told) - _MOST_NAMED} more"]
    return with_and(told)


def marked_names(found: OutcomeAnalysis, names: Sequence[str]) -> list[str]:
    return [name + MARK if found.restating[r] else name for r, name in enumerate(names)]


def joint_terms(found: OutcomeAnalysis, with_stage: bool = False) -> str:
    """As in "age, sex and the other components"; empty if there is nothing to adjust for."""
    terms = found.adjusted_for.rsplit(" and ", 1)
    terms += [f"the {found.stage_noun}"] if with_stage else []
    terms += ["the other components"] if len(found.restating) > 1 else []
    return with_and([term for term in terms if term])


def link_sentence(found: OutcomeAnalysis, names: Sequence[str]) -> str:
    """The strongest link that the stage does not account for, and then the rest."""
    if np.isnan(found.effects.coefficient).all():
        return f"No component's link to {found.title} could be estimated."
    bent = [r for r in found.bends if r != found.leader][:_MOST_NAMED]
    sentences = [
        _lead(found, names),
        _tally(found),
        _level_or_change(found),
        *(f"“{names[r]}” has a link that is {_bend(found, r)}." for r in bent),
        *_only_alone(found, names),
    ]
    return " ".join(filter(None, sentences))


def card_sentence(found: OutcomeAnalysis, names: Sequence[str], r: int) -> str:
    """What a component's card says of the outcome; empty where there is no estimate."""
    alone, verdict = found.effects, found.verdicts[r]
    if np.isnan(alone.coefficient[r]):
        return ""
    if r in found.bends:
        return f"Its link to {found.title} is {_bend(found, r)}."
    if verdict == BORROWED:
        claim = f"Its link to {found.title} is largely borrowed from “{names[found.lenders[r]]}”"
    elif verdict == UNCONFIRMED:
        claim = f"Its link to {found.title} is not confirmed beside the other components"
    else:
        claim = f"It {'is linked' if found.linked[r] else 'has no clear link'} to {found.title}"
    return (
        f"{claim}: {alone.name} per SD {found.together.text(r)} together with the others, and "
        f"{alone.text(r)} alone."
    )


def forest_caption(found: OutcomeAnalysis, with_stage: bool = False) -> str:
    terms = joint_terms(found, with_stage)
    text = f"Filled marks and the figures are adjusted for {terms}." if terms else "Unadjusted."
    text += (
        " Open circles show each component alone, without the others. Coloured links hold with "
        "under a 5% chance that any of them is false, which asks more than one interval does."
    )
    if found.restating.any():
        text += f" † marks a component that restates the {found.stage_noun}."
    return text


def effect_table(found: OutcomeAnalysis, names: Sequence[str]) -> "pd.DataFrame":
    """A row a component, strongest first, with effects per SD: alone, and then together."""
    import pandas as pd

    table = {"component": np.arange(len(names)) + 1, "name": np.array(names, object)}
    alone, joint = found.effects, found.together
    table |= {alone.name.replace(" ", "_"): alone.estimate, "low": alone.low, "high": alone.high}
    table |= {"p_value": alone.p, "q_value": alone.q, "unadjusted": found.unadjusted.estimate}
    if found.has_stages:
        more = found.beyond_stage
        table |= {"with_stage": more.estimate, "with_stage_low": more.low}
        table |= {"with_stage_high": more.high, "with_stage_q_value": more.q}
    table |= {"together": joint.estimate, "together_low": joint.low, "together_high": joint.high}
    table |= {"together_p_value": joint.p, "together_holm_p_value": joint.q}
    if found.has_stages:
        more = found.together_beyond_stage
        table |= {"together_with_stage": more.estimate, "together_with_stage_low": more.low}
        table |= {"together_with_stage_high": more.high}
    table |= {"linked": found.linked, "verdict": np.array(verdict_cells(found), object)}
    table |= {"restates_stage": found.restating}
    return pd.DataFrame(table).iloc[found.order].reset_index(drop=True)


def shown_table(found: OutcomeAnalysis, names: Sequence[str]) -> "pd.DataFrame":
    """The same in brief, to be read."""
    import pandas as pd

    names, verdicts = marked_names(found, names), verdict_cells(found)
    rows = [
        (r + 1, names[r], found.together.text(r), found.effects.text(r), verdicts[r])
        for r in found.order
    ]
    together = f"{found.effects.name.capitalize()} per SD, together"
    return pd.DataFrame(rows, columns=["No.", "Component", together, "Alone", "Verdict"])


def verdict_cells(found: OutcomeAnalysis) -> list[str]:
    return [
        f"{verdict} from no. {found.lenders[r] + 1}" if verdict == BORROWED else verdict
        for r, verdict in enumerate(found.verdicts)
    ]


def _lead(found: OutcomeAnalysis, names: Sequence[str]) -> str:
    if (r := found.leader) is None:
        return ""
    opening, size = "The", f"whose {found.effects.name} per SD is {found.together.text(r)}"
    if found.has_stages and not found.news[r]:
        opening = f"No component clearly adds to what the {found.stage_noun} says. The"
    elif found.has_stages:
        opening = f"Beyond what the {found.stage_noun} says, the"
        size += f", or {found.together_beyond_stage.text(r)} within a {found.stage_noun}"
    if r in found.bends:
        size = f"which is {_bend(found, r)}"
    name = f"“{names[r]}”{MARK if found.restating[r] else ''}"
    return f"{opening} strongest link to {found.title} is that of {name}, {size}."


def _tally(found: OutcomeAnalysis) -> str:
    after = f" after adjusting for {terms}" if (terms := joint_terms(found)) else ""
    count, total = int(found.linked.sum()), counted(len(found.linked), "component")
    if not count:
        return f"No component is clearly linked to {found.title}{after}."
    text = (
        f"In all, {count} of {total} {'is' if count == 1 else 'are'} linked to {found.title}{after}"
    )
    if found.has_stages:
        remaining = np.sum(found.linked_beyond_stage) or "none"
        text += f", and {remaining} also after adjusting for the {found.stage_noun}"
    return f"{text}."


def _level_or_change(found: OutcomeAnalysis) -> str:
    """Where the components are of both kinds, and some are linked."""
    kinds, what = np.array(found.kinds), "risk" if found.outcome.kind != "number" else "link"
    if len(set(found.kinds)) < 2:
        return ""
    if np.isnan(found.together.coefficient[kinds == "change"]).all():
        return "By the landmark nobody has shown a change, so only levels are judged."
    return {
        frozenset(["level"]): f"Level carries the {what}; change adds nothing clear to it.",
        frozenset(["change"]): f"Change carries the {what}; level adds nothing clear to it.",
        frozenset(["level", "change"]): f"Level and change each carry some of the {what}.",
    }.get(frozenset(kinds[found.linked].tolist()), "")


def _bend(found: OutcomeAnalysis, r: int) -> str:
    bend = found.bends[r]
    figure = "difference" if bend.ends.kind == "number" else bend.ends.name
    return (
        f"{bend.shape}: against middling scores, the {figure} is {bend.ends.text(0)} in the "
        f"lowest fifth and {bend.ends.text(1)} in the highest"
    )


def _only_alone(found: OutcomeAnalysis, names: Sequence[str]) -> list[str]:
    def having(verdict: str) -> list[int]:
        return [int(r) for r in found.effects.order if found.verdicts[r] == verdict]

    sentences = []
    if borrowed := having(BORROWED):
        lenders = list(dict.fromkeys(names[found.lenders[r]] for r in borrowed))
        source = f"the correlated “{lenders[0]}”" if len(lenders) == 1 else "correlated components"
        named = quoted([names[r] for r in borrowed])
        links = f"link of {named} is" if len(borrowed) == 1 else f"links of {named} are"
        sentences.append(f"The {links} largely borrowed from {source}.")
    if unsure := having(UNCONFIRMED):
        first = f"“{names[unsure[0]]}”, at {found.effects.text(unsure[0])},"
        who = f"{first} is" if len(unsure) == 1 else f"{first} and {len(unsure) - 1} more are"
        sentences.append(f"{who} linked alone, but not confirmed beside the other components.")
    return sentences
