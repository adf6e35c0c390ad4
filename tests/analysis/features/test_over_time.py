"""A simulated study with visits: drift, other groups, cards, and one subject."""

import numpy as np
import pandas as pd
import pytest

from engine.analysis.components.cards import component_cards
from engine.analysis.features.changes import find_changes
from engine.analysis.features.over_time import visit_profile
from engine.analysis.features.regrouping import groupings, regrouped
from engine.analysis.features.screen import screen_features
from engine.data import ReadOptions, read_dataset
from engine.figures.over_time import leaders_figure, subject_figure
from engine.models import components_of
from tests.analysis.features.examples import solution_of

SUBJECTS, MONTHS = 120, np.array([0, 6, 12, 24])
RNG = np.random.default_rng(0)
TREATED = np.arange(SUBJECTS) % 2
PACE, FRAILTY = TREATED + RNG.normal(0, 0.5, SUBJECTS), RNG.normal(size=SUBJECTS)


@pytest.fixture(scope="module")
def table():
    """No stage. The frail leave early, and nobody's frailty changes."""
    rng = np.random.default_rng(1)
    who, month = np.repeat(np.arange(SUBJECTS), 4), np.tile(MONTHS, SUBJECTS)
    trends = {"walk": PACE[who] * month / 12, "grip": PACE[who] * month / 12, "frail": FRAILTY[who]}
    columns = {name: 50 + 3 * each + rng.normal(size=len(who)) for name, each in trends.items()}
    arm = np.where(who < 3, None, np.where(TREATED[who], "drug", "placebo"))
    every = pd.DataFrame({"patient_id": [f"P{n:03}" for n in who], "month": month, "arm": arm})
    return every.assign(**columns)[(month <= 6) | (FRAILTY[who] < 0.3)]


@pytest.fixture(scope="module")
def study(table):
    return read_dataset(table, ReadOptions(preset="clinical", stage_column="none"))


@pytest.fixture(scope="module")
def solution():
    return solution_of(PACE[:, None], MONTHS[:, None] / 24, [[1], [0.9], [0]])


def test_drift_is_a_mixed_models_slope_so_dropout_fakes_none(table, study):
    from statsmodels.formula.api import mixedlm

    changes = {each.title: each for each in find_changes(study)}
    assert (changes["walk"].direction, changes["frail"].direction) == ("rises", "no clear drift")
    means = visit_profile(study.visits, 2, np.ones(SUBJECTS, bool)).means
    assert means == pytest.approx(table.groupby("month").frail.mean())
    assert means[0] - means[-1] > 1
    assert study.visits.logged[0]
    logs = table.assign(walk=np.log(table.walk + study.visits.shift[0]))
    slope = mixedlm("walk ~ month", logs, groups="patient_id").fit().params["month"]
    assert changes["walk"].size == pytest.approx(slope * 24 / logs.walk.std(ddof=0), rel=0.05)


def test_an_attribute_groups_the_subjects_who_have_it(study, solution):
    assert screen_features(study) is None
    (arm,) = groupings(study)
    by_arm = regrouped(study, arm)
    assert {each.title for each in find_changes(by_arm) if each.differs} == {"walk", "grip"}
    (card,) = component_cards(components_of(by_arm, solution))
    assert (card.direction, card.profile.sizes.sum()) == ("highest in drug", SUBJECTS - 3)


def test_a_card_tells_what_and_when_with_no_stage(study, solution):
    (card,) = component_cards(components_of(study, solution))
    assert card.profile is None and card.name == "walk, grip"
    # They are unrelated at the first visit, and go together only along the course.
    assert card.reading == (
        "These go together: higher walk and higher grip. It is strongest at month 24, and weakest "
        "at month 0."
    )
    low, _, high = (
        trace.y for trace in leaders_figure(card, components_of(study, solution)).data[:3]
    )
    assert abs(high[0] - low[0]) < 1 and high[-1] - low[-1] > 6


def test_a_course_that_changes_sign_is_told_and_named_as_a_change(study):
    steady, turning = (
        component_cards(
            components_of(study, solution_of(PACE[:, None], np.c_[course], [[1], [0.9], [0]]))
        )[0]
        for course in ([1, 0.8, 0.9, 1], [-0.3, -0.2, 0.3, 1])
    )
    assert steady.name == "walk, grip" and "much the same" in steady.reading
    assert turning.name == "walk, grip (growing)"
    assert "this at month 24, and the reverse at month 0" in turning.reading


def test_a_subjects_missed_visits_are_marked_as_filled_in(table, study, solution):
    subject = int(np.argmax(FRAILTY))
    assert len(subject_figure(components_of(study, solution), subject, [0]).data[0].y) == 2
    figure = subject_figure(components_of(study, solution), subject, [0], beyond=True)
    model, measured, filled = (trace.y for trace in figure.data)
    own = table[table.patient_id == study.cohort.subject_ids[subject]].walk
    assert measured[:2] == pytest.approx(own) and np.isnan(measured[2:]).all()
    assert np.isnan(filled[:2]).all() and filled[2:] == pytest.approx(model[2:])
    logs = np.log(table.walk + study.visits.shift[0])
    expected = logs.mean() + logs.std(ddof=0) * PACE[subject] * MONTHS / 24
    assert model == pytest.approx(np.exp(expected) - study.visits.shift[0])
