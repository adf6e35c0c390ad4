import pickle
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.kinds import KINDS
from engine import InputError, PathSettings, solution_path
from engine.analysis.checks.held_out import Curve, HeldOut, held_out_errors
from engine.analysis.checks.verdicts import held_out_verdict
from engine.data.subsets import without_fold
from engine.models import Model, choose_model
from engine.path.result import Step
from engine.tensors import blocks, subsets
from engine.tensors.folds import Fold
from engine.tensors.slabs import is_mapped, slabs
from engine.tensors.sparse import SparseTensor
from tests.analysis.examples import as_cohort, as_dataset, fitted, listed, planted, subject_values
from tests.examples import same_factors


def hidden_cells(dataset, fold):
    return np.isnan(without_fold(dataset, fold).tensor) & ~np.isnan(dataset.tensor)


def fits_of_each_fold(monkeypatch, dataset, settings, steps):
    fits, real = [], Model.walk

    def recording(*arguments):
        fits.append(list(real(*arguments)))
        return fits[-1]

    with monkeypatch.context() as patch:
        patch.setattr(Model, "walk", recording)
        return fits, held_out_errors(choose_model(dataset, settings), steps, 2)


def test_folds_share_out_the_observed_cells_and_follow_the_seed():
    dataset, _ = planted((20, 16, 8, 4), missing=0.3)
    before = dataset.tensor.copy()
    masks = np.array([hidden_cells(dataset, Fold(k, 4, 0)) for k in range(4)])
    np.testing.assert_array_equal(masks.sum(axis=0), ~np.isnan(before))
    np.testing.assert_array_equal(dataset.tensor, before)
    # No slice or fibre may fall mostly into one fold, as it would with a weak hash.
    shares = masks.sum(axis=(1, 2)) / masks.sum(axis=(0, 1, 2))
    assert np.abs(shares - 0.25).max() < 0.12
    assert (hidden_cells(dataset, Fold(0, 4, 1)) & masks[0]).sum() < 0.3 * masks[0].sum()


def test_errors_are_those_of_a_fit_by_hand():
    dataset, _ = planted(noise=0.2, missing=0.1)
    lambdas = (0.02, 0.3, 100)
    settings, path = fitted(dataset, lambdas=lambdas)
    found = held_out_errors(choose_model(dataset, settings), path.steps, 4)
    tensor, hidden = dataset.tensor, hidden_cells(dataset, Fold(2, 4, 0))
    left = np.where(hidden, np.nan, tensor)
    again = solution_path(left, 5, lambdas=[0.75 * lam for lam in lambdas])
    assert [step.refit.rank for step in again.steps] == [5, 3, 0]

    def error(guess):
        return np.linalg.norm((guess - tensor)[hidden]) / np.linalg.norm(tensor[hidden])

    for index, step in enumerate(again.steps):
        assert found.refit[2, index] == pytest.approx(error(step.refit.to_tensor()))
        assert found.penalised[2, index] == pytest.approx(error(step.penalised.to_tensor()))
    assert found.baseline[2] == pytest.approx(error(np.nanmean(left, axis=0)))


def test_a_cohort_is_scored_on_its_own_scale_against_stage_means(monkeypatch):
    dataset = as_cohort(subject_values())
    settings, path = fitted(dataset, max_rank=2, lambdas=[0.1])
    fits, found = fits_of_each_fold(monkeypatch, dataset, settings, path.steps)
    cohort, hidden = dataset.cohort, hidden_cells(dataset, Fold(0, 2, 0))
    values = cohort.values.copy()
    for stage, place, feature in np.argwhere(hidden):
        values[cohort.rows[stage, place], feature] = np.nan
    in_units = fits[0][0].refit.to_tensor() * np.nanstd(values, axis=0) + np.nanmean(values, axis=0)
    means = np.nanmean(np.where(hidden, np.nan, dataset.tensor), axis=1, keepdims=True)
    size = np.linalg.norm(dataset.tensor[hidden])
    for guess, error in [
        ((in_units - cohort.centre) / cohort.scale, found.refit[0, 0]),
        (means, found.baseline[0]),
    ]:
        assert error == pytest.approx(np.linalg.norm((guess - dataset.tensor)[hidden]) / size)


