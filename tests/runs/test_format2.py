"""Runs of simulated data, saved in format 2. Never make this file again."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from engine import completed_tensor, export_run, load_run
from engine.models import components_of
from engine.runs.names import run_names
from engine.workers import Results
from engine.workers.fitting import fit_run
from tests.runs.examples import planted_tensor


@pytest.fixture
def saved(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("format2.zip")) as archive:
        archive.extractall(tmp_path)
    return lambda name: load_run(tmp_path / f"{name}.zip")


def test_a_cohort_keeps_its_outcome_names_and_checks(saved):
    run = saved("cohort")
    dataset, study = run.dataset, run.dataset.study
    assert (study.adjusted_for, study.outcome.kind) == (["Age", "Sex"], "survival")
    assert (run.shape[1:], run.best.rank, run_names(run)[0]) == ((160, 6), 2, "Emphysema")
    np.testing.assert_allclose(dataset.tensor.values, dataset.cohort.scaled(dataset.cohort.values))
    scored_again = run.best.components.score(dataset.cohort.values)
    np.testing.assert_allclose(
        scored_again, components_of(dataset, run.best).score_matrix, atol=1e-9
    )
    checks = Results.of(run).checks
    assert checks.held_out and checks.restarts and checks.halves and checks.intervals


def test_visits_keep_their_times_and_logs(saved):
    dataset = saved("visits").dataset
    assert (dataset.kind, dataset.tensor.shape) == ("visits", (40, 6, 4))
    assert dataset.visits.at.tolist() == [0, 12, 24, 36, 48, 60] and dataset.visits.logged[-1]
    np.testing.assert_allclose(dataset.tensor, dataset.visits.scaled(dataset.visits.values))


def test_an_array_keeps_its_loss_and_its_preparing(saved):
    run = saved("array")
    assert (run.settings.loss, run.settings.l1_ratio) == ("huber", (0.2, 0.8, 1))
    assert (run.best.loss, run.best.rank, run.path.compact.rank) == ("huber", 3, 3)
    completed, original = completed_tensor(run.dataset, run.best), np.exp(planted_tensor() / 3)
    np.testing.assert_allclose(completed[1:], original[1:])


@pytest.mark.parametrize("name", ["cohort", "visits", "array"])
def test_each_can_still_be_reported_and_resumed(saved, name, tmp_path):
    run = saved(name)
    dense = np.asarray(run.dataset.tensor)
    for solution in (step.form(penalised) for step in run.steps for penalised in (True, False)):
        error = np.sqrt(np.nansum((dense - solution.to_tensor()) ** 2) / np.nansum(dense**2))
        assert error == pytest.approx(solution.relative_error)
    assert f"Format 2 {name}" in export_run(run, tmp_path / "out")[0].read_text("utf-8")
    (run.folder / "path.json").unlink()
    max(run.folder.glob("steps/*.npz")).unlink()
    assert fit_run(load_run(run.folder)).steps[-1].refit.rank == 0
