"""The top features as signed bars, and their profiles across the stages."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from engine.analysis.features.findings import Finding
from engine.analysis.features.grouped import GroupedTable
from engine.analysis.features.profiles import Profile
from engine.analysis.features.screen import Evidence
from engine.figures.panels import panel_grid
from engine.figures.style import ACCENT, NEGATIVE, NEUTRAL, POSITIVE, index_ticks, plain, styled

_AXES = {
    "stage": "Effect size (η)",
    "decomposition": "Spread of the fitted means, in standard deviations",
    "paper": "Sum of the six heaviest columns",
}
_BESIDE = 0.18  # of the step between groups, so that two marks never hide each other


def ranking_figure(findings: Sequence[Finding], ranking: str, table: GroupedTable) -> go.Figure:
    """One bar a feature, best at the top. Grey bars did not pass the univariate test."""
    figure = go.Figure()
    kinds = [_kind(finding, table) for finding in findings]
    for name, colour in dict.fromkeys(kinds):
        places = [place for place, kind in enumerate(kinds) if kind[0] == name]
        figure.add_bar(
            name=name,
            orientation="h",
            y=places,
            x=[findings[place].score(ranking) for place in places],
            width=0.72,
            marker_color=colour,
            text=[_code_note(findings[place]) for place in places],
            textfont_size=11,
            insidetextanchor="start",
            hovertext=[_hover(findings[place]) for place in places],
            hovertemplate="%{hovertext}<br>%{x:.3f}<extra></extra>",
        )
    if ranking == "stage" and table.adjusted_for:
        figure.add_scatter(
            name="Unadjusted",
            y=list(range(len(findings))),
            x=[_unadjusted_score(finding.evidence) for finding in findings],
            mode="markers",
            marker={"symbol": "line-ns", "size": 17, "line": {"color": NEUTRAL, "width": 3}},
            hovertemplate="Unadjusted %{x:.3f}<extra></extra>",
        )
    signed = table.staged and ranking != "paper"
    hint = "<br>← lower in later stages · higher in later stages →" if signed else ""
    figure.update_xaxes(title=_AXES[ranking] + hint, zeroline=True, zerolinecolor=NEUTRAL)
    figure.update_yaxes(
        tickmode="array",
        tickvals=list(range(len(findings))),
        ticktext=[_tick(finding) for finding in findings],
        range=[len(findings) - 0.4, -0.6],
        showgrid=False,
        zeroline=False,
    )
    legend = {"orientation": "h", "y": 1, "yanchor": "bottom", "x": 1, "xanchor": "right"}
    figure.update_layout(barmode="overlay", showlegend=True, legend=legend)
    return styled(figure, height=130 + 25 * len(findings))


def profiles_figure(
    findings: Sequence[Finding], table: GroupedTable, columns: int = 3
) -> go.Figure:
    """A small panel a feature: its mean in each stage, with 95% intervals, in its own units."""
    panels = []
    for finding in findings:
        evidence, colour = finding.evidence, _kind(finding, table)[1]
        panels.append([profile_trace(evidence.profile, table.groups, colour, table.staged)])
        if evidence.unadjusted:
            panels[-1].append(unadjusted_trace(evidence.unadjusted.profile, table.groups))
    titles = [each.evidence.title + each.evidence.mark for each in findings]
    return panel_grid(titles, panels, group_axis(table.groups), columns)


def profile_trace(profile: Profile, groups: list[str], colour: str, joined: bool) -> go.Scatter:
    """Means with their intervals, joined where the groups have an order."""
    numbers = zip(profile.sizes, profile.means, profile.lows, profile.highs, strict=True)
    hover = [
        f"{plain(group)}, n = {size:,}<br>Mean {mean:.4g} (95% interval {low:.4g} to {high:.4g})"
        f"<br>Median {median:.4g}"
        for group, median, (size, mean, low, high) in zip(
            groups, profile.medians, numbers, strict=True
        )
    ]
    return go.Scatter(
        x=np.arange(len(groups)),
        y=profile.means,
        error_y={
            "array": profile.highs - profile.means,
            "arrayminus": profile.means - profile.lows,
            "thickness": 1.2,
            "width": 3,
        },
        mode="lines+markers" if joined else "markers",
        marker_color=colour,
        line={"color": colour, "width": 1.5},
        hovertext=hover,
        hoverinfo="text",
        showlegend=False,
    )


def unadjusted_trace(profile: Profile, groups: list[str]) -> go.Scatter:
    """The means as measured, to stand beside the adjusted ones."""
    return go.Scatter(
        x=np.arange(len(groups)) + _BESIDE,
        y=profile.means,
        mode="markers",
        marker={"symbol": "circle-open", "color": NEUTRAL, "line": {"width": 1.5}},
        hovertext=[plain(group) for group in groups],
        hovertemplate="%{hovertext}<br>Unadjusted mean %{y:.4g}<extra></extra>",
        showlegend=False,
    )


def group_axis(groups: list[str]) -> dict[str, Any]:
    """Stage names short enough for a small panel; the hover text has them whole."""
    ticks = index_ticks(groups, most=12)
    short = [group.partition(" (")[0] for group in groups]
    names = short if len(set(short)) == len(groups) else groups
    ticks["ticktext"] = [plain(names[place], 14) for place in ticks["tickvals"]]
    return ticks | {
        "range": [-0.5, len(groups) - 0.5],
        "tickangle": -40,
        "tickfont": {"size": 11},
        "showgrid": False,
        "zeroline": False,
    }


def _kind(finding: Finding, table: GroupedTable) -> tuple[str, str]:
    evidence = finding.evidence
    if not evidence.flagged:
        return "Not flagged", NEUTRAL
    if not table.staged:
        return "Flagged", POSITIVE
    if evidence.direction.startswith("rises"):
        return "Flagged: rises", POSITIVE
    if evidence.direction.startswith("falls"):
        return "Flagged: falls", NEGATIVE
    return "Flagged: no one direction", ACCENT


def _unadjusted_score(evidence: Evidence) -> float:
    before = evidence.unadjusted or evidence
    return before.sign * before.effect


def _code_note(finding: Finding) -> str:
    """With 1 = yes and 2 = no, a bar to the left would be read the wrong way round."""
    code = finding.evidence.later_code
    return f"code {code} grows commoner" if code else ""


def _hover(finding: Finding) -> str:
    return f"{plain(finding.evidence.title, 120)}<br>{plain(finding.evidence.direction)}"


def _tick(finding: Finding) -> str:
    return plain(finding.evidence.title, 60) + finding.evidence.mark