@pytest.mark.parametrize("kind", ["array", "cohort"])
def test_no_hidden_cell_reaches_the_scaling_the_prior_the_grid_or_the_start(monkeypatch, kind):
    dataset = as_cohort(subject_values()) if kind == "cohort" else planted(noise=0.2)[0]
    settings = PathSettings(max_rank=4, n_steps=4, l1_ratio=0.3)
    hidden = hidden_cells(dataset, Fold(0, 2, 0))
    if kind == "cohort":
        values = dataset.cohort.values.copy()
        for stage, place, feature in np.argwhere(hidden):
            values[dataset.cohort.rows[stage, place], feature] += 500
        spoilt = as_cohort(values)
    else:
        spoilt = as_dataset(dataset.tensor + 5 * hidden)
    clean, dirty = (
        fits_of_each_fold(
            monkeypatch, each, settings, list(choose_model(each.tensor, settings).walk())
        )[0]
        for each in (dataset, spoilt)
    )
    for one, other in zip(clean[0], dirty[0], strict=True):
        assert same_factors(one.refit, other.refit)
        assert same_factors(one.penalised, other.penalised)
    assert not same_factors(clean[1][0].refit, dirty[1][0].refit)  # that fold does see them


@pytest.mark.parametrize("seed", range(3))
def test_too_many_components_overfit_and_the_true_rank_does_not(seed):
    dataset, _ = planted((14, 13, 12), (9, 7, 5), noise=0.5, seed=seed)
    settings, path = fitted(dataset, max_rank=10, n_steps=14, random_state=seed)
    found = held_out_errors(choose_model(dataset, settings), path.steps)
    curve = found.curve()
    assert path.steps[curve.one_standard_error].refit.rank == 3
    assert curve.error[curve.minimum] < 0.55 < curve.baseline
    first, good, last = (
        held_out_verdict(found, path.steps, index, False)
        for index in (0, path.best_index, len(path.steps) - 1)
    )
    assert (first.state, good.state, last.state) == ("warning", "pass", "warning")
    assert "solution overfits" in first.text and "misses patterns" in last.text


def test_on_noise_the_empty_model_wins():
    dataset = as_dataset(np.random.default_rng(0).normal(size=(10, 9, 8)))
    settings, path = fitted(dataset)
    curve = held_out_errors(choose_model(dataset, settings), path.steps).curve()
    assert path.steps[curve.one_standard_error].refit.rank == 0 and curve.error[-1] == 1
    assert curve.overfits(0, path.steps[0].refit.relative_error)
    assert not curve.overfits(len(path.steps) - 1, 1.0)


def test_the_two_choices_by_hand():
    errors = np.array([[0.9, 0.4, 0.45, 0.55, 1.0], [0.9, 0.6, 0.65, 0.7, 1.0]])
    curve = HeldOut(errors, errors[:, ::-1], np.array([0.8, 0.8])).curve()
    assert curve.standard_error[1] == pytest.approx(0.1)
    assert (curve.minimum, curve.one_standard_error) == (1, 2)
    assert [curve.overfits(index, 0.1) for index in range(4)] == [True, False, False, False]


@pytest.mark.parametrize(
    ("refit", "penalised", "words"),
    [
        ([0.08, 0.1], [0.09, 0.3], "misses patterns"),  # little beside plain means, but a quarter
        ([0.9, 0.9], [0.7, 0.8], "penalised) gives 0.7"),
        ([0.08, 0.088], [0.079, 0.3], "No sign of overfitting"),
    ],
)
def test_a_solution_a_quarter_worse_than_the_best_does_not_pass(refit, penalised, words):
    solutions = [planted(weights=weights)[1] for weights in ((3, 2, 1), (3, 2))]
    steps = [Step(1.0, each, each) for each in solutions]
    found = HeldOut(np.array([refit] * 2), np.array([penalised] * 2), np.ones(2))
    verdict = held_out_verdict(found, steps, 1, False)
    assert words in verdict.text and (verdict.state == "pass") == words.startswith("No sign")


def test_good_folds_do_not_vouch_for_a_fit_that_got_stuck():
    found = HeldOut(np.array([[0.05], [0.06]]), np.ones((2, 1)), np.ones(2))
    for own_error, state in [(0.26, "warning"), (0.065, "pass")]:
        solution = replace(planted()[1], relative_error=own_error)
        assert held_out_verdict(found, [Step(1.0, solution, solution)], 0, False).state == state


def test_a_lone_step_overfits_when_plain_means_beat_it():
    curve = Curve(np.array([0.57]), np.array([0.01]), 0.36)
    assert curve.overfits(0, own_error=0.05)
    assert not curve.overfits(0, own_error=0.55)


