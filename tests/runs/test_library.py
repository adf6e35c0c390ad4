import gc
import io
import shutil
import zipfile

import pytest

from engine import InputError, PathSettings, load_run
from engine.runs import archive
from engine.runs.archive import pack_run
from engine.runs.library import Library
from engine.workers.fitting import fit_run
from engine.workers.jobs import Job
from tests.runs.examples import assert_same_steps, labelled, scaled_total


def packed(run):
    buffer = io.BytesIO()
    pack_run(run, buffer)
    return buffer


def test_a_download_uploads_as_the_same_run(run):
    run.pick(2)
    total = Job(run, scaled_total, dict, factor=2).compute()["total"]
    copy = Library.of().upload(packed(run))
    assert Library.of().ids() == [copy.id]
    assert_same_steps(copy.steps, run.steps)
    assert copy.picked_index == 2
    assert Job(copy, scaled_total, dict, factor=2).result()["total"] == total


def test_an_unfinished_run_travels_and_resumes(new_run, unbroken):
    with new_run.fit_task.working():
        new_run.add_step(unbroken.steps[0])
        copy = Library.of().upload(packed(new_run))
    assert copy.status.state == "interrupted"
    assert_same_steps(fit_run(copy).steps, unbroken.steps)


def test_a_folder_zipped_by_hand_opens_and_leaves_nothing_behind(run, tmp_path):
    opened = load_run(shutil.make_archive(tmp_path / "mine", "zip", tmp_path, "run"))
    assert_same_steps(opened.steps, run.steps)
    scratch = opened.folder
    del opened
    gc.collect()
    assert not scratch.exists()


def test_only_a_runs_own_files_are_unpacked(run, tmp_path):
    buffer = packed(run)
    with zipfile.ZipFile(buffer, "a") as extended:
        for name in ["../stray.txt", "steps/../../stray.txt", "tasks/fit.json", "stray.txt"]:
            extended.writestr(name, "{}")
    copy = Library.of().upload(buffer)
    assert not list(tmp_path.rglob("stray.txt"))
    assert not (copy.folder / "tasks").exists()


def test_a_bad_upload_is_refused_and_leaves_nothing(run, monkeypatch):
    whole = packed(run).getvalue()
    other = io.BytesIO()
    with zipfile.ZipFile(other, "w") as images:
        images.writestr("one.png", "")
    for data, cause in [(whole[:-200], "cut short"), (other.getvalue(), "no run.json")]:
        with pytest.raises(InputError, match=cause):
            Library.of().upload(io.BytesIO(data))
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="too large"):
        Library.of().upload(io.BytesIO(whole))
    assert Library.of().ids() == []


def test_deleting_removes_the_data_but_spares_a_linked_folder(run):
    library = Library.of()
    own, linked = library.create(labelled(), PathSettings()), library.add(run.folder)
    assert library.add(run.folder).id == linked.id
    assert library.open(linked.id).best.rank == 3
    library.delete(own.id)
    library.delete(linked.id)
    assert list(library.folder.iterdir()) == []
    assert load_run(run.folder).finished


def test_an_id_names_only_a_run_of_its_own_library():
    first, second = Library.of("first"), Library.of("second")
    run = first.create(labelled(), PathSettings())
    second.create(labelled(), PathSettings())
    assert run.id not in second.ids() + Library.of().ids()
    for run_id in [run.id, str(run.folder), f"../{first.folder.name}/{run.id}", "", ".."]:
        for action in (second.open, second.delete):
            with pytest.raises(InputError, match="not here"):
                action(run_id)
