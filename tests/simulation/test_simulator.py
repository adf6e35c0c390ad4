from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from engine import InputError, Solution, measure_recovery, simulate
from engine.simulation.recovery import truth_aided_choice
from engine.simulation.simulator import Simulation, sample_prior, simulation_of
from engine.solvers.matching import aligned


@pytest.mark.parametrize(("variance", "mu"), [(4, 0.1), (10_000, 0.1), (9, 0.3), (9, 0), (1, 50)])
def test_draws_follow_the_prior(variance, mu):
    draws = sample_prior(np.full(20_000, float(variance)), mu, np.random.default_rng(0))
    grid = np.linspace(-1, 1, 40_001) * 2 * np.abs(draws).max()
    density = np.exp(-(grid**2) / (2 * variance) - mu * np.abs(grid))
    mass = integrate.cumulative_trapezoid(density, grid, initial=0)
    assert stats.kstest(draws, lambda x: np.interp(x, grid, mass / mass[-1])).pvalue > 0.001


def test_zeros_are_as_common_as_in_the_paper():
    zeros = sum(simulate((50,) * 3, 9, None, random_state=seed).truth.zeros for seed in range(30))
    assert zeros == pytest.approx(7064, rel=0.04)


def test_noise_holes_and_gate_are_as_asked():
    simulation = simulate((30, 20, 25, 4), 3, snr_db=10, missing=0.25, gate=0.8)
    signal = np.einsum("ir,jr,kr,lr->ijkl", *simulation.truth.raw_factors)
    noise = simulation.complete - signal
    assert 10 * np.log10(signal.var() / noise.var()) == pytest.approx(10, abs=0.1)
    holes = np.isnan(simulation.tensor)
    assert holes.mean() == 0.25
    assert np.array_equal(simulation.tensor[~holes], simulation.complete[~holes])
    values = np.abs(np.vstack(simulation.truth.raw_factors))
    assert 0.8 <= values[values > 0].min() < 0.9
    assert measure_recovery(simulation, simulation.truth).excess_error == pytest.approx(0)


def test_a_short_mode_does_not_lower_the_true_rank():
    assert simulate((1, 2, 2), 30, gate=3).truth.rank == 30


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"shape": (5, 5)}, "three or more"),
        ({"shape": 20}, "three or more"),
        ({"shape": (5, 0, 5)}, "length"),
        ({"shape": (10_000,) * 3}, "at most"),
        ({"rank": 0}, "true rank"),
        ({"missing": 1}, "missing"),
        ({"snr_db": float("nan")}, "SNR"),
        ({"gate": 1e6}, "gate"),
    ],
)
def test_impossible_designs_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**arguments)


def test_the_truth_is_found_again_only_for_the_very_same_tensor():
    simulation = simulate((5, 6, 7), 2, missing=0.2, random_state=4)
    dataset = simulation.to_dataset()
    assert np.array_equal(simulation_of(dataset).complete, simulation.complete)
    assert simulation_of(replace(dataset, tensor=2 * dataset.tensor)) is None
    assert simulation_of(replace(dataset, options={})) is None


def model(*components):
    """Each component is a weight and its first mode's column; its place sets the other two."""
    first = np.array([weight * np.array(column, float) for weight, column, _ in components]).T
    other = np.eye(3)[:, [place for _, _, place in components]]
    return Solution([first, other, other], 0.0)


TRUTH = model((2, [1, 0, 0], 0), (1, [0, 0.6, 0.8], 1))
KNOWN = Simulation(TRUTH.to_tensor(), TRUTH.to_tensor(), TRUTH, {})


def test_swapped_weights_cost_only_the_sorted_score():
    found = measure_recovery(KNOWN, model((2, [0, 0.6, 0.8], 1), (1, [1, 0, 0], 0)))
    assert (found.score, found.sorted_score) == (pytest.approx(1), 0)
    assert found.zeros_found == found.zeros_shared == found.true_zeros == 11
    assert found.excess_error == pytest.approx(np.sqrt(2 / 5))
    assert found.true_rank_found


def test_a_missed_component_scores_zero():
    found = measure_recovery(KNOWN, model((2, [0.8, 0.6, 0], 0)))
    assert found.score == found.sorted_score == pytest.approx(0.4)
    assert (found.zeros_found, found.zeros_shared, found.true_rank_found) == (5, 5, False)
    assert measure_recovery(KNOWN, Solution([np.empty((3, 0))] * 3, 1.0)).score == 0


def test_the_paper_picks_the_last_solution_without_a_false_zero():
    second = (1, [0, 0.6, 0.8], 1)
    too_many = model((2, [1, 0, 0], 0), second, (0.1, [1, 1, 1], 2))
    dense, one_true = model((2, [1, 0.1, 0.1], 0), second), model((2, [1, 0, 0.1], 0), second)
    false_zero = model((2, [1, 0.1, 0.1], 0), (1, [0.1, 0, 0.8], 1))
    too_few = model((2, [1, 0, 0], 0))
    assert truth_aided_choice(TRUTH, [too_many, dense, one_true, false_zero, too_few]) == 2
    assert truth_aided_choice(TRUTH, [too_many, false_zero, false_zero, too_few]) == 2
    assert truth_aided_choice(TRUTH, [too_many, too_few]) == 0


def test_recovered_factors_are_drawn_in_the_order_and_signs_of_the_truth():
    found = model((5, [0, 1, 0], 2), (3, [0, -0.6, -0.8], 1), (1, [-1, 0, 0], 0))
    expected = [[1, 0, 0], [0, 0.6, 1], [0, 0.8, 0]]
    assert aligned(TRUTH.factors, found.factors)[0] == pytest.approx(np.array(expected))
