import numpy as np
import pytest

from engine import PathSettings, decompose, solution_path
from engine.models import choose_model
from tests.examples import low_rank, same_factors


@pytest.fixture(scope="module")
def tensor():
    return low_rank((12, 11, 10), [30, 20, 12], noise=0.1, missing=0.15, zeros=0.3)[0]


@pytest.mark.parametrize("missing", [0.0, 0.2, 0.6])
def test_a_resumed_walk_ends_with_the_same_answer(missing):
    tensor, _ = low_rank((12, 11, 10), [30, 20, 12], noise=0.1, missing=missing, zeros=0.3)
    settings = PathSettings(max_rank=6, n_steps=10)
    whole = list(choose_model(tensor, settings).walk())
    for done in (1, 4, len(whole) - 2, len(whole)):
        rest = list(choose_model(tensor, settings).walk(whole[:done]))
        assert [step.lam for step in rest] == [step.lam for step in whole[done:]]
        for ours, theirs in zip(rest, whole[done:], strict=True):
            assert same_factors(ours.penalised, theirs.penalised)
            assert same_factors(ours.refit, theirs.refit)


def test_given_lambdas_are_visited_once_each_in_rising_order(tensor):
    path = solution_path(tensor, 5, lambdas=np.array([3.0, 0.0, 1e9, 0.5, 3.0, 2e9]))
    assert path.lambdas == [0.0, 0.5, 3.0, 1e9, 2e9]
    assert [step.penalised.rank for step in path.steps[-2:]] == [0, 0]


def test_the_grid_has_twenty_steps_even_where_everything_dies_at_once():
    noise = np.random.default_rng(0).standard_normal((20, 25, 15))
    assert len(solution_path(noise, 10).steps) >= 20


@pytest.mark.parametrize("noise", [0.1, 30])
def test_there_is_a_step_at_every_rank_up_to_ten(noise):
    path = solution_path(low_rank((15, 15, 15), [1] * 12, noise=noise)[0], 14)
    assert {step.refit.rank for step in path.steps} >= set(range(11))
    assert (np.diff(path.lambdas) > 0).all()


def test_steps_are_added_where_the_rank_jumps(tensor):
    ranks = {step.penalised.rank for step in solution_path(tensor, 6).steps}
    assert ranks >= {0, 1, 2, 3}


def test_a_cold_fit_at_a_large_lambda_keeps_what_the_path_keeps(tensor):
    last = [step for step in solution_path(tensor, 5).steps if step.penalised.rank == 3][-2]
    for seed in range(5):
        cold = decompose(tensor, 5, last.lam, random_state=seed)
        assert cold.relative_error == pytest.approx(last.penalised.relative_error, rel=0.01)


def test_a_warm_start_at_its_own_lambda_stays_put(tensor):
    cold = decompose(tensor, 4, 0.5, tol=1e-12)
    warm = decompose(tensor, 4, 0.5, init=cold)
    assert warm.iterations <= 2
    np.testing.assert_allclose(warm.to_tensor(), cold.to_tensor(), atol=1e-4)


def test_the_ridge_alone_lowers_the_rank_and_makes_no_zeros(tensor):
    path = solution_path(tensor, 6, l1_ratio=0.0)
    assert path.best.rank == 3
    assert path.best.zeros == 0


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_component_that_the_ridge_has_all_but_erased_is_dead(tensor, dtype):
    for step in solution_path(tensor.astype(dtype), 8, l1_ratio=0.0).steps:
        assert (step.penalised.weights > np.finfo(dtype).eps).all()


def test_refits_keep_their_signs():
    tensor, _ = low_rank((12, 11, 10), [30, 20], noise=0.4, zeros=0.4, positive=True)
    path = solution_path(tensor, 5, nonnegative=[0, 2])
    assert path.best.rank == 2
    for step in path.steps:
        assert (step.refit.factors[0] >= 0).all()
        assert (step.refit.factors[2] >= 0).all()


def test_progress_rises_to_one(tensor):
    fractions = []
    solution_path(tensor, 4, progress=lambda fraction, message: fractions.append(fraction))
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0.0, 1.0)


def test_a_sweep_limit_that_is_given_holds_at_every_rank():
    assert PathSettings(max_iter=300).sweep_limit(400) == 300
    assert PathSettings().sweep_limit(20) == 500 > PathSettings().sweep_limit(400)
