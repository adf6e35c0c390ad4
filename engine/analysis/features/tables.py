"""The findings as tables, for the page, the report and the spreadsheets."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.analysis.features.attrition import Attrition
from engine.analysis.features.change_text import estimate_text
from engine.analysis.features.changes import Change, Difference
from engine.analysis.features.findings import Finding
from engine.analysis.features.model_links import TOP_LIST
from engine.analysis.features.screen import Evidence
from engine.packing import fields_of


class Column(NamedTuple):
    heading: str
    meaning: str
    form: str = ""  # a number's format


COLUMNS = {
    "flagged": Column(
        "Flagged", "It passes the univariate test, with false discoveries controlled."
    ),
    "direction": Column("Direction", "How its values run from the first stage to the last."),
    "effect_size": Column(
        "Effect size", "η, on ranks. Under 0.2 is weak; from 0.4, strong.", ".2f"
    ),
    "unadjusted_effect_size": Column("Unadjusted", "The effect size with no covariates.", ".2f"),
    "q_value": Column("q-value", "The lowest false discovery rate that would flag it."),
    "link": Column("Fitted link", "The spread of its fitted means, in standard deviations.", ".2f"),
    "captured": Column(
        "Reproduced", "The share of its differences in means that the solution holds.", ".0%"
    ),
    "components": Column("Components", "Those that hold most of its fitted values, largest first."),
    "stability": Column(
        f"In top {TOP_LIST}",
        f"The share of fresh subsamples whose refitted decomposition put it in the top {TOP_LIST}.",
        ".0%",
    ),
    "paper_score": Column("Sum of loadings", "Over the six heaviest components.", ".2f"),
}
_SHOWN = {
    "stage": [
        "flagged", "direction", "effect_size", "unadjusted_effect_size", "q_value", "components",
        "stability",
    ],
    "decomposition": ["link", "captured", "components", "stability", "flagged"],
    "paper": ["paper_score", "components", "flagged"],
}  # fmt: skip


def shown_table(findings: Sequence[Finding], ranking: str) -> pd.DataFrame:
    """The columns that a reader of one ranking needs, between a title and a note."""
    table = feature_table(findings).filter(_SHOWN[ranking]).dropna(axis="columns", how="all")
    if "q_value" in table:
        table["q_value"] = [q_text(q) for q in table["q_value"]]
    titles = [each.evidence.title + each.evidence.mark for each in findings]
    table.insert(0, "Feature", titles)
    return table.assign(Note=[_note(finding) for finding in findings])


def q_text(q: float) -> str | None:
    return None if np.isnan(q) else f"{q:.3f}" if q >= 0.001 else "<0.001"


def _note(finding: Finding) -> str:
    evidence = finding.evidence
    code, before = evidence.later_code, evidence.unadjusted
    notes = {
        "missed by this solution": finding.missed,
        f"coded 1/2: more {code}s in later stages": code,
        "flagged only before adjusting": before and before.flagged and not evidence.flagged,
        evidence.restates: evidence.restates,
        f"the same measure as {evidence.same_as}": evidence.same_as,
    }
    return "; ".join(note for note, applies in notes.items() if applies)


def change_table(changes: Sequence[Change]) -> pd.DataFrame:
    """Drift over the visits, under the headings that a reader sees."""
    table = pd.DataFrame(
        {
            "Feature": each.title,
            "Drift": each.direction,
            "Change (SD)": round(each.size, 2),
            "q-value": q_text(each.q_value),
            "Groups differ (q)": q_text(each.group_q_value),
            **_difference_cells(each.difference),
            "Subjects": each.subjects,
        }
        for each in changes
    )
    return table.dropna(axis="columns", how="all")


def change_records(changes: Sequence[Change]) -> list[dict[str, Any]]:
    """The same for programs, with None for what could not be estimated."""
    return [
        {
            "name": each.name,
            "subjects": each.subjects,
            "drift": each.direction,
            "drift_size": None if np.isnan(each.size) else each.size,
            "drift_q_value": each.q_value,
            "differs": bool(each.differs),
            "q_value": None if np.isnan(each.group_q_value) else each.group_q_value,
            "difference": each.difference and _difference_record(each.difference),
        }
        for each in changes
    ]


def change_export(changes: Sequence[Change]) -> pd.DataFrame:
    table = pd.json_normalize(change_records(changes), sep="_")
    return table.drop(columns="difference", errors="ignore")


def _difference_record(found: Difference) -> dict[str, Any]:
    estimates = {"mean": found.mean, "at_end": found.at_end}
    keys = "estimate", "low", "high"
    return fields_of(found) | {
        k: dict(zip(keys, each, strict=True)) for k, each in estimates.items()
    }


def _difference_cells(found: Difference | None) -> dict[str, str]:
    if found is None:
        return {}
    return {
        "Compared": f"{found.group} against {found.reference}",
        "Mean difference in change": estimate_text(found.mean, found.is_ratio),
        "At the end": estimate_text(found.at_end, found.is_ratio),
    }


def attrition_table(attrition: Attrition) -> pd.DataFrame:
    """A row for each group and visit. It is blank where under five remain, or have just left."""
    dropout = attrition.dropout
    return pd.DataFrame(
        {
            "group": name,
            "visit": visit,
            "remaining": np.round(share * dropout.sizes[name]),
            "share": share,
        }
        for name, shares in dropout.remaining.items()
        for visit, share in zip(dropout.visits, shares, strict=True)
    )


def feature_table(findings: Sequence[Finding]) -> pd.DataFrame:
    """One row a feature: the univariate test's columns, then the decomposition's."""
    return pd.DataFrame(
        {
            "name": each.evidence.name,
            "label": each.evidence.label,
            "flagged": each.evidence.flagged,
            "direction": each.evidence.direction,
            "effect_size": each.evidence.effect,
            "p_value": each.evidence.p_value,
            "q_value": each.evidence.q_value,
            "restates_stage": each.evidence.restates,
            "decomposition_rank": each.model_rank or np.nan,
            "link": each.link,
            "captured": each.captured,
            "missed": each.missed,
            "components": ", ".join(str(component + 1) for component in each.components),
            "stability": np.nan if each.stability is None else each.stability,
            "paper_score": each.paper_score,
        }
        | _study_columns(each.evidence)
        for each in findings
    )


def _study_columns(evidence: Evidence) -> dict[str, object]:
    columns: dict[str, object] = {"same_as": evidence.same_as} if evidence.same_as else {}
    if before := evidence.unadjusted:
        columns |= {
            "adjusted_for": evidence.table.adjusted_for,
            "unadjusted_flagged": before.flagged,
            "unadjusted_effect_size": before.effect,
            "unadjusted_q_value": before.q_value,
        }
    return columns


def profile_table(findings: Sequence[Finding], groups: list[str]) -> pd.DataFrame:
    """One row for each feature and stage, in the feature's own units."""
    return pd.DataFrame(
        {
            "name": evidence.name,
            "label": evidence.label,
            "stage": group,
            "n": evidence.profile.sizes[g],
            "mean": evidence.profile.means[g],
            "low": evidence.profile.lows[g],
            "high": evidence.profile.highs[g],
            "median": evidence.profile.medians[g],
        }
        | ({"unadjusted_mean": evidence.unadjusted.profile.means[g]} if evidence.unadjusted else {})
        for evidence in (each.evidence for each in findings)
        for g, group in enumerate(groups)
    )
