import numpy as np
import pytest

from engine.tensors import cells, slabs


@pytest.fixture
def mapped(tmp_path):
    """Saves an array, and opens it again as a read-only map."""

    def save(array, mode="r"):
        file = tmp_path / f"{len(list(tmp_path.iterdir()))}.npy"
        np.save(file, array)
        return np.load(file, mmap_mode=mode)

    return save


@pytest.fixture
def small_slabs(monkeypatch):
    """Makes a tensor of a few thousand cells one of many slabs."""
    monkeypatch.setattr(slabs.slabs, "__defaults__", (700, None))
    monkeypatch.setattr(slabs, "_RESIDENT_BYTES", 4096)
    monkeypatch.setattr(cells, "SLAB_CELLS", 700)
