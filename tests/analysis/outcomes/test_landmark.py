from dataclasses import replace

import numpy as np
import pytest

from engine import InputError
from engine.analysis.outcomes import text
from engine.analysis.outcomes.analysis import analyse_outcome
from engine.analysis.outcomes.by_cluster import outcome_by_cluster
from engine.analysis.outcomes.landmark import find_landmark
from engine.analysis.outcomes.subjects import select_subjects
from engine.models import components_of
from tests.analysis.outcomes.examples import read_study, visits_solution, visits_table

NAMES = ["A", "Course", "B"]


def analysed(table, **options):
    dataset = read_study(table, **{"follow_up": "fu"} | options)
    return analyse_outcome(dataset, visits_solution(dataset))


def said(found):
    return " ".join(text.cautions(found, NAMES))


def with_labels(table):
    return table.assign(visit="V" + (table["year"] + 1).astype(str)).drop(columns="year")


CLOCKS = {
    "the same unit": lambda table: table,
    "follow-up in days": lambda table: table.assign(fu=365 * table["fu"]),
    "follow-up in decades": lambda table: table.assign(fu=table["fu"] / 10),
    "visits that are only names": with_labels,
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_visits_that_stop_at_death_give_nothing_away(clock):
    found = analysed(CLOCKS[clock](visits_table()))
    assert len(found.subjects.landmark.visits) > 1
    assert found.gain.with_components < 0.54
    assert not found.effects.flagged.any()
    assert "Dropout follows the outcome" in said(found)


def test_without_a_follow_up_the_same_visits_do_give_death_away_and_say_so():
    found = analysed(visits_table().drop(columns="fu"), follow_up=None)
    assert found.gain.with_components > 0.6
    assert "Set a landmark" in said(found)


def test_clusters_at_a_landmark_do_not_sort_people_by_their_visits():
    dataset = read_study(visits_table(), follow_up="fu")
    comparison, _ = outcome_by_cluster(components_of(dataset, visits_solution(dataset)))
    assert len(comparison.groups) > 1 and comparison.p_value > 0.05


def test_a_real_link_is_found_among_those_still_at_risk():
    table = visits_table(hazard=0.7)
    found = analysed(table, landmark="2")
    people = table.groupby("patient_id").first()
    assert len(found.subjects.rows) == (people["fu"] > 2).sum()
    assert found.effects.flagged[2] and found.gain.low > 0
    assert found.by_thirds(2).times[0] == 2


def test_nothing_after_the_landmark_reaches_a_score():
    dataset = read_study(visits_table(100), follow_up="fu", landmark="2.5")
    values = dataset.visits.values.copy()
    values[:, 3:] = np.random.default_rng(0).choice([np.nan, 9], values[:, 3:].shape)
    changed = replace(dataset, visits=replace(dataset.visits, values=values))
    one, other = (
        select_subjects(components_of(each, visits_solution(dataset)))
        for each in (dataset, changed)
    )
    np.testing.assert_array_equal(one.scores, other.scores)


def test_a_bin_that_straddles_the_landmark_is_not_used():
    dataset = read_study(visits_table(100), follow_up="fu")
    times = dataset.visits.times + np.linspace(0, 0.4, 100)[:, None]
    landmark = find_landmark(replace(dataset.visits, times=times), dataset.study.outcome, "2.2")
    assert len(landmark.visits) == 2


def test_named_units_are_converted():
    table = visits_table(100).assign(fu=lambda t: 12 * t["fu"]).rename(columns={"fu": "fu_months"})
    landmark = analysed(table, follow_up="fu_months", landmark="24 months").subjects.landmark
    assert (len(landmark.visits), landmark.start) == (3, pytest.approx(24))


def test_visits_that_go_on_after_an_event_are_cut_at_the_landmark_or_at_the_first():
    table = visits_table(stop=False)
    placed, unplaced = analysed(table), analysed(with_labels(table))
    assert placed.subjects.response.time.min() > placed.subjects.landmark.start > 0
    assert said(placed) == ""
    assert len(unplaced.subjects.landmark.visits) == 1
    assert "could not be set against fu" in said(unplaced)


def test_dropout_is_the_share_seen_at_each_visit_or_later():
    table = visits_table()
    dead = table[table["died"] == 1]
    expected = dead.groupby("year").size() / dead["patient_id"].nunique()
    np.testing.assert_allclose(analysed(table).dropout.remaining["With the event"], expected)
    late = dead.loc[dead["year"] == 5, "patient_id"]
    thinned = table[~(table["patient_id"].isin(late[2:]) & (table["year"] == 5))]
    assert np.isnan(analysed(thinned).dropout.remaining["With the event"][-1])


@pytest.mark.parametrize(
    ("landmark", "message"),
    [("soon", "a time or a visit"), ("-1", "before the first visit"), ("99", "No subject is left")],
)
def test_a_landmark_that_cannot_be_used_is_refused(landmark, message):
    with pytest.raises(InputError, match=message):
        analysed(visits_table(60), landmark=landmark)
