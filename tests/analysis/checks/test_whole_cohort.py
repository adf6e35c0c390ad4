"""Every check on a tensor with a row for each subject, which must never be spelt out."""

from dataclasses import replace

import numpy as np
import pytest
from engine.workers.background import background_jobs

from engine import PathSettings
from engine.analysis.checks.held_out import held_out_errors
from engine.analysis.checks.repeats import loading_intervals
from engine.analysis.clusters.embedding import map_samples
from engine.models.parafac.steps import fit_path
from engine.runs import create_run
from engine.solvers.matching import match_components
from engine.tensors.folds import Fold, training_data
from engine.tensors.nested import NestedTensor
from engine.workers.checks import check_run
from engine.workers.fitting import fit_run
from tests.analysis.checks.examples import as_nested, trait_table

SETTINGS = PathSettings(max_rank=4, n_steps=8)


@pytest.fixture(autouse=True)
def never_dense(monkeypatch):
    monkeypatch.delattr(NestedTensor, "to_dense")


def test_hidden_cells_are_scored_as_by_hand():
    dataset = as_nested(trait_table()[0])
    settings, tensor = replace(SETTINGS, lambdas=(0.05,)), dataset.tensor
    found = held_out_errors(dataset, settings, fit_path(tensor, settings).steps, 2)
    left = training_data(dataset, Fold(0, 2, 0)).tensor
    hidden = np.isnan(left.values) & ~np.isnan(tensor.values)
    known = np.where(hidden, np.nan, dataset.cohort.values)
    centre, scale = np.nanmean(known, axis=0), np.nanstd(known, axis=0)
    np.testing.assert_allclose(left.values, (known - centre) / scale)
    model = fit_path(left, settings).steps[0].refit.to_tensor()[tensor.group_of, np.arange(300)]
    means = np.array([np.nanmean(known[stage::3], axis=0) for stage in range(3)])[tensor.group_of]
    for guess, error in [(model * scale + centre, found.refit[0, 0]), (means, found.baseline[0])]:
        wrong = (dataset.cohort.scaled(guess) - tensor.values)[hidden]
        assert error == pytest.approx(np.linalg.norm(wrong) / np.linalg.norm(tensor.values[hidden]))


def test_the_jobs_started_after_a_fit_are_those_that_the_checks_ask_for(tmp_path):
    dataset = as_nested(trait_table()[0])
    run = fit_run(create_run(tmp_path / "run", dataset, SETTINGS))
    checks = check_run(run)
    states = {each.check: each.state for each in checks.verdicts}
    assert [states[each] for each in ("held_out", "restarts", "halves")] == ["pass"] * 3
    assert states["core"] == "not run" and checks.solution.rank == 3
    assert {job.name for job in background_jobs(run)} == {
        file.stem for file in run.folder.glob("jobs/*.npz")
    }
    assert map_samples(dataset, run.best, tsne=False).points.shape == (300, 2)


def test_intervals_cover_the_true_loadings_at_about_their_rate():
    covered = []
    for seed in range(12):
        values, truth = trait_table(seed, noise=1.0)
        dataset = as_nested(values)
        path = fit_path(dataset.tensor, SETTINGS)
        found = loading_intervals(dataset, SETTINGS, path.steps[path.best_index], False, 20)
        pairs = match_components([path.best.factors[2]], [truth])
        low, high = (each[0][:, pairs.first] for each in (found.low, found.high))
        true = truth[:, pairs.second]
        covered += ((low <= true) & (true <= high))[true != 0].tolist()
    assert 0.88 <= np.mean(covered) < 1
