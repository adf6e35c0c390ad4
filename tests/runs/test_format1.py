"""A run saved by the first release, of simulated subjects. Never make this file again."""

from pathlib import Path

import numpy as np
import pytest

from engine import export_run, load_run, top_features
from engine.workers import Results
from engine.workers.fitting import fit_run


@pytest.fixture
def old():
    return load_run(Path(__file__).with_name("format1.zip"))


def test_its_data_and_labels_come_back(old):
    dataset, cohort = old.dataset, old.dataset.cohort
    assert (old.name, old.shape, dataset.simulated) == ("Format 1", (3, 20, 12), True)
    assert (cohort.stages, cohort.matched_on) == (["0", "2", "4"], ["Age"])
    assert (cohort.subject_ids[0], cohort.features[2]) == ("SIM0001", "FEV1 (% predicted)")
    assert cohort.values[0, :4].tolist() == [63, 0, 106.4, 0.794]
    assert cohort.codings["Sex"].levels == {"f": 0, "m": 1}
    assert cohort.dropped.keys() == {"sid", "Visit date"}
    assert {guess.option: guess.value for guess in dataset.guesses}["stage_column"] == "finalGold"
    scaled = (cohort.values[cohort.rows] - cohort.centre) / cohort.scale
    np.testing.assert_allclose(dataset.tensor, scaled.clip(-cohort.clip, cohort.clip))


def test_its_steps_pick_and_checks_come_back(old):
    assert (old.settings.max_rank, old.settings.random_state) == (3, 7)
    assert [step.refit.rank for step in old.steps] == [3, 3, 3, 1, 1, 0]
    assert old.best is old.steps[2].refit and old.picked is old.steps[1].penalised
    tensor = old.dataset.tensor
    for solution in (step.form(penalised) for step in old.steps for penalised in (True, False)):
        error = np.sqrt(np.nansum((tensor - solution.to_tensor()) ** 2) / np.nansum(tensor**2))
        assert error == pytest.approx(solution.relative_error)
    checks = Results.of(old).checks
    assert checks.held_out is not None and len(checks.restarts) == 2
    assert Results.of(old, 2).stability.repeats == 2
    assert Results.of(old).jobs.held_out().latest("folds").status().state == "done"


def test_it_can_still_be_reported_and_resumed(old, tmp_path):
    assert top_features(old.dataset, old.best)[0]["name"] == "FEV1/FVC"
    export_run(old, tmp_path)
    assert "FEV1/FVC" in (tmp_path / "report.html").read_text()
    (old.folder / "path.json").unlink()
    (old.folder / "steps" / "0005.npz").unlink()
    assert fit_run(load_run(old.folder)).steps[-1].refit.rank == 0
