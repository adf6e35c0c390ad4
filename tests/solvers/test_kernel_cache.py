import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import engine

PROGRAM = """
import numpy as np
from engine.tensors.kernels.compiled import is_cached
from engine.solvers.kernels.descent import inner
print(is_cached(inner), inner(np.ones((2, 3)), 0, np.ones((2, 3))), len(inner.stats.cache_hits))
"""


def run_twice(folder, user_cache):
    """In a copy of the package where numba cannot make its folder, even for the root user."""
    package = Path(engine.__file__).parent
    shutil.copytree(package, folder / "engine", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "engine" / "solvers" / "kernels" / "__pycache__").touch()
    environment = {**os.environ, "HOME": str(user_cache), "XDG_CACHE_HOME": str(user_cache)}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", PROGRAM]
    return [
        subprocess.check_output(command, cwd=folder, env=environment, text=True).split()
        for _ in range(2)
    ]


def test_a_read_only_install_keeps_its_kernels_in_the_users_cache(tmp_path):
    first, second = run_twice(tmp_path, tmp_path / "cache")
    assert first == ["False", "6.0", "0"]
    assert second == ["True", "6.0", "1"]


@pytest.mark.skipif(sys.platform == "win32", reason="its cache folder is not set by variables")
def test_kernels_still_run_where_nothing_can_be_written(tmp_path):
    (tmp_path / "a-file").touch()
    assert run_twice(tmp_path, tmp_path / "a-file") == [["False", "6.0", "0"]] * 2
