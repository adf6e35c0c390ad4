"""Whatever the moment of a kill, one whole run remains, and the advice that is given works."""

import errno
import os
import shutil
from contextlib import contextmanager, suppress
from itertools import count

import numpy as np
import pytest

from engine import load_run
from engine.cli import main
from engine.runs.files import replacing
from tests.runs.examples import planted_tensor

OPERATIONS = ("replace", "link", "unlink", "rmdir", "mkdir", "utime")  # utime begins a touch


class Killed(BaseException):
    pass


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    np.save(tmp_path / "tensor.npy", planted_tensor(shape=(5, 4, 3), rank=1))

    def command(out, name, *flags):
        settings = ["--max-rank", "1", "--lambdas", "0.1", "--name", name]
        return main(["fit", str(tmp_path / "tensor.npy"), "--out", str(out), *settings, *flags])

    return command


@contextmanager
def killed_at(moment):
    """From that operation on none takes effect, so nothing can tidy up. Yields the refused."""
    calls, refused = count(), []

    def dying(operation):
        def call(*arguments, **options):
            if next(calls) >= moment:
                refused.append(operation)
                raise Killed
            return operation(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch, suppress(Killed):
        for name in OPERATIONS:
            patch.setattr(os, name, dying(getattr(os, name)))
        yield refused


def visible(folder):
    return {entry.name for entry in folder.iterdir()} - {".incomplete"}


def test_a_first_fit_can_be_resumed_or_given_again(fit, tmp_path, capsys):
    fit(tmp_path / "warm", "new", "--no-export")
    ways = set()
    for moment in count():
        out = tmp_path / f"run {moment}"
        with killed_at(moment) as refused:
            fit(out, "new", "--no-export")
        if not refused:
            break
        capsys.readouterr()
        ways.add(code := main(["resume", str(out), "--no-export"]))
        if code:
            is_bare = not out.exists() or not any(out.iterdir())
            assert is_bare or "command again" in capsys.readouterr().err
            assert fit(out, "new", "--no-export") == 0
        assert load_run(out).finished
    assert ways == {0, 2}


def test_overwriting_leaves_the_old_run_or_the_new(fit, tmp_path):
    fit(tmp_path / "old", "old", "--no-export")
    (tmp_path / "old" / "notes.txt").write_text("mine")
    seen = []
    for moment in count():
        out = shutil.copytree(tmp_path / "old", tmp_path / str(moment))
        with killed_at(moment) as refused:
            fit(out, "new", "--overwrite", "--no-export")
        if not refused:
            break
        run = load_run(out)
        assert run.finished and run.best.rank == 1
        seen.append(run.name)
        was_saved = run.name == "new" or (out / ".replacement" / "run.json").exists()
        if was_saved and moment % 2:
            assert main(["resume", str(out), "--no-export"]) == 0
        else:
            assert fit(out, "new", "--overwrite", "--no-export") == 0
        assert load_run(out).name == "new" and visible(out) == visible(tmp_path / "old")
    assert seen == sorted(seen, reverse=True) and set(seen) == {"old", "new"}


@pytest.mark.parametrize(
    "step", ["engine.cli.fit.dataset_from_args", "engine.runs.files.write_array"]
)
def test_resume_says_that_a_replacement_was_lost(step, fit, tmp_path, monkeypatch, capsys):
    out = tmp_path / "run"
    fit(out, "old", "--no-export")

    def kill(*arguments):
        raise Killed

    with monkeypatch.context() as patch, suppress(Killed):
        patch.setattr(step, kill)
        fit(out, "new", "--overwrite")
    capsys.readouterr()
    assert main(["resume", str(out), "--json", "--no-export"]) == 2
    told = capsys.readouterr()
    assert "replacement was lost" in told.err and not told.out
    assert main(["resume", str(out), "--no-export"]) == 0
    assert load_run(out).name == "old"


def test_a_refused_replacement_is_not_called_lost(fit, tmp_path):
    out = tmp_path / "run"
    fit(out, "old", "--no-export")
    (tmp_path / "tensor.npy").unlink()
    assert fit(out, "new", "--overwrite") == 2
    assert main(["resume", str(out), "--no-export"]) == 0


def test_resume_clears_the_draft_of_a_killed_export(fit, tmp_path):
    out = tmp_path / "run"
    fit(out, "new", "--no-export")
    (out / "export").mkdir()
    with killed_at(1), replacing(out / "export" / "path.csv"):
        pass
    assert len(visible(out / "export")) == 1
    assert main(["resume", str(out)]) == 0
    assert not [name for name in visible(out / "export") if name.startswith(".")]


def test_after_ctrl_c_the_advised_command_swaps(fit, tmp_path, monkeypatch, capsys):
    out = tmp_path / "run"
    fit(out, "old", "--no-export")

    def interrupt(run, path):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("engine.runs.Run.finish", interrupt)
        assert fit(out, "new", "--overwrite") == 130
    advice = capsys.readouterr().err.split("Go on with: sparafac ")[1].split()
    assert load_run(out).name == "old"
    assert main([*advice, "--no-export"]) == 0
    assert load_run(out).name == "new"


def test_an_export_cut_short_by_a_full_disk_is_finished_by_resume(fit, tmp_path, monkeypatch):
    out, replace = tmp_path / "run", os.replace

    def full(source, target):
        if str(target).endswith("path.csv"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert fit(out, "new") == 2
        assert main(["resume", str(out)]) == 2
    assert main(["resume", str(out)]) == 0
    assert {"report.html", "path.csv"} <= visible(out / "export")
