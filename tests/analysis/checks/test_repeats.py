import numpy as np
import pytest

from engine import InputError, PathSettings, solution_path
from engine.analysis.checks.repeats import Halves, fit_halves, loading_intervals
from engine.models import choose_model
from engine.solvers.matching import match_components
from engine.tensors.slabs import is_mapped
from engine.tensors.subsets import take_slices, two_halves
from tests.analysis.examples import as_dataset, as_solution, fitted, listed, planted


@pytest.mark.parametrize("storage", ["array", "missing", "zero", "mapped"])
def test_samples_are_taken_alike_from_every_storage(storage, tmp_path):
    tensor, rows = planted((5, 6, 4), missing=0.3)[0].tensor, np.array([0, 0, 2, 5, 5, 5, 5])
    stored = tensor if storage in ("array", "mapped") else listed(tensor, storage)
    if storage == "mapped":
        np.save(tmp_path / "t.npy", np.asfortranarray(tensor))
        stored = np.load(tmp_path / "t.npy", mmap_mode="r")
    taken = take_slices(stored, 1, rows)
    assert is_mapped(taken) == (storage == "mapped")
    dense = taken if isinstance(taken, np.ndarray) else taken.to_dense()
    np.testing.assert_array_equal(dense, tensor[:, rows])


def test_halves_keep_each_stages_share():
    rng = np.random.default_rng(0)
    groups = rng.permutation(np.repeat([0, 1, 2], [40, 6, 2]))
    halves = two_halves(groups, rng)
    assert sorted(np.concatenate(halves)) == list(range(48))
    assert [np.bincount(groups[half]).tolist() for half in halves] == [[20, 3, 1]] * 2


def test_planted_components_repeat_and_those_of_noise_do_not():
    dataset, _ = planted((40, 11, 10), noise=0.4)
    settings, path = fitted(dataset, max_rank=6)
    halves, first = fit_halves(choose_model(dataset, settings)), path.steps[0].refit
    assert first.rank == 6 and halves.repeats(first).sum() <= 3
    assert path.best.rank == 3 and halves.agreement(path.best).min() > 0.95
    assert halves.agreement(path.steps[-1].refit).shape == (0,)


def test_a_component_of_one_sample_does_not_repeat():
    dataset, truth = planted((30, 11, 10), noise=0.05)
    scores = truth.raw_factors[0].copy()
    scores[:, 2] = 4 * (np.arange(30) == 7)
    lone = as_solution([scores, *truth.raw_factors[1:]])
    dataset = as_dataset(dataset.tensor - truth.to_tensor() + lone.to_tensor())
    settings, path = fitted(dataset)
    assert fit_halves(choose_model(dataset, settings)).repeats(path.best).tolist() == [
        True,
        True,
        False,
    ]


def test_halves_that_agree_on_something_else_confirm_nothing():
    axes = np.eye(4)
    solution = as_solution([np.ones((3, 2)) * [2, 1], np.ones((2, 2)), axes[:, :2]])
    tilted = np.column_stack([axes[2], -(0.8 * axes[0] + 0.6 * axes[3])])
    paths = [[[axes[:, [0, 2]]]], [[tilted]]]
    np.testing.assert_allclose(Halves([2], paths, paths).agreement(solution), [0.8, 0])


def test_intervals_cover_the_true_loadings_at_about_their_rate():
    covered = []
    for seed in range(8):
        dataset, truth = planted((40, 8, 7), (9, 6), noise=0.6, seed=seed)
        settings, path = PathSettings(2), solution_path(dataset.tensor, 2, lambdas=[0.01])
        found, solution = (
            loading_intervals(choose_model(dataset, settings), path.steps[0], False, 20),
            path.best,
        )
        order = match_components(solution, truth).second
        for mode, low, high in zip(found.modes, found.low, found.high, strict=True):
            true = truth.factors[mode][:, order]
            true = true * np.sign(np.sum(true * solution.factors[mode], axis=0))
            covered += ((low <= true) & (true <= high)).ravel().tolist()
    assert 0.9 <= np.mean(covered) <= 0.99


def test_too_few_samples_are_refused():
    dataset, _ = planted((5, 9, 8))
    with pytest.raises(InputError, match="at least 8 samples"):
        fit_halves(choose_model(dataset, PathSettings()))
    with pytest.raises(InputError, match="at least 8 samples"):
        loading_intervals(
            choose_model(dataset, PathSettings()), solution_path(dataset.tensor, 2).steps[0]
        )
