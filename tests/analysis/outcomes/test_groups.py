import numpy as np
import pytest

from engine.analysis.features.regrouping import thirds_of
from engine.analysis.outcomes.giveaways import giveaways
from engine.analysis.outcomes.groups import compare_groups
from engine.analysis.outcomes.models import Response
from engine.data.study import Outcome
from engine.figures.outcomes import comparison_figure
from tests.analysis.outcomes.examples import KINDS, confounded


def test_a_curve_and_its_numbers_at_risk_by_hand():
    time = np.array([1, 2, 3, 8, 8, 8, 8, 8, 10, 10, 4.0])
    event = np.array([1, 0, 1, 0, 0, 0, 0, 0, 1, 0, 1.0])
    found = compare_groups(Response("survival", event, time), np.array([0] * 10 + [1]), ["a", "b"])
    (curve,) = found.groups
    free = curve.estimate[np.searchsorted(found.times, [0.5, 2.5, 5, 9])]
    np.testing.assert_allclose(free, [1, 0.9, 0.9 * 7 / 8, np.nan])
    assert curve.at_risk(np.array([0, 2, 5, 9])).tolist() == [10, 9, 7, 2]
    assert found.too_small == ["b"]
    table = comparison_figure(found, Outcome("died", "survival", event, time)).data[-1]
    assert (table.text[0], table.text[-1]) == ("10", "<5")


@pytest.mark.parametrize("kind", KINDS)
def test_thirds_of_a_real_score_differ_and_those_of_an_idle_one_do_not(kind):
    response, _, scores = confounded(kind, effect=0.8)
    real, idle = (compare_groups(response, thirds_of(scores[:, r]), "abc") for r in (0, 2))
    assert [group.subjects for group in real.groups] == [200] * 3
    assert real.p_value < 1e-6 < 0.01 < idle.p_value
    for group in real.groups:
        middle = len(group.estimate) // 4
        assert group.low[middle] < group.estimate[middle] < group.high[middle]


def test_each_way_of_giving_survival_away_is_found_and_a_strong_predictor_is_not():
    response, age, scores = confounded("survival", effect=1.0, rate=-1.5)
    rng, died = np.random.default_rng(0), response.values == 1
    cause = np.where(died, rng.integers(9, size=600), np.nan)
    autopsy = died & (rng.random(600) < 0.2)
    table = np.c_[age, scores, response.time + rng.random(600), cause, autopsy, ~died]
    assert sorted(giveaways(response, table)) == [5, 6, 7, 8]


def test_a_giveaway_keeps_its_column_in_a_table_of_many_blocks_and_more_people():
    response, _, _ = confounded("binary")
    table = np.random.default_rng(0).normal(size=(1200, 700))
    rows = np.arange(1, 1200, 2)
    table[rows, 650] = response.values
    assert list(giveaways(response, table, rows)) == [650]


def test_a_number_in_another_unit_is_found():
    response, _, scores = confounded("number", effect=1.0)
    assert list(giveaways(response, np.c_[scores, -np.exp(response.values)])) == [4]


@pytest.mark.parametrize("kind", KINDS)
def test_chance_gives_nothing_away_in_a_small_wide_table(kind):
    rng = np.random.default_rng(0)
    table = np.where(rng.random((30, 300)) < 0.6, np.nan, rng.normal(size=(30, 300)))
    assert giveaways(confounded(kind, 30, rate=-1)[0], table) == {}
