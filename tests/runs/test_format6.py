"""A run of simulated data, saved in format 6. Never make this file again."""

import numpy as np
import pytest

from engine import export_run
from tests.examples import true_error
from tests.runs.test_format4 import saved


def test_visits_keep_their_real_times_their_kinds_and_their_lines(tmp_path):
    run = saved("format6.zip", "visits", tmp_path)
    found, dataset = run.best.components, run.dataset
    assert found.kinds == ["level", "change"]
    assert dataset.visits.occasion_times.shape == (80, 5) and dataset.tensor.shape[1] == 3
    assert true_error(dataset.tensor, run.best) == pytest.approx(0.252951, abs=1e-6)
    np.testing.assert_allclose(found.score_errors.mean(), [0.986745, 0.523691], atol=1e-5)
    again = found.score(dataset.tensor, dataset.study.covariates, dataset.visits)
    np.testing.assert_allclose(again, found.scores, atol=1e-6)
    export_run(run, tmp_path / "out")


def test_older_visits_stay_trilinear(tmp_path):
    run = saved("format4.zip", "visits", tmp_path)
    np.testing.assert_allclose(run.best.to_cp_tensor().to_tensor(), run.best.to_tensor(), atol=1e-9)
    assert run.best.components.score_errors is None
    assert "A PARAFAC model" in run.model.methods(3, run.best)
