import numpy as np
import pytest

from benchmarks.kinds import KINDS
from engine import PathSettings, load_run, solution_path
from engine.cli import main
from engine.runs import create_run
from engine.workers.fitting import fit_run
from tests.examples import low_rank
from tests.runs.examples import assert_same_steps, labelled

MANY, _ = low_rank((24, 24, 24), [1] * 23, noise=0.2)


def test_an_open_rank_is_raised_and_a_given_one_is_not():
    found, given = solution_path(MANY), solution_path(MANY, 20)
    assert found.best.rank == 23 and "starting rank" not in " ".join(found.warnings)
    assert given.best.rank == 20 and "higher rank" in " ".join(given.warnings)


def test_noise_that_fills_every_component_does_not_raise_it():
    path = solution_path(KINDS["smooth noise"](np.random.default_rng(0)).tensor)
    assert path.steps[0].refit.rank == 20


@pytest.mark.parametrize("saved", [1, 12])
def test_a_raised_run_resumes_as_an_unbroken_one(tmp_path, saved):
    unbroken = solution_path(MANY)
    run = create_run(tmp_path / "run", labelled(MANY), PathSettings())
    for step in unbroken.steps[:saved]:
        run.add_step(step)
    resumed = fit_run(load_run(run.folder))
    assert_same_steps(resumed.steps, unbroken.steps)
    assert (resumed.best.rank, resumed.path.warnings) == (23, unbroken.warnings)


def test_the_command_line_leaves_the_rank_open(tmp_path):
    np.save(tmp_path / "many.npy", MANY)
    assert main(["fit", str(tmp_path / "many.npy"), "--no-export", f"--out={tmp_path / 'r'}"]) == 0
    assert load_run(tmp_path / "r").best.rank == 23
