"""Forest plots, curves of survival with numbers at risk, and an outcome's average by group."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb, unlabel_rgb

from engine.analysis.components.restating import MARK
from engine.analysis.inference import p_text
from engine.analysis.outcomes.analysis import OutcomeAnalysis
from engine.analysis.outcomes.dropout import Dropout
from engine.analysis.outcomes.effects import Effects
from engine.analysis.outcomes.groups import Comparison
from engine.analysis.outcomes.link_text import marked_names
from engine.analysis.replication.cohorts import Replication
from engine.data.record import FEWEST_PEOPLE
from engine.data.study import Outcome
from engine.figures import style
from engine.figures.style import plain, styled
from engine.figures.time_axis import time_axis

_ROW, _RISK_ROW, _CURVES = 26, 20, 320  # heights, in pixels
_NAME_LENGTH = 60  # characters, which leaves room for the plot
_BESIDE = 0.28  # of a row: how far a second effect stands below the first
_MOST_BANDS = 4  # with more curves than this, their intervals hide each other
_MOST_TICKS = 8  # each has a column of numbers at risk under it
_RATIO_TICKS = [0.01, 0.1, 0.2, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 20, 100]
_NARROW = [0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.5]  # ticks, where no interval reaches further


def forest_figure(
    effects: Effects,
    names: Sequence[str],
    unit: str = "per SD",
    beside: tuple[str, Effects] | None = None,
    order: Sequence[int] | np.ndarray | None = None,
    shapes: Mapping[int, str] | None = None,
) -> go.Figure:
    """Effects with their intervals, strongest first. `beside` adds others under them, and `shapes`
    names the links that are no straight line."""
    shapes = shapes or {}
    bent = np.isin(np.arange(len(names)), list(shapes))
    straight, unlinked = effects.flagged & ~bent, ~(effects.flagged | bent)
    order = effects.order if order is None else np.asarray(order)
    rows, is_ratio = np.arange(len(order)), effects.kind != "number"
    figure = go.Figure()
    if beside:
        figure.add_scatter(
            x=beside[1].estimate[order], y=rows + _BESIDE, name=beside[0], mode="markers",
            marker={"symbol": "circle-open", "color": style.NEUTRAL, "size": 6},
            error_x=_arms(beside[1], order) | {"color": style.NEUTRAL, "thickness": 0.7},
            hovertext=[beside[1].text(index) for index in order], hoverinfo="text+name",
        )  # fmt: skip
    risk = " risk" if is_ratio else ""
    for name, colour, chosen in (
        (f"Higher{risk}", style.POSITIVE, straight & (effects.coefficient > 0)),
        (f"Lower{risk}", style.NEGATIVE, straight & (effects.coefficient < 0)),
        ("Not a straight line", style.ACCENT, bent),
        ("No clear link", style.NEUTRAL, unlinked & ~np.isnan(effects.coefficient)),
    ):
        own = order[chosen[order]]
        figure.add_scatter(
            x=effects.estimate[own], y=rows[chosen[order]], name=name, mode="markers",
            marker={"color": colour, "size": 9}, error_x=_arms(effects, own) | {"color": colour},
            hovertext=[f"{plain(names[i])}<br>adjusted {p_text(effects.q[i])}" for i in own],
            hoverinfo="text",
        )  # fmt: skip
    # The figures stand on an axis of their own, which Plotly draws only if a trace uses it.
    figure.add_scatter(x=[None], y=[0], yaxis="y2", showlegend=False)
    axis = {"tickvals": rows, "range": [len(rows) - 0.4, -0.6], "zeroline": False}
    figure.update_layout(
        yaxis=axis | {"ticktext": [plain(names[index], _NAME_LENGTH) for index in order]},
        yaxis2=axis | {"ticktext": [shapes.get(index) or effects.text(index) for index in order]},
        xaxis_title=f"{effects.name.capitalize()} {plain(unit)}, with 95% interval",
        legend={"orientation": "h", "y": 1, "yanchor": "bottom"},
    )
    figure.update_layout(yaxis2={"overlaying": "y", "side": "right", "showgrid": False})
    if is_ratio:
        is_narrow = not (np.abs(effects.coefficient) + effects.margin > np.log(_NARROW[-1])).any()
        figure.update_xaxes(type="log", tickvals=_NARROW if is_narrow else _RATIO_TICKS)
    figure.add_vline(x=int(is_ratio), line={"color": style.NEUTRAL, "width": 1})
    return styled(figure, height=110 + _ROW * len(rows))


def links_figure(
    found: OutcomeAnalysis, names: Sequence[str], with_stage: bool = False
) -> go.Figure:
    """Each component's effect together with the others, above its effect alone."""
    together = found.together_beyond_stage if with_stage else found.together
    alone = found.beyond_stage if with_stage else found.effects
    linked = found.linked_beyond_stage if with_stage else found.linked
    shapes = {r: bend.shape for r, bend in found.bends.items() if linked[r]}
    room = _NAME_LENGTH - len(MARK)
    names = marked_names(found, [n if len(n) <= room else f"{n[: room - 1]}…" for n in names])
    return forest_figure(together, names, "per SD", ("Alone", alone), found.order, shapes)


def stage_figure(found: OutcomeAnalysis) -> go.Figure:
    """Each stage's adjusted effect, against the reference stage."""
    (effects, reference), names = found.stage_effects, found.cohort.stage_names
    others = [stage for stage in range(len(names)) if stage != reference]
    return forest_figure(effects, names, f"against {names[reference]}", order=others)


def replication_figure(found: Replication) -> go.Figure:
    """The second cohort's joint effects on the outcome, beside the first's and in their order."""
    assert found.outcome
    first, unit = found.outcome.first, "in the second cohort, per SD of the first"
    return forest_figure(
        found.outcome.second, found.names, unit, ("First cohort", first), first.order
    )