@pytest.mark.parametrize("storage", ["listed", "mapped", "mapped by columns", "masked", "slabs"])
def test_storage_does_not_change_the_answer(storage, tmp_path, monkeypatch):
    dataset, _ = planted(noise=0.1, missing=0.2)
    settings, path = fitted(dataset, max_rank=3, n_steps=4, tol=1e-9)
    expected, tensor = (
        held_out_errors(choose_model(dataset, settings), path.steps[:2], 3),
        dataset.tensor,
    )
    if storage == "listed":
        tensor = listed(tensor, "missing")
    elif storage == "masked":
        tensor = np.ma.array(np.nan_to_num(tensor, nan=99), mask=np.isnan(tensor))
    elif storage == "slabs":
        monkeypatch.setattr(blocks, "slabs", lambda tensor, whole: slabs(tensor, 100, whole))
    else:
        monkeypatch.setattr(subsets, "slabs", lambda tensor: slabs(tensor, 35))
        np.save(tmp_path / "t.npy", tensor if storage == "mapped" else np.asfortranarray(tensor))
        tensor = np.load(tmp_path / "t.npy", mmap_mode="r")
        assert is_mapped(without_fold(as_dataset(tensor), Fold(0, 3, 0)).tensor)
    found = held_out_errors(choose_model(as_dataset(tensor), settings), path.steps[:2], 3)
    np.testing.assert_allclose(found.refit, expected.refit, rtol=2e-3)
    np.testing.assert_allclose(found.baseline, expected.baseline)


def test_unlisted_zeros_count_in_the_error(monkeypatch):
    tensor = np.zeros((30, 30, 30))
    tensor[:6, :7, :8] = planted((6, 7, 8), (5, 4), noise=0.1)[0].tensor
    tensor[tuple(np.random.default_rng(0).integers(0, 9, (3, 30)))] = 0
    dataset = as_dataset(listed(tensor, "zero"))
    settings, path = fitted(dataset, max_rank=2, lambdas=[1e-3])
    fits, found = fits_of_each_fold(monkeypatch, dataset, settings, path.steps)
    left = without_fold(dataset, Fold(0, 2, 0)).tensor.to_dense()
    hidden = np.isnan(left)
    for guess, error in [
        (fits[0][0].refit.to_tensor(), found.refit[0, 0]),
        (np.nanmean(left, axis=0), found.baseline[0]),
    ]:
        squares = np.sum((guess - tensor) ** 2 * (hidden + (tensor == 0) / 2))
        assert error == pytest.approx(np.sqrt(squares / np.sum(tensor[hidden] ** 2)))


def test_folds_can_travel_to_other_processes():
    dataset, _ = planted(noise=0.2)
    settings, path = fitted(dataset, n_steps=3)
    sent = []

    def by_post(function, tasks):
        sent.extend(pickle.dumps((function, task)) for task in tasks)
        return (function(task) for function, task in map(pickle.loads, sent))

    found = held_out_errors(choose_model(dataset, settings), path.steps, 2, map=by_post)
    np.testing.assert_array_equal(
        found.refit, held_out_errors(choose_model(dataset, settings), path.steps, 2).refit
    )
    assert len(sent) == 2


def test_refusals_name_their_cause():
    dataset = as_dataset(np.zeros((4, 4, 4)))
    steps = solution_path(dataset.tensor).steps
    with pytest.raises(InputError, match="Too few cells"):
        held_out_errors(choose_model(dataset, PathSettings()), steps)
    with pytest.raises(InputError, match="number of folds"):
        held_out_errors(
            choose_model(replace(dataset, tensor=np.ones((4, 4, 4))), PathSettings()), steps, 1
        )


@pytest.mark.parametrize(
    ("name", "along"),
    [("smooth noise", 2), ("own levels", 2), ("noise shared by channels", 1), ("uncentred", None)],
)
def test_correlated_noise_does_not_leak_into_the_hidden_cells(name, along):
    case = KINDS[name](np.random.default_rng(0))
    model = choose_model(case.tensor, PathSettings(max_rank=12, n_steps=10))
    path = model.fit_path()
    found = held_out_errors(model, path.steps, 3)
    assert found.along == along
    assert path.steps[found.curve().one_standard_error].refit.rank == case.rank
    assert held_out_verdict(found, path.steps, path.best_index, False).state == "pass"
    if along:
        assert "overfits" in held_out_verdict(found, path.steps, 0, False).text


def test_whole_fibres_are_dealt_alike_in_an_array_and_in_a_list():
    dataset, _ = planted(missing=0.2)
    fold, seen = Fold(0, 3, 0, along=1), ~np.isnan(dataset.tensor)
    hidden = hidden_cells(dataset, fold)
    np.testing.assert_array_equal(hidden, hidden.any(axis=1, keepdims=True) & seen)
    as_list = SparseTensor(seen.shape, np.argwhere(seen), dataset.tensor[seen], "missing")
    np.testing.assert_array_equal(np.isnan(fold.hidden_from(as_list).to_dense()), hidden | ~seen)
    assert 0.2 < hidden.sum() / seen.sum() < 0.45
