from itertools import product

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from engine.analysis.outcomes.models import Response
from engine.analysis.outcomes.prediction import concordant_pairs, cross_validate
from tests.analysis.outcomes.examples import KINDS, confounded


def concordance(response, risk):
    right, pairs = concordant_pairs(response, np.array([risk])).sum(axis=1)
    return right / pairs


def test_the_auc_agrees_with_scikit_learn():
    response, _, scores = confounded("binary")
    risk = scores[:, 0].round()
    assert concordance(response, risk) == pytest.approx(roc_auc_score(response.values, risk))


def test_the_c_index_counts_only_pairs_whose_order_is_known():
    response = Response("survival", np.array([0, 1, 1, 0, 1.0]), np.array([1, 2, 2, 2, 3.0]))
    # Each event at time 2 is paired with the last two subjects: right, tied, wrong and wrong.
    assert concordance(response, [9, 2, 0, 1, 2]) == 1.5 / 4


@pytest.mark.parametrize(("count", "times"), [(1, 1), (2, 1), (40, 1), (40, 6), (150, 1000)])
def test_each_subjects_pairs_are_those_of_a_count_one_by_one(count, times):
    rng = np.random.default_rng(count + times)
    died, time = rng.integers(2, size=count), rng.integers(times, size=count)
    risks = np.array([rng.integers(4, size=count), rng.normal(size=count)])
    expected = np.zeros((3, count))
    for case, other in product(np.flatnonzero(died), range(count)):
        if time[other] > time[case] or (time[other] == time[case] and not died[other]):
            credits = [*(np.sign(risks[:, case] - risks[:, other]) + 1) / 2, 1]
            expected[:, [case, other]] += np.array(credits)[:, None]
    found = concordant_pairs(Response("survival", died * 1.0, time * 1.0), risks)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("kind", KINDS)
def test_a_real_effect_is_a_clear_gain(kind):
    gain = cross_validate(*confounded(kind, effect=0.8))
    assert 0 < gain.low < gain.with_components - gain.baseline < gain.high


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_r_squared_is_the_true_share_in_any_unit(unit):
    response, age, scores = confounded("number", 3000, effect=1.0)
    gain = cross_validate(
        Response("number", unit * (response.values + 90), response.time), age, scores
    )
    assert (gain.baseline, gain.with_components) == pytest.approx(
        (0.49 / 2.49, 1.49 / 2.49), abs=0.03
    )


@pytest.mark.parametrize("kind", KINDS)
def test_many_idle_scores_and_few_events_neither_gain_nor_ruin(kind):
    gains = []
    for seed in range(3):
        response, age, _ = confounded(kind, 150, effect=0, seed=seed, rate=-2)
        gain = cross_validate(response, age, np.random.default_rng(seed + 9).normal(size=(150, 25)))
        assert gain.low <= 0
        gains.append(gain.with_components - gain.baseline)
    assert abs(np.mean(gains)) < 0.03


@pytest.mark.parametrize("kind", ["survival", "binary"])
def test_without_covariates_the_baseline_is_chance(kind):
    response, age, scores = confounded(kind)
    assert cross_validate(response, age[:, :0], scores).baseline == 0.5
