import numpy as np
import pytest
from scipy.io import loadmat

from benchmarks.kinds import KINDS
from engine import PathSettings, Solution, Step, solution_path
from engine.models import choose_model
from engine.models.parafac.sampled import left_out_error, read_slices
from engine.runs import create_run
from engine.simulation.recovery import measure_recovery
from engine.simulation.simulator import simulate
from engine.tensors.cells import open_cells
from tests.examples import low_rank
from tests.runs.examples import labelled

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


def test_cancelling_components_give_way_to_a_fit_as_good():
    tensor, plain = low_rank((20, 20, 20), [1, 1], noise=0.3)
    cancelling = [5 * factor[:, [0, 0]] * [1, -1] + 0.01 * factor for factor in plain]
    refits = [Solution(cancelling, 0.299), Solution(plain, 0.3)]
    steps = [Step(lam, fit, fit) for lam, fit in enumerate(refits)]
    assert choose_model(tensor, PathSettings()).recommend(steps).best_index == 1


def test_an_unfinished_run_is_judged_like_a_finished_one(tmp_path):
    noise = np.random.default_rng(0).standard_normal((20, 25, 30)) * np.geomspace(0.2, 2, 30)
    tensor = low_rank(noise.shape, [60, 50, 45], 10)[0] + noise
    run = create_run(tmp_path / "run", labelled(tensor), PathSettings(max_rank=10))
    for step in choose_model(tensor, run.settings).walk():
        if step.refit.rank > 1:
            run.add_step(step)
    assert not run.finished
    assert run.path.best.rank == 3


@pytest.mark.parametrize("name", [name for name in KINDS if name != "tall"])  # it takes seconds
def test_the_benchmarks_kinds_get_their_rank(name):
    case = KINDS[name](np.random.default_rng(1))
    assert solution_path(case.tensor, **case.settings).best.rank == case.rank


def test_a_component_that_the_cold_start_missed_is_found():
    cases = [KINDS["mostly_zero"](np.random.default_rng(seed)) for seed in range(12)]
    firsts = [next(choose_model(case.tensor, PathSettings(max_rank=12)).walk()) for case in cases]
    assert max(first.refit.relative_error for first in firsts) < 1e-3


def test_a_slice_is_not_memorised():
    noise = np.random.default_rng(0).standard_normal((300, 4, 8)) * np.geomspace(0.2, 2, 8)
    assert solution_path(noise, 12).best.rank == 0


def visits(seed):
    """Two strong traits, and a weak level of each subject's own in every feature."""
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(200, 1, 2)) @ rng.normal(size=(2, 10))
    noise = rng.normal(size=(200, 6, 10)) * np.linspace(0.6, 1.4, 10)
    tensor = traits + 0.7 * rng.normal(size=(200, 1, 10)) + noise
    tensor[np.arange(6) >= rng.integers(2, 9, (200, 1))] = np.nan
    hidden = rng.random(tensor.shape) < 0.1
    return np.where(hidden, np.nan, tensor), np.where(hidden, tensor, np.nan)


def test_scores_on_few_cells_predict_about_as_well_as_any_step():
    tensor, hidden = visits(0)
    path = solution_path(tensor, 12)

    def error(solution):
        return np.sqrt(np.nanmean((hidden - solution.to_tensor()) ** 2))

    least = min(error(step.form(form)) for step in path.steps for form in (False, True))
    assert error(path.best) < 1.05 * least


def test_the_error_on_left_out_cells_is_that_of_leaving_each_out():
    tensor, factors = low_rank((30, 3, 4), [9, 6], noise=0.5, missing=0.2)
    solution, cells = Solution(factors, 0.5), open_cells(tensor)
    data, design = tensor.reshape(30, -1), np.einsum("jr,kr->jkr", *factors[1:]).reshape(-1, 2)
    noise = np.nansum((tensor - solution.to_tensor()) ** 2) / (cells.observed - 60)
    ridge, errors = np.diag(noise / np.mean(factors[0] ** 2, axis=0)), []
    for subject, cell in np.argwhere(~np.isnan(data)):
        rest = ~np.isnan(data[subject]) & (np.arange(12) != cell)
        x, y = design[rest], data[subject, rest]
        errors.append(
            data[subject, cell] - design[cell] @ np.linalg.solve(x.T @ x + ridge, x.T @ y)
        )
    found = left_out_error(read_slices(cells, 0, 2), 0, solution, observed=10**15)
    assert found == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_a_component_at_the_edge_of_the_noise_is_a_near_tie():
    noise = np.random.default_rng(0).standard_normal((15, 15, 15))
    paths = {
        weight: solution_path(low_rank(noise.shape, [60, weight], 1)[0] + noise, 3)
        for weight in (11, 12, 13, 14, 15, 40)
    }
    assert not paths.pop(40).near_ties
    tied = next(path for path in paths.values() if path.near_ties)
    other = tied.steps[tied.near_ties[0]].refit.rank
    assert {tied.best.rank, other} == {1, 2}
    assert f"near tie with rank {other}" in tied.reason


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


@pytest.mark.parametrize(
    ("scale", "start", "seed"), [(1, 8, 0), (1e-6, 8, 0), (1e6, 8, 0), (1, 20, 0), (1, 8, 5010)]
)
def test_three_amino_acids_are_found_in_any_units(real_data, scale, start, seed):
    amino = loadmat(real_data / "amino.mat")
    best = solution_path(amino["X"] * scale, start, random_state=seed).best
    assert best.rank == 3
    correlations = np.corrcoef(amino["Y"].T, best.factors[0].T)[:3, 3:]
    assert (correlations.max(axis=1) > 0.995).all()
