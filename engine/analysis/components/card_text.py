"""A component in one plain sentence. It tells of associations, never of causes."""

from collections.abc import Sequence

from engine.analysis.features.grouped import GroupedTable
from engine.analysis.features.profiles import extremes, shape, strength
from engine.analysis.features.rank_test import RankTest
from engine.analysis.features.screen import Evidence
from engine.data.record import with_and

_NAMED = 3  # features in a sentence
_COURSES = {
    "rises": "grows with the stage",
    "falls": "fades with the stage",
    "rises unevenly": "mostly grows with the stage",
    "falls unevenly": "mostly fades with the stage",
    "U-shaped": "is weakest in the middle stages",
    "peaks mid-way": "is strongest in the middle stages",
}


def cohort_reading(
    together: Sequence[tuple[Evidence, float]],
    link: RankTest | None,
    table: GroupedTable,
    explained: bool,
    when: str = "",
) -> str:
    """`together` is the leading feature and those shown to move with it, with their loadings.

    `explained` says that it is linked to the groups only until the covariates are allowed for,
    and `when` is its course over any visits.
    """
    named = [_side(evidence, loading) for evidence, loading in together[:_NAMED]]
    if len(named) > 1:
        opening = f"These go together: {with_and(named)}"
    else:
        opening = f"Led by {named[0]}, with no other feature shown to move with it"
    if len(table.groups) < 2:
        return f"{opening}. {when}".strip()
    # With visits a score may mean a change, so "the pattern fades" would mislead.
    opening += f". {when} Its score" if when else "; the pattern"
    if explained:
        adjusted = f"after adjusting for {table.adjusted_for}"
        return f"{opening} has little or no link to the {table.group_word} {adjusted}."
    if link is None:
        return f"{opening} shows no clear link to the {table.group_word}."
    course = _COURSES.get(shape(link)) if table.staged else None
    return f"{opening} {course or _contrast(link, table.groups)}{_degree(link)}"


def few_subjects_reading(lead: Evidence, subjects: float) -> str:
    count = max(round(subjects), 1)
    who = "one subject" if count == 1 else f"about {count} subjects"
    return f"Rests on {who}, and most on {lead.title}, so it says little about the cohort."


def array_reading(
    peaks: Sequence[str], sign: float, link: RankTest | None, groups: list[str]
) -> str:
    """`peaks` names the component's largest entry in each mode, and `sign` is their product's."""
    level = "higher" if sign > 0 else "lower"
    opening = f"A high score means {level} values, most of all at {with_and(peaks)}"
    if link is not None:
        return f"{opening}; the score {_contrast(link, groups)}{_degree(link)}"
    return f"{opening}; it shows no clear link to the groups." if groups else f"{opening}."


def _side(evidence: Evidence, loading: float) -> str:
    """With 1 = yes and 2 = no, "lower wheezing" would be read the wrong way round."""
    title = evidence.title + evidence.mark
    if evidence.coded_one_two:
        return f"{title} coded {2 if loading > 0 else 1}"
    return f"{'higher' if loading > 0 else 'lower'} {title}"


def _contrast(link: RankTest, groups: list[str]) -> str:
    lowest, highest = extremes(link)
    return f"is most consistently high in {groups[highest]}, and low in {groups[lowest]}"


def _degree(link: RankTest) -> str:
    return f" (a {strength(link.effect)} association)."
