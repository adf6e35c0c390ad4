"""Features over a study's visits, in their own units: by group, and for one subject."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from engine.analysis.components.cards import Card
from engine.analysis.features.over_time import modelled_values, visit_profile, visits_followed
from engine.analysis.features.regrouping import thirds_of
from engine.data.dataset import Dataset
from engine.figures.features import group_axis, profile_trace
from engine.figures.panels import panel_grid
from engine.figures.rows import row_names
from engine.figures.style import (
    NEGATIVE,
    NEUTRAL,
    POSITIVE,
    category_colour,
    ordered_colours,
    plain,
)
from engine.models import Components

_LEADERS = 3  # features under a card: one row of panels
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
    """One subject's measured values beside the model's, with those that it fills in marked.

    It ends at their last visit unless asked to go `beyond`, where the model only extrapolates.
    """
    dataset, visits = components.dataset, components.dataset.visits
    assert visits is not None
    count = len(visits.labels) if beyond else visits_followed(visits, subject)
    model, labels = modelled_values(components, subject)[:count], visits.labels[:count]
    hover = {
        "x": np.arange(count),
        "hovertext": [plain(label) for label in labels],
        "hovertemplate": "%{hovertext}<br>%{y:.4g}",
    }
    panels = []
    for f in features:
        measured = visits.values[subject, :count, f]
        filled = np.where(np.isnan(measured), model[:, f], np.nan)
        ring = {"color": POSITIVE, "symbol": "circle-open", "size": 8, "line": {"width": 1.5}}
        dot = {"color": NEGATIVE, "size": 8}
        panels.append([
            go.Scatter(hover, name="Model", y=model[:, f], mode="lines", line_color=NEUTRAL),
            go.Scatter(hover, name="Measured", y=measured, mode="markers", marker=dot),
            go.Scatter(hover, name="Filled in", y=filled, mode="markers", marker=ring),
        ])  # fmt: skip
    titles = row_names(dataset, 2)
    return panel_grid([titles[f] for f in features], panels, group_axis(labels))


def _means_figure(dataset: Dataset, features: Sequence[int], lines: list[_Line]) -> go.Figure:
    visits = dataset.visits
    assert visits is not None
    shifts = _SPREAD * (np.arange(len(lines)) - (len(lines) - 1) / 2) / len(lines)
    panels = [
        [
            profile_trace(visit_profile(visits, f, subjects), visits.labels, colour, True).update(
                name=plain(name, 40), x=np.arange(len(visits.labels)) + shift, error_y_width=0
            )
            for (name, colour, subjects), shift in zip(lines, shifts, strict=True)
        ]
        for f in features
    ]
    titles = row_names(dataset, 2)
    return panel_grid([titles[f] for f in features], panels, group_axis(visits.labels))
