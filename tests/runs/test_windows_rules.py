"""Windows' rules for files, imposed here: open files are not replaced, nor mapped ones deleted."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from engine import InputError, PathSettings, load_run
from engine.runs import create_run, files
from engine.runs.folders import place_for_successor, promote_successor, remove_run
from engine.runs.tasks import detachment
from engine.workers.fitting import fit_run
from tests.runs.examples import labelled, planted_tensor

SHORT = PathSettings(max_rank=2, lambdas=(0.1, 0.2))


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    monkeypatch.setattr(files, "_PAUSES", (0, 0, 0))


@pytest.fixture
def mapped_files_stay(monkeypatch):
    if not hasattr(psutil.Process, "memory_maps"):
        pytest.skip("this system does not list mapped files")
    unlink = os.unlink

    def refusing(path, *, dir_fd=None):
        if str(path).endswith(".npy"):
            maps = [Path(each.path) for each in psutil.Process().memory_maps()]
            mapped = {
                each.stat().st_ino for each in maps if each.suffix == ".npy" and each.exists()
            }
            if os.stat(path, dir_fd=dir_fd).st_ino in mapped:
                raise PermissionError(13, "The file is being used by another process")
        unlink(path, dir_fd=dir_fd)

    monkeypatch.setattr(os, "unlink", refusing)


def mapped_run(folder, scratch, name):
    np.save(scratch / f"{name}.npy", planted_tensor())
    dataset = replace(labelled(name=name), tensor=np.load(scratch / f"{name}.npy", mmap_mode="r"))
    run = fit_run(create_run(folder, dataset, SHORT))
    assert isinstance(run.dataset.tensor, np.memmap)
    return run


def test_a_file_that_a_reader_has_open_is_replaced_once_it_lets_go(tmp_path, monkeypatch):
    refusals, replace_file = [PermissionError()] * 2, os.replace

    def busy(source, target):
        if refusals:
            raise refusals.pop()
        replace_file(source, target)

    monkeypatch.setattr(os, "replace", busy)
    files.write_json(tmp_path / "a.json", {"a": 1})
    assert files.read_json(tmp_path / "a.json") == {"a": 1} and not refusals


def test_a_fit_outlives_a_progress_file_that_stays_open(new_run, monkeypatch):
    refused = []

    def refusing(operation):
        def call(*paths, **options):
            if Path(paths[-1]) == new_run.fit_task.file and new_run.fit_task.file.exists():
                refused.append(operation)
                raise PermissionError(13, "Access is denied")
            operation(*paths, **options)

        return call

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    assert fit_run(new_run).best.rank == 3
    assert new_run.status.state == "done" and len(set(refused)) == 2


def test_a_run_that_this_process_has_mapped_is_replaced_and_deleted(tmp_path, mapped_files_stay):
    folder = tmp_path / "run"
    held = [mapped_run(folder, tmp_path, "old")]
    held.append(mapped_run(place_for_successor(folder), tmp_path, "new"))
    held.append(promote_successor(folder))
    assert held[-1].dataset.name == "new"
    remove_run(folder)
    assert not folder.exists()


def test_a_run_that_another_program_has_mapped_loses_nothing(tmp_path, mapped_files_stay):
    folder = tmp_path / "run"
    mapped_run(folder, tmp_path, "old")
    elsewhere = np.load(folder / "arrays" / "0.npy", mmap_mode="r")
    mapped_run(place_for_successor(folder), tmp_path, "new")
    with pytest.raises(InputError, match="another program has it open"):
        promote_successor(folder)
    assert load_run(folder).name == "new"
    del elsewhere
    assert promote_successor(folder).folder == folder and load_run(folder).name == "new"


def test_a_worker_gets_a_console_of_its_own():
    # The values of CREATE_NO_WINDOW | CREATE_NEW_PROCESS_GROUP in Microsoft's documentation.
    assert detachment("win32") == {"creationflags": 0x08000200}
