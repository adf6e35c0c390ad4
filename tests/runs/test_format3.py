"""Runs of simulated data, saved in format 3. Never make this file again."""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from engine import export_run, load_run
from engine.workers import Results
from engine.workers.fitting import fit_run
from tests.examples import true_error

# The model that was fitted, the recommended solution's first share, and its halves' first cosine.
SAVED = {
    "cohort": ("cohort", 0.2823806, 0.9885003),
    "parafac": ("parafac", 0.2775119, 0.9723104),
    "visits": ("visits", 0.4165473, 0.9903097),
}


@pytest.mark.parametrize("name", SAVED)
def test_each_keeps_its_numbers_and_can_be_reported_and_resumed(name, tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("format3.zip")) as archive:
        run = load_run(archive.extract(f"{name}.zip", tmp_path))
    model, share, cosine = SAVED[name]
    assert run.model.name == run.best.model == model
    assert true_error(run.dataset.tensor, run.best) == pytest.approx(run.best.relative_error)
    found = run.best.components.table["variance_share"].iloc[0], Results.of(run).checks.agreement[0]
    np.testing.assert_allclose(found, [share, cosine], atol=1e-6)
    assert f"Format 3 {name}" in export_run(run, tmp_path / "out")[0].read_text("utf-8")
    (run.folder / "path.json").unlink()
    max(run.folder.glob("steps/*.npz")).unlink()
    assert fit_run(load_run(run.folder)).steps[-1].refit.rank == 0
