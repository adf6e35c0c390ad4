import tracemalloc

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, decompose, solution_path
from engine.solvers.matching import factor_match_score
from engine.tensors.cells import open_cells
from engine.tensors.cells.blocked import BlockedCells
from engine.tensors.compression import compress
from engine.tensors.slabs import read_slab, slabs
from tests.examples import low_rank, true_error
from tests.tensors.answers import assert_same_path, assert_same_solution

WEIGHTS = [30, 20, 10]


@given(
    st.lists(st.integers(1, 9), min_size=3, max_size=5),
    st.integers(1, 300),
    st.sampled_from("CF"),
    st.sampled_from([None, 0, 2]),
)
def test_slabs_cover_each_cell_once_and_stay_small(shape, cells, order, whole):
    visits = np.zeros(shape, order=order)
    for slab in slabs(visits, cells, whole):
        visits[slab] += 1
        assert whole is None or visits[slab].shape[whole] == shape[whole]
        assert visits[slab].size <= 4 * max(cells, 1 if whole is None else shape[whole])
    assert (visits == 1).all()


@pytest.mark.parametrize("missing", [0, 0.2, 0.7])
@pytest.mark.parametrize("order", ["C", "F"])
def test_path_is_that_of_the_array_in_memory(mapped, small_slabs, missing, order, monkeypatch):
    monkeypatch.setattr("engine.tensors.cells._SHORT_LIST", 0)
    tensor, _ = low_rank((14, 15, 16), WEIGHTS, noise=0.05, missing=missing, zeros=0.3)
    file = mapped(np.asarray(tensor, order=order))
    assert isinstance(open_cells(file), BlockedCells)
    assert_same_path(solution_path(file, 4, n_steps=8), solution_path(tensor, 4, n_steps=8))


@pytest.mark.parametrize("dtype", ["u1", ">i2", "?", "f2", "f4", ">f8"])
def test_every_real_type(mapped, small_slabs, dtype):
    tensor, _ = low_rank((6, 7, 8, 9), [900, 500], noise=0.05, positive=True)
    tensor = (tensor > 10 if dtype == "?" else np.abs(tensor)).astype(dtype)
    ours, theirs = decompose(mapped(tensor), 2, 0.1), decompose(tensor, 2, 0.1)
    assert_same_solution(ours, theirs, 2e-3 if dtype in ("f2", "f4") else 1e-7)


@pytest.mark.parametrize(
    "options", [{"init": "nvecs"}, {"nonnegative": True}, {"solver": "adamax"}]
)
def test_settings_on_a_strided_masked_view(mapped, small_slabs, options):
    tensor, _ = low_rank((14, 30, 16), WEIGHTS, noise=0.05, missing=0.1, positive=True)
    view = mapped(tensor)[::-1, ::2].transpose(1, 2, 0)
    view = np.ma.masked_array(view, np.random.default_rng(0).random(view.shape) < 0.1)
    assert isinstance(open_cells(view), BlockedCells)
    twin = np.array(view.filled(np.nan))
    if "solver" in options:
        options = options | {"init": decompose(twin, 3, max_iter=2), "max_iter": 3}
    assert_same_solution(decompose(view, 3, 0.1, **options), decompose(twin, 3, 0.1, **options))


@pytest.mark.parametrize("mode", ["r+", "c"])
def test_unsaved_changes_to_a_map_are_fitted_and_kept(mapped, small_slabs, mode):
    tensor, _ = low_rank((14, 15, 16), WEIGHTS, missing=0.2)
    file = mapped(np.zeros(tensor.shape), mode)
    file[:] = tensor
    assert decompose(file, 3).relative_error < 1e-4
    np.testing.assert_array_equal(file, tensor)


def test_very_large_float32_values(mapped, small_slabs):
    tensor = (1e30 * low_rank((14, 15, 16), WEIGHTS, noise=0.05)[0]).astype(np.float32)
    assert_same_solution(decompose(mapped(tensor), 3), decompose(tensor, 3), 1e-6)


@pytest.mark.parametrize(
    ("value", "cause"), [(np.inf, "infinite"), (np.nan, "Every cell"), (1e-200, "too small")]
)
def test_refusals(mapped, small_slabs, value, cause):
    with pytest.raises(InputError, match=cause):
        decompose(mapped(np.full((10, 10, 10), value)), 2)


@pytest.mark.parametrize("order", ["C", "F"])
def test_the_compression_of_a_file_holds_its_structure(mapped, order):
    tensor, _ = low_rank((150, 120, 130), WEIGHTS, positive=True)
    tensor = np.asarray(tensor + 10, np.float32, order)  # the level dwarfs the rest
    cells = open_cells(mapped(tensor))
    assert isinstance(cells, BlockedCells)
    probes = [np.random.default_rng(0).standard_normal((2, length)) for length in tensor.shape]
    probes = [probe - probe.mean(axis=1, keepdims=True) for probe in probes]
    expected = np.einsum("ijk,rj,rk->ri", tensor.astype(float), *probes[1:], optimize=True)
    found, _ = compress(cells, 4, [0 * p for p in probes], cells.energy).normal_equations(0, probes)
    assert np.linalg.norm(found - expected) < 0.05 * np.linalg.norm(expected)


def test_a_large_file_is_never_held_whole(mapped):
    tensor, _ = low_rank((300, 280, 290), WEIGHTS, noise=0.05)
    file = mapped(tensor.astype(np.float32))
    expected = solution_path(np.array(file), 4, n_steps=6).best
    decompose(file, 4, max_iter=1)  # so that compiling is not counted
    tracemalloc.start()
    best = solution_path(file, 4, n_steps=6).best
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < file.nbytes / 4
    assert best.rank == expected.rank == 3
    assert factor_match_score(best, expected) > 0.9999
    # With so many cells, coarser rounding than this would decide which step is recommended.
    assert best.relative_error == pytest.approx(true_error(file, best), rel=2e-7)


@pytest.mark.skipif(not psutil.LINUX, reason="reads the resident size of one mapping")
@pytest.mark.parametrize("whole", [None, 0])
def test_reading_hands_mapped_pages_back(mapped, whole):
    file = mapped(np.ones((200, 200, 200)))

    def resident():
        return sum(m.rss for m in psutil.Process().memory_maps() if m.path == str(file.filename))

    assert sum(read_slab(file, slab).sum() for slab in slabs(file, whole=whole)) == file.size
    assert resident() < file.nbytes / 10
    assert file.sum() == file.size
    assert resident() > file.nbytes / 2
