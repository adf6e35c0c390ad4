"""Small runs, in a home folder of their own."""

import pytest

from engine import PathSettings, solution_path
from engine.runs import create_run
from engine.runs.tasks import Task
from engine.workers.fitting import fit_run
from tests.runs.examples import labelled, planted_tensor


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARAFAC_HOME", str(tmp_path / "home"))
    yield tmp_path / "home"
    for task in tmp_path.rglob("tasks/*.json"):
        Task(task).stop()


@pytest.fixture
def new_run(tmp_path):
    return create_run(tmp_path / "run", labelled(), PathSettings(max_rank=5, n_steps=8))


@pytest.fixture
def run(new_run):
    return fit_run(new_run)


@pytest.fixture(scope="session")
def unbroken():
    """The same path, fitted in memory with nothing saved."""
    return solution_path(planted_tensor(), max_rank=5, n_steps=8)
