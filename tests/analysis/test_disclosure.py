"""No figure tells of fewer than five people, whoever draws it."""

import numpy as np
import pandas as pd
import pytest

from engine.analysis.adjustment import design_matrix
from engine.analysis.disclosure import held_within, is_few, shown_points, withheld_shares
from engine.analysis.features.adjusted import adjusted_profile
from engine.analysis.features.profiles import profile
from engine.analysis.outcomes.curves import share_free
from engine.analysis.outcomes.groups import shown_comparison
from engine.analysis.outcomes.models import Response
from engine.data import ReadOptions, describe, read_dataset
from engine.data.study import Variable

GROUP = np.arange(120) // 40


def test_what_is_withheld_never_sums_to_a_few():
    rng = np.random.default_rng(0)
    for _ in range(300):
        sizes = rng.integers(5, 30, 4)
        counts = rng.integers(0, sizes + 1)
        hidden = withheld_shares(counts, sizes)
        assert not is_few(np.append(counts[~hidden], (sizes - counts)[~hidden])).any()
        assert hidden.all() or not is_few(counts[hidden].sum())
        assert hidden.all() or not is_few((sizes - counts)[hidden].sum())
    assert not withheld_shares(np.array([0, 10, 20]), np.full(3, 20)).any()


def test_a_running_count_is_shown_in_steps_of_five_or_none():
    passed = np.array([0, 1, 4, 7, 7, 8, 12, 13])
    assert passed[shown_points(passed)].tolist() == [0, 7, 7, 13]


@pytest.mark.parametrize("odd", [1.0, 7.3])
def test_a_mean_that_one_person_moves_is_withheld(odd):
    values = np.zeros(120)
    values[0], values[40:50] = odd, 1
    age = Variable("age", "age", np.random.default_rng(0).normal(size=120))
    design = design_matrix([age], np.arange(120))
    for found in (profile(values, GROUP, 3), adjusted_profile(values, GROUP, 3, design)):
        assert np.isnan([found.means[0], found.highs[0]]).all()
        assert found.means[1:] == pytest.approx([0.25, 0], abs=0.05)


def test_an_adjusted_figure_stops_at_a_floor_but_not_at_one_persons_value():
    values = np.array([0, 0, 0, 0, 0, 3, 8.5])
    np.testing.assert_equal(held_within(np.array([-2, 4, 9.0]), values), [0, 4, np.nan])


def test_a_curve_shows_no_ones_event_and_ends_at_no_ones_time():
    time = np.random.default_rng(0).uniform(10, 1000, 120)
    event = (np.arange(120) % 40 < np.array([1, 23, 0])[GROUP]).astype(float)
    time[-1] = 7919
    response = Response("survival", event, time)
    found = shown_comparison(response, GROUP, "abc", 0)
    assert found.withheld == ["a"] and found.times[-1] < 1000 and found.times[-1] % 10 == 0
    many, none = (group.estimate[np.isfinite(group.estimate)] for group in found.groups)
    assert len(none) > 100 and (none == 1).all()
    corners = [0, *np.flatnonzero(abs(np.diff(many, 2)) > 1e-12) + 1, len(many) - 1]
    own, at = response.take(GROUP == 1), found.times[corners]
    assert many[corners] == pytest.approx(share_free(own, at)[0])
    strides = np.diff(np.searchsorted(np.sort(own.time[own.values == 1]), at, side="right"))
    assert len(strides) > 2 and strides[:-1].min() >= 5 and not is_few(strides[-1])


def test_a_curve_levels_off_soon_after_its_last_event():
    time = np.append(np.linspace(10, 200, 12), np.full(28, 1000))
    found = shown_comparison(Response("survival", 1.0 * (time < 1000), time), GROUP[:40], "a", 0)
    free = found.groups[0].estimate
    assert free[found.times > 300] == pytest.approx(0.7) and free[found.times < 220].min() > 0.7


def test_a_rare_share_of_an_outcome_takes_another_with_it():
    event = (np.arange(120) % 40 < np.array([1, 10, 20])[GROUP]).astype(float)
    found = shown_comparison(Response("binary", event, np.zeros(120)), GROUP, "abc", 0)
    assert found.withheld == ["a", "b"] and found.groups[0].estimate == [0.5]


def test_the_balance_table_gives_no_mean_of_a_stage_of_one():
    table = pd.DataFrame(np.random.default_rng(0).normal(60, 5, (81, 3)), columns=["age", *"xy"])
    table["GOLD"], table.loc[80, "age"] = GROUP[:81] + 1, 93
    options = ReadOptions(match_on=("age",), small_stages="pad")
    for row in describe(read_dataset(table, options))["balance"]:
        _, _, gap, *means = row.values()
        assert gap < 1 and [mean is None for mean in means] == [False, False, True]
