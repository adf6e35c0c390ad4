import json
import os
import stat
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from engine import InputError, PathSettings, load_run
from engine.runs import create_run, files
from engine.workers.fitting import fit_run
from engine.workers.jobs import Job
from tests.runs.examples import assert_same_steps, labelled, planted_tensor, scaled_total


def test_a_saved_run_equals_the_path_fitted_in_memory(run, unbroken):
    again = load_run(run.folder)
    assert_same_steps(again.steps, unbroken.steps)
    assert (again.path.best_index, again.path.reason) == (unbroken.best_index, unbroken.reason)
    assert again.best.rank == 3
    assert again.settings == PathSettings(max_rank=5, n_steps=8)
    assert again.dataset.modes == labelled().modes
    np.testing.assert_array_equal(again.dataset.tensor, planted_tensor())


def test_the_name_and_the_pick_are_kept(run):
    assert run.picked is run.best
    run.rename("  Été / second try ")
    run.pick(1, penalised=True)
    again = load_run(run.folder)
    assert again.name == "Été / second try"
    assert again.picked is again.steps[1].penalised
    with pytest.raises(InputError, match="index"):
        run.pick(len(run.steps))


def test_only_the_owner_can_read_a_run(tmp_path):
    previous = os.umask(0)
    try:
        run = fit_run(create_run(tmp_path / "a" / "b", labelled(), PathSettings(max_rank=3)))
        run.pick(0)
        Job(run, scaled_total, dict, factor=2).compute()
    finally:
        os.umask(previous)
    paths = [tmp_path / "a", *(tmp_path / "a").rglob("*")]
    assert {stat.S_IMODE(path.stat().st_mode) for path in paths} == {0o600, 0o700}


def test_plain_numpy_reads_the_documented_layout(run):
    with np.load(run.folder / "steps" / "0000.npz", allow_pickle=False) as saved:
        refit = json.loads(saved["record.json"])["refit"]["$solution"]
        factors = [saved[each["$array"]] for each in refit["raw_factors"]]
    residual = planted_tensor() - np.einsum("ir,jr,kr->ijk", *factors)
    error = np.sqrt(np.nansum(residual**2) / np.nansum(planted_tensor() ** 2))
    assert error == pytest.approx(refit["relative_error"])


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_mapped_tensor_is_saved_and_reopened_without_loading_it(tmp_path, monkeypatch, order):
    monkeypatch.setattr(files, "SLAB_CELLS", 12_000)
    values = np.random.default_rng(0).random((2, 500, 1000), np.float32)
    np.save(tmp_path / "big.npy", np.asarray(values, order=order))
    dataset = labelled(np.load(tmp_path / "big.npy", mmap_mode="r")[:, ::-1])
    create_run(tmp_path / "imports", labelled(), PathSettings())
    tracemalloc.start()
    tensor = create_run(tmp_path / "run", dataset, PathSettings()).dataset.tensor
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes / 4
    assert isinstance(tensor, np.memmap)
    np.testing.assert_array_equal(tensor, values[:, ::-1], strict=True)


@pytest.mark.parametrize(
    "array",
    [
        np.asfortranarray(np.arange(24.0).reshape(2, 3, 4)),
        np.arange(60, dtype=np.int16).reshape(3, 4, 5)[::2, :, ::-1],
        np.empty((0, 3)),
        np.array(2.5),
        np.array(["é", "bc"]),
    ],
)
def test_arrays_come_back_as_they_were(tmp_path, monkeypatch, array):
    monkeypatch.setattr(files, "SLAB_CELLS", 3)
    checksum = files.write_array(tmp_path / "a.npy", array)
    again = files.read_array(tmp_path / "a.npy", checksum, mapped=False)
    np.testing.assert_array_equal(again, array, strict=True)


def test_a_folder_in_use_is_left_alone(run):
    with pytest.raises(InputError, match="already exists"):
        create_run(run.folder, replace(labelled(), name="Other"), PathSettings())
    assert load_run(run.folder).name == "Planted"


@pytest.mark.parametrize(
    "name", ["run.json", "dataset.json", "path.json", "arrays/0.npy", "steps/0002.npz"]
)
@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: b"[1]"])
def test_a_damaged_file_is_named(run, name, damage):
    file = run.folder / name
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(InputError, match=f"damaged: {file.name}"):
        load_run(run.folder)


@pytest.mark.parametrize("name", ["arrays/0.npy", "steps/0000.npz"])
def test_one_changed_bit_is_noticed(run, name):
    data = bytearray((run.folder / name).read_bytes())
    data[data.index(b"\x93NUMPY") + 150] ^= 1
    (run.folder / name).write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        load_run(run.folder)


@pytest.mark.parametrize("position", [0, 3, -1])
def test_a_lost_step_is_noticed(run, position):
    sorted(run.folder.glob("steps/*.npz"))[position].unlink()
    with pytest.raises(InputError, match=r"damaged.*missing"):
        load_run(run.folder)


def test_a_newer_format_asks_for_an_upgrade(run):
    (run.folder / "run.json").write_text('{"format": 99}')
    with pytest.raises(InputError, match="newer Sparafac, in format 99"):
        load_run(run.folder)


def test_an_array_of_objects_is_never_unpickled(run):
    np.save(run.folder / "arrays" / "0.npy", np.array([{}], dtype=object))
    with pytest.raises(InputError, match=r"damaged: 0\.npy"):
        load_run(run.folder)
