import numpy as np
import pytest
from scipy.stats import chi2
from statsmodels.discrete.discrete_model import Logit
from statsmodels.duration.hazard_regression import PHReg

from engine.analysis.outcomes.effects import group_effects, score_effects
from engine.analysis.outcomes.models import Response, regress
from tests.analysis.outcomes.examples import KINDS, confounded, response_to


@pytest.mark.parametrize("jitter", [0, 1])
def test_cox_agrees_with_statsmodels_with_and_without_ties(jitter):
    response, age, scores = confounded("survival", 200)
    time = response.time + jitter * np.random.default_rng(0).random(200)
    columns = np.hstack([age, scores])
    ours = regress(Response("survival", response.values, time), columns)
    theirs = PHReg(time, columns, response.values, ties="efron").fit()
    np.testing.assert_allclose(ours.coefficients, theirs.params, atol=1e-5)
    np.testing.assert_allclose(ours.errors, theirs.bse, rtol=1e-5)


def test_odds_ratios_agree_with_statsmodels():
    response, age, scores = confounded("binary")
    ours = score_effects(response, age, scores)
    theirs = Logit(response.values, np.c_[np.ones(600), age, scores[:, 2]]).fit(disp=0)
    np.testing.assert_allclose([ours.low[2], ours.high[2]], np.exp(theirs.conf_int()[-1]), 1e-5)
    assert ours.p[2] == pytest.approx(theirs.pvalues[-1], rel=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_adjusting_keeps_the_real_effect_and_removes_the_confounded_one(kind):
    response, age, scores = confounded(kind)
    adjusted = score_effects(response, age, scores)
    assert adjusted.flagged.tolist() == [True, False, False, False]
    assert abs(adjusted.coefficient[0] - 0.5) < adjusted.margin[0] * 1.5
    assert score_effects(response, age[:, :0], scores).flagged[1]


@pytest.mark.parametrize("kind", KINDS)
def test_intervals_cover_at_their_rate(kind):
    rng = np.random.default_rng(1)
    response, age, _ = confounded(kind, 300)
    found = score_effects(response, age, rng.normal(size=(300, 400)))
    assert 0.92 < np.mean(np.abs(found.coefficient) < found.margin) < 0.98


@pytest.mark.parametrize("kind", KINDS)
def test_a_score_that_is_constant_or_a_covariate_has_no_estimate(kind):
    response, age, scores = confounded(kind)
    found = score_effects(response, age, np.c_[scores[:, 0], 0 * age, 2 * age])
    assert np.isnan(found.estimate).tolist() == [False, True, True]
    assert found.text(1) == "no estimate"


@pytest.mark.parametrize("kind", ["survival", "binary"])
def test_groups_without_events_get_no_estimate_and_are_no_reference(kind):
    rng = np.random.default_rng(0)
    group = np.append(np.arange(1200) % 3, [3, 3])
    response = response_to(np.array([-50, 0, 1, 0])[group], kind, rng)
    found, reference = group_effects(response, np.empty((1202, 0)), group, 5)
    assert reference == 1
    assert np.isnan(found.estimate).tolist() == [True, True, False, True, True]
    assert found.low[2] < np.e < found.high[2]


def test_the_drift_test_is_the_score_test_of_a_term_that_changes_with_time():
    """Against a sum over the risk sets, written out, without ties."""
    rng = np.random.default_rng(0)
    columns, time = rng.normal(size=(60, 2)), rng.random(60)
    response = Response("survival", 1.0 * (rng.random(60) < 0.7), time)
    beta = regress(response, columns).coefficients
    score, information = np.zeros(3), np.zeros((3, 3))
    for rank, case in enumerate(sorted(np.flatnonzero(response.values), key=time.item)):
        terms, at_risk = np.c_[columns, rank * columns[:, 1]], time >= time[case]
        weights = np.exp(columns @ beta) * at_risk
        score += terms[case] - np.average(terms, 0, weights)
        information += np.cov(terms.T, aweights=weights, ddof=0)
    expected = chi2.sf(score @ np.linalg.solve(information, score), 1)
    found = response.risk_sets.drift_test(columns, beta, slice(1, None))
    assert found == pytest.approx(expected, rel=1e-3)
