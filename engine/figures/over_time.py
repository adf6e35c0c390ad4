"""Features over a study's visits, in their own units: by group, and for one subject."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from engine.analysis.components.cards import Card
from engine.analysis.features.over_time import (
    SubjectLine,
    modelled_values,
    subject_line,
    visit_profile,
    visits_followed,
)
from engine.analysis.features.regrouping import thirds_of
from engine.data.dataset import Dataset
from engine.data.visits.occasions import occasions_of
from engine.figures.features import profile_trace
from engine.figures.panels import panel_grid
from engine.figures.rows import row_names
from engine.figures.style import (
    ACCENT,
    NEGATIVE,
    NEUTRAL,
    POSITIVE,
    category_colour,
    ordered_colours,
    plain,
)
from engine.figures.time_axis import time_axis
from engine.models import Components

_LEADERS = 3  # features under a card: one row of panels
_BAND = "rgba(128, 128, 128, 0.18)"  # shows on a light page and on a dark one
_SPREAD = 0.25  # of the step between visits, over which the groups' marks are fanned out

_Line = tuple[str, str, np.ndarray]  # a name, a colour and its subjects


def courses_figure(dataset: Dataset, features: Sequence[int]) -> go.Figure:
    """A panel a feature, with a line for each stage or group."""
    cohort = dataset.cohort
    assert cohort is not None
    count = len(cohort.stages)
    ordered = cohort.ordered and count > 1
    colours = ordered_colours(count) if ordered else [category_colour(g) for g in range(count)]
    names = cohort.stage_names if count > 1 else [""]
    lines = [(names[g], colours[g], cohort.stage_of == g) for g in range(count)]
    return _means_figure(dataset, features, lines)


def leaders_figure(card: Card, components: Components) -> go.Figure:
    """A component's leading features, among those who score low on it and those who score high."""
    third = thirds_of(components.score_matrix[:, card.number - 1])
    lines = [
        ("Lowest third of scores", NEGATIVE, third == 0),
        ("Middle", NEUTRAL, third == 1),
        ("Highest third", POSITIVE, third == 2),
    ]
    return _means_figure(components.dataset, card.patterns[0].indices[:_LEADERS].tolist(), lines)


def subject_figure(
    components: Components,
    subject: int,
    features: Sequence[int],
    beyond: bool = False,
) -> go.Figure:
    """One subject's measured values, the model's line and its band, and the values it fills in.

    It ends at their last visit unless asked to go `beyond`, where the model only extrapolates.
    """
    dataset, visits = components.dataset, components.dataset.visits
    assert visits is not None
    count = len(visits.labels) if beyond else visits_followed(visits, subject)
    own, axis = visits.of_subjects(np.array([subject])), time_axis(visits)
    occasions = occasions_of(own, dataset.tensor[[subject]])
    measured = visits.unscaled(occasions.values[0]) if own.has_occasions else own.values[0]
    due = occasions.visit_times(visits.planned_times)[0, :count]
    came = occasions.times[0, ~np.isnan(measured).all(axis=1)]
    line = subject_line(components, subject, due, came)
    filled = np.where(np.isnan(own.values[0]), modelled_values(components, subject), np.nan)[:count]
    hover = {"hovertemplate": "%{y:.4g}"}
    curve = hover | {"x": line.times / axis.length, "mode": "lines"}
    ring = {"color": POSITIVE, "symbol": "circle-open", "size": 8, "line": {"width": 1.5}}
    rings = hover | {"x": due / axis.length, "mode": "markers", "marker": ring}
    dot = {"color": NEGATIVE, "size": 8}
    dots = hover | {"x": occasions.times[0] / axis.length, "mode": "markers", "marker": dot}
    panels = [
        [
            *_band(line, f, curve),
            go.Scatter(curve, name="Model", y=line.values[:, f], line_color=NEUTRAL),
            go.Scatter(dots, name="Measured", y=measured[:, f]),
            go.Scatter(rings, name="Filled in", y=filled[:, f]),
        ]
        for f in features
    ]
    titles = row_names(dataset, 2)
    return panel_grid([titles[f] for f in features], panels, axis.layout)


def _band(line: SubjectLine, f: int, curve: dict[str, Any]) -> list[go.Scatter]:
    if line.lows is None or line.highs is None or line.means is None:
        return []
    edge = curve | {"name": "95% band", "line_width": 0}
    usual = {"color": ACCENT, "dash": "dot", "width": 1}
    return [
        go.Scatter(curve, name="Usual course", y=line.means[:, f], line=usual),
        go.Scatter(**edge | {"name": None}, y=line.lows[:, f], showlegend=False),
        go.Scatter(**edge, y=line.highs[:, f], fill="tonexty", fillcolor=_BAND),
    ]


def _means_figure(dataset: Dataset, features: Sequence[int], lines: list[_Line]) -> go.Figure:
    visits = dataset.visits
    assert visits is not None
    axis = time_axis(visits)
    shifts = _SPREAD * (np.arange(len(lines)) - (len(lines) - 1) / 2) / len(lines)
    shifts *= np.diff(visits.planned_times).min() / axis.length
    panels = [
        [
            profile_trace(visit_profile(visits, f, subjects), visits.labels, colour, True).update(
                name=plain(name, 40), x=axis.places + shift, error_y_width=0
            )
            for (name, colour, subjects), shift in zip(lines, shifts, strict=True)
        ]
        for f in features
    ]
    titles = row_names(dataset, 2)
    return panel_grid([titles[f] for f in features], panels, axis.layout)
