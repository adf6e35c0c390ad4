"""A lack of memory is told in a sentence, however it shows."""

import errno
import os
import subprocess
import sys

import numpy as np
import pytest

from engine.memory import NO_MEMORY, is_out_of_memory

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap")


def capped_fit(folder, megabytes, *arguments):
    command = [sys.executable, "-m", "engine", "fit", *arguments, "--out", str(folder / "out")]
    return subprocess.run(
        ["sh", "-c", f'ulimit -v {megabytes * 1000}; exec "$@"', "sh", *command],
        env=os.environ | {"OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=120,
    )


@on_linux
def test_a_rank_that_cannot_fit_is_refused_before_any_step(tmp_path):
    np.save(tmp_path / "tall.npy", np.random.default_rng(0).normal(size=(5000, 6, 30)))
    done = capped_fit(tmp_path, 2000, str(tmp_path / "tall.npy"), "--max-rank", "2000")
    assert done.returncode == 2 and "not enough memory to start from rank 2,000" in done.stderr
    assert not (tmp_path / "out").exists()


@on_linux
@pytest.mark.parametrize("megabytes", [60, 140, 400])
def test_libraries_that_find_no_room_give_the_usual_message(tmp_path, megabytes):
    done = capped_fit(tmp_path, megabytes, "sample:cohort", "--preset", "clinical")
    assert done.returncode == 2 and NO_MEMORY in done.stderr and "Traceback" not in done.stderr


def test_only_a_lack_of_memory_is_taken_for_one():
    wrapped = ImportError("The library could not be loaded.")
    wrapped.__cause__ = OSError(errno.ENOMEM, "")
    assert is_out_of_memory(wrapped) and is_out_of_memory(MemoryError())
    assert not is_out_of_memory(ImportError("No module named 'h5py'"))
