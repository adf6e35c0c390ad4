import errno
import os
import subprocess
import sys

import pytest

from engine import InputError, PathSettings, load_run
from engine.runs import create_run
from engine.workers.fitting import fit_run, start_worker
from tests.runs.examples import assert_same_steps, labelled, wait_for

# A fit in another process, which meets `mishap` once it has saved three steps.
MISHAP = """
import os, resource, signal, sys
from engine.workers.fitting import fit_run
from engine.runs import load_run
run = load_run(sys.argv[1])
def progress(fraction, message):
    if run.step_count == 3:
        {mishap}
fit_run(run, progress)
"""


@pytest.mark.parametrize(
    ("mishap", "state", "message"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", "interrupted", ""),
        ("os.fsync = lambda file: os.kill(os.getpid(), signal.SIGKILL)", "interrupted", ""),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600))", "failed", "The disk is full"),
    ],
    ids=["killed", "killed while writing", "no room for a step"],
)
def test_a_stopped_fit_says_so_and_resumes_in_a_worker(new_run, unbroken, mishap, state, message):
    script = MISHAP.format(mishap=mishap)
    subprocess.run([sys.executable, "-c", script, new_run.folder], capture_output=True)
    run = load_run(new_run.folder)
    assert run.status.state == state
    assert run.status.message.startswith(message)
    assert_same_steps(run.steps, unbroken.steps[:3])
    assert run.best.rank >= 3

    start_worker(run)
    start_worker(run)  # as from a second tab
    wait_for(lambda: not run.status.active)
    assert run.status.state == "done"
    assert_same_steps(load_run(run.folder).steps, unbroken.steps)
    assert run.path.best_index == unbroken.best_index


def fill_disk(monkeypatch, when):
    def fsync(descriptor):
        if when():
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


def test_a_disk_that_fills_at_any_step_loses_none(new_run, unbroken, monkeypatch):
    for room in range(len(unbroken.steps) + 1):
        fill_disk(monkeypatch, lambda room=room: new_run.step_count >= room)
        with pytest.raises(InputError, match="disk is full"):
            fit_run(new_run)
        assert new_run.status.state == "interrupted"
        assert_same_steps(load_run(new_run.folder).steps, unbroken.steps[:room])
    monkeypatch.undo()
    assert fit_run(new_run).path.best_index == unbroken.best_index
    assert not list(new_run.folder.rglob(".draft-*"))


def test_a_full_disk_leaves_no_half_run_and_spoils_no_whole_one(run, tmp_path, monkeypatch):
    fill_disk(monkeypatch, lambda: True)
    with pytest.raises(InputError, match="disk is full"):
        create_run(tmp_path / "second", labelled(), PathSettings())
    assert not (tmp_path / "second").exists()
    with pytest.raises(InputError, match="disk is full"):
        run.rename("New name")
    assert load_run(run.folder).name == "Planted"


@pytest.mark.parametrize("cached", [True, False])
def test_the_first_compile_is_announced(new_run, monkeypatch, cached):
    monkeypatch.setattr("engine.solvers.kernels.descent.kernels_are_cached", lambda: cached)
    messages = []
    fit_run(new_run, lambda fraction, message: messages.append(message))
    assert ("Compiling" in messages[0]) is not cached
    assert "Compiling" not in messages[-1]