def comparison_figure(comparison: Comparison, outcome: Outcome, ordered: bool = True) -> go.Figure:
    """Curves for survival; otherwise each group's share with the event, or mean."""
    count = max((group.index for group in comparison.groups), default=0) + 1
    palette = style.ordered_colours(count) if ordered else map(style.category_colour, range(count))
    colours = np.array(list(palette))[[group.index for group in comparison.groups]].tolist()
    draw = _curves if comparison.kind == "survival" else _averages
    return draw(comparison, outcome, colours)


def dropout_figure(dropout: Dropout) -> go.Figure:
    figure, axis = go.Figure(), time_axis(dropout.study)
    for name, shares in dropout.remaining.items():
        label = f"{style.plain(name, 40)} ({dropout.sizes[name]:,})"
        figure.add_scatter(
            x=axis.places, y=shares, name=label, mode="lines+markers", connectgaps=True
        )
    figure.update_xaxes(axis.layout)
    figure.update_yaxes(title="Seen at this visit or later", tickformat=".0%", range=[0, 1.05])
    return styled(figure.update_layout(showlegend=True, hovermode="x unified"), height=_CURVES)


def _arms(effects: Effects, indices: np.ndarray) -> dict[str, object]:
    middle = effects.estimate[indices]
    above, below = effects.high[indices] - middle, middle - effects.low[indices]
    return {"array": above, "arrayminus": below, "width": 0}


def _curves(comparison: Comparison, outcome: Outcome, colours: list[str]) -> go.Figure:
    figure, times, groups = go.Figure(), comparison.times, comparison.groups
    ticks = _round_times(times[0], times[-1])
    for row, (group, colour) in enumerate(zip(groups, colours, strict=True)):
        name, drawn = plain(group.name, _NAME_LENGTH), np.isfinite(group.low)
        if len(groups) <= _MOST_BANDS:
            red, green, blue = hex_to_rgb(colour) if colour[0] == "#" else unlabel_rgb(colour)
            figure.add_scatter(
                x=np.append(times[drawn], times[drawn][::-1]),
                y=np.append(group.low[drawn], group.high[drawn][::-1]),
                mode="none", fill="toself", fillcolor=f"rgba({red},{green},{blue},0.15)",
                hoverinfo="skip", showlegend=False, legendgroup=name,
            )  # fmt: skip
        figure.add_scatter(
            x=times, y=group.estimate, name=name, legendgroup=name, mode="lines",
            line_color=colour, customdata=np.c_[group.low, group.high],
            hovertemplate="%{y:.1%} (%{customdata[0]:.1%} to %{customdata[1]:.1%})",
        )  # fmt: skip
        few = f"<{FEWEST_PEOPLE}"
        figure.add_scatter(
            x=ticks, y=[row] * len(ticks), yaxis="y2", mode="text", cliponaxis=False,
            text=[few if 0 < n < FEWEST_PEOPLE else f"{n:,}" for n in group.at_risk(ticks)],
            hoverinfo="skip", showlegend=False,
        )  # fmt: skip
    title = "Cumulative incidence" if comparison.is_incidence else "Free of the event"
    table = _RISK_ROW * (len(groups) + 1)
    split, margin = table / (table + _CURVES), 0.04 * (times[-1] - times[0])
    figure.update_layout(
        xaxis={
            "title": plain(outcome.time_unit.capitalize() or outcome.time_name),
            "anchor": "y2", "tickvals": ticks, "range": [times[0] - margin, times[-1] + margin],
            "zeroline": False, "hoverformat": ",.4~r",
        },
        yaxis={"title": title, "tickformat": ".0%", "domain": [split + 0.03, 1]},
        yaxis2={
            "domain": [0, split], "range": [len(groups) - 0.5, -1.5], "fixedrange": True,
            "tickvals": list(range(-1, len(groups))), "showgrid": False, "zeroline": False,
            "ticktext": ["<b>At risk</b>", *(plain(group.name, 32) for group in groups)],
        },
        hovermode="x unified",
    )  # fmt: skip
    return styled(figure, height=table + _CURVES + 90)


def _averages(comparison: Comparison, outcome: Outcome, colours: list[str]) -> go.Figure:
    figure, is_share = go.Figure(), comparison.kind == "binary"
    for row, (group, colour) in enumerate(zip(comparison.groups, colours, strict=True)):
        arms = {"array": group.high - group.estimate, "arrayminus": group.estimate - group.low}
        figure.add_scatter(
            x=group.estimate, y=[row], mode="markers", marker={"color": colour, "size": 10},
            error_x=arms | {"width": 0}, hoverinfo="x", showlegend=False,
        )  # fmt: skip
    labels = [
        f"{plain(each.name, _NAME_LENGTH)} (n = {each.subjects:,})" for each in comparison.groups
    ]
    figure.update_yaxes(
        tickvals=list(range(len(labels))), ticktext=labels, autorange="reversed", zeroline=False
    )
    title = f"{'Share with' if is_share else 'Mean'} {plain(outcome.label or outcome.name)}"
    figure.update_xaxes(title=title, tickformat=".0%" if is_share else None)
    return styled(figure, height=130 + _ROW * len(labels))


def _round_times(first: float, last: float) -> np.ndarray:
    """The start, and round times after it that leave room for the numbers at risk."""
    span = (last - first) or 1.0
    steps = 10 ** np.floor(np.log10(span / _MOST_TICKS)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(span / steps <= _MOST_TICKS)]
    later = np.arange(np.ceil(first / step + 0.5), last // step + 1) * step
    return np.append(first, later)
