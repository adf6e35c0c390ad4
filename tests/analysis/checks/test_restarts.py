import numpy as np
import pytest

from engine import InputError, PathSettings, solution_path
from engine.analysis.checks.restarts import (
    fit_restarts,
    found_again,
    match_matrix,
    summarise_ratios,
)
from engine.analysis.checks.verdicts import restarts_verdict
from engine.models import choose_model
from tests.analysis.examples import as_solution, planted
from tests.examples import same_factors

SETTINGS = PathSettings(max_rank=5, n_steps=10, init="nvecs", random_state=7)


@pytest.fixture(scope="module")
def case():
    dataset, truth = planted((14, 13, 12), noise=0.1, zeros=0.5)
    return (
        dataset.tensor,
        truth,
        fit_restarts(choose_model(dataset.tensor, SETTINGS), 3, [0.0, 0.8]),
    )


def test_each_restart_is_a_fresh_start_that_its_settings_repeat(case):
    tensor, _, restarts = case
    assert [(r.l1_ratio, r.seed) for r in restarts] == [
        (a, s) for a in (0, 0.8) for s in (8, 9, 10)
    ]
    assert not same_factors(restarts[0].best, restarts[1].best)
    again = solution_path(tensor, **vars(restarts[4].settings(SETTINGS))).best
    assert same_factors(again, restarts[4].best)


def test_the_lasso_wins_on_sparse_factors(case):
    ridge, lasso = summarise_ratios(case[2])
    assert ridge["sparsity"] == 0 and lasso["sparsity"] > 0.3
    assert ridge["bic_above_lowest"] > lasso["bic_above_lowest"] + 100
    assert lasso["ranks"] == [3, 3, 3] and lasso["factor_match"] > 0.99
    assert match_matrix([each.best for each in case[2]]).min() > 0.98


def test_a_component_that_no_restart_finds_is_named(case):
    _, truth, restarts = case
    assert restarts_verdict(restarts, truth).state == "pass"
    rng = np.random.default_rng(1)
    padded = as_solution([np.c_[f, 0.1 * rng.normal(size=len(f))] for f in truth.raw_factors])
    assert found_again(padded, restarts).tolist() == [1, 1, 1, 0]
    verdict = restarts_verdict(restarts, padded)
    assert verdict.state == "warning" and "the rest: 4." in verdict.text


@pytest.mark.parametrize(
    ("count", "ratios", "cause"), [(0, None, "restarts"), (1, [], "empty"), (1, [1.5], "l1_ratio")]
)
def test_refusals_name_their_cause(count, ratios, cause):
    with pytest.raises(InputError, match=cause):
        fit_restarts(choose_model(np.ones((3, 3, 3)), SETTINGS), count, ratios)
