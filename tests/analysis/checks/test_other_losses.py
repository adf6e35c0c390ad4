import numpy as np
import pytest
from scipy.special import huber
from sklearn.metrics import mean_poisson_deviance

from engine import PathSettings, solution_path
from engine.analysis.checks.held_out import held_out_errors
from engine.analysis.checks.outliers import find_outliers
from engine.analysis.checks.verdicts import held_out_verdict
from engine.data.subsets import without_fold
from engine.models import choose_model, components_of
from engine.runs import create_run, load_run
from engine.tensors import blocks
from engine.tensors.folds import Fold
from engine.workers import Results
from engine.workers.checks import check_run
from engine.workers.fitting import fit_run
from tests.analysis.examples import as_dataset, fitted, listed, planted


def counts(mean=2.0):
    rate = planted((14, 10, 9), (3, 2), positive=True)[0].tensor
    return np.random.default_rng(0).poisson(mean * rate / rate.mean()).astype(float)


def with_wild_cells():
    tensor = planted((14, 12, 11), (9, 6), noise=0.1)[0].tensor
    return tensor + 30 * tensor.std() * (np.random.default_rng(0).random(tensor.shape) < 0.02)


@pytest.mark.parametrize("loss", ["huber", "poisson", "poisson among zeros"])
def test_hidden_cells_are_scored_by_the_runs_own_loss(loss, monkeypatch):
    monkeypatch.setattr(blocks, "_DENSE_FROM", 2)
    tensor, is_listed = with_wild_cells() if loss == "huber" else counts(), "zeros" in loss
    dataset, loss = as_dataset(listed(tensor, "zero") if is_listed else tensor), loss.split()[0]
    settings, path = fitted(dataset, max_rank=2, lambdas=[0.002], loss=loss)
    found = held_out_errors(choose_model(dataset, settings), path.steps, 2)
    left = without_fold(dataset, Fold(0, 2, 0)).tensor
    guess = solution_path(left, 2, lambdas=[0.001], loss=loss).steps[0].refit.to_tensor()
    weights = np.isnan(left.to_dense() if is_listed else left) + is_listed * (tensor == 0) / 2

    def deviance(predicted):
        if loss == "huber":
            return np.sum(weights * huber(path.best.huber_cutoff, tensor - predicted))
        rates = np.broadcast_to(predicted + 0.01 * tensor.mean(), tensor.shape)
        return mean_poisson_deviance(tensor.ravel(), rates.ravel(), sample_weight=weights.ravel())

    null = deviance(0 if loss == "huber" else tensor.mean())
    assert found.refit[0, 0] == pytest.approx(np.sqrt(deviance(guess) / null))
    assert 0.7 < found.own_error(path.steps[0].refit) / found.refit.mean() < 1


def test_wild_cells_do_not_hide_a_missing_component():
    dataset = as_dataset(with_wild_cells())
    settings, path = fitted(dataset, max_rank=2, n_steps=10, loss="huber")
    found = held_out_errors(choose_model(dataset, settings), path.steps, 3)
    ranks = [step.refit.rank for step in path.steps]
    whole, short = (held_out_verdict(found, path.steps, ranks.index(r), False) for r in (2, 1))
    assert whole.state == "pass" and "misses patterns" in short.text


def test_a_sample_of_large_counts_is_not_a_poor_fit():
    rate = planted((30, 10, 9), (3,), positive=True)[0].tensor
    rate = (rate / rate.mean(axis=(1, 2), keepdims=True)) * np.r_[200, [10] * 29][:, None, None]
    dataset = as_dataset(np.random.default_rng(0).poisson(rate).astype(float))
    solution = fitted(dataset, max_rank=1, lambdas=[1e-3], loss="poisson")[1].steps[0].refit
    assert not find_outliers(components_of(dataset, solution)).high_residual.any()


@pytest.mark.parametrize("options", [{"loss": "poisson"}, {"l1_ratio": (0, 0.8, 0.8)}])
def test_every_check_runs_and_is_saved(options, tmp_path):
    settings = PathSettings(max_rank=3, n_steps=5, **options)
    run = fit_run(create_run(tmp_path / "run", as_dataset(counts(5)), settings))
    checks = check_run(run, folds=2, restarts=1, l1_ratios=[0.5], resamples=2)
    reopened = Results.of(load_run(run.folder)).checks
    assert reopened.verdicts == checks.verdicts and len(reopened.like_restarts) == 1
    assert (checks.core_consistency is None) == ("loss" in options)
