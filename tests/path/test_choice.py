import numpy as np
import pytest
from scipy.io import loadmat

from engine import Solution, Step, solution_path
from engine.path.choice import choose
from engine.simulation.recovery import measure_recovery
from engine.simulation.simulator import simulate
from tests.examples import low_rank

CASES = {
    "as much noise as signal": ((20, 25, 15), [1] * 5, 20, {"noise": 1.0}),
    "four modes with holes": ((10, 12, 8, 6), [1] * 3, 8, {"noise": 0.2, "missing": 0.2}),
    "weak beside strong": ((20, 25, 15), [30, 30, 30, 1, 1], 10, {"noise": 0.01}),
    "no noise": ((12, 10, 8), [3, 2, 1], 8, {"missing": 0.3}),
    "mostly holes": ((30, 30, 30), [1] * 3, 6, {"noise": 0.1, "missing": 0.9}),
    "enough components to interpolate": ((6, 6, 6), [1, 1], 20, {"noise": 0.05}),
}


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", CASES)
def test_the_true_rank_is_recommended(name, seed):
    shape, weights, start, options = CASES[name]
    path = solution_path(low_rank(shape, weights, seed, **options)[0], start)
    assert path.best.rank == len(weights)
    assert f"rank {len(weights)}" in path.reason


@pytest.mark.parametrize("mean", [0, 3])
def test_noise_gets_no_component_beyond_its_mean(mean):
    for seed in range(4):
        noise = mean + np.random.default_rng(seed).standard_normal((20, 25, 15))
        assert solution_path(noise, 10).best.rank == (1 if mean else 0)


@pytest.mark.parametrize("weights", [[0], [60, 50, 45]])
def test_noisy_slices_get_no_components_of_their_own(weights):
    for seed in range(4):
        noise = np.random.default_rng(seed).standard_normal((20, 25, 30))
        tensor = low_rank(noise.shape, weights, seed + 10)[0] + noise * np.geomspace(0.2, 2, 30)
        assert solution_path(tensor, 12).best.rank == np.count_nonzero(weights)


@pytest.mark.parametrize(("error", "expected"), [(0.303, 1), (0.32, 0)])
def test_cancelling_components_give_way_to_a_fit_almost_as_good(error, expected):
    plain = low_rank((40, 40, 40), [1, 1])[1]
    cancelling = [factor[:, [0, 0]] * [1, -1] + 0.01 * factor for factor in plain]
    refits = [Solution(cancelling, 0.3), Solution(plain, error)]
    path = choose([Step(lam, fit, fit) for lam, fit in enumerate(refits)], 40**3, 3)
    assert path.best_index == expected
    assert ("cancel" in path.reason) == bool(expected)


def test_a_low_starting_rank_is_pointed_out():
    tensor, _ = low_rank((15, 15, 15), [1] * 5, noise=0.1)
    assert "starting rank" in " ".join(solution_path(tensor, 3).warnings)
    assert "starting rank" not in " ".join(solution_path(tensor, 8).warnings)


def test_an_unfinished_fit_is_pointed_out():
    tensor, _ = low_rank((15, 15, 15), [1] * 5, noise=0.1)
    assert "did not converge" in " ".join(solution_path(tensor, 8, max_iter=1).warnings)


@pytest.mark.parametrize(
    ("size", "rank", "missing", "start", "trials", "least"),
    [
        (20, 10, 0.0, 15, 40, {"score": 0.99, "rank": 0.95, "found": 0.80, "true": 0.93}),
        (50, 9, 0.25, 14, 15, {"score": 0.999, "rank": 1.0, "found": 0.99, "true": 0.99}),
    ],
)
def test_the_papers_simulations_are_recovered_unaided(size, rank, missing, start, trials, least):
    results = []
    for seed in range(trials):
        simulation = simulate((size,) * 3, rank, 20.0, missing, random_state=seed)
        results.append(measure_recovery(simulation, solution_path(simulation.tensor, start).best))
    shared = sum(result.zeros_shared for result in results)
    assert np.mean([result.score for result in results]) >= least["score"]
    assert np.mean([result.rank == rank for result in results]) >= least["rank"]
    assert shared / sum(result.true_zeros for result in results) >= least["found"]
    assert shared / sum(result.zeros_found for result in results) >= least["true"]


@pytest.mark.parametrize(("scale", "start"), [(1, 8), (1e-6, 8), (1e6, 8), (1, 20)])
def test_three_amino_acids_are_found_in_any_units(real_data, scale, start):
    amino = loadmat(real_data / "amino.mat")
    best = solution_path(amino["X"] * scale, start).best
    assert best.rank == 3
    correlations = np.corrcoef(amino["Y"].T, best.factors[0].T)[:3, 3:]
    assert (correlations.max(axis=1) > 0.995).all()
