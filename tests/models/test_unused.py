import numpy as np
import pytest

from engine import InputWarning, PathSettings, solution_path
from engine.models import choose_model
from engine.tensors.sparse import SparseTensor
from tests.examples import low_rank


def in_blocks(*modes):
    """Observed only where the indices of these modes are all low, or all high."""
    tensor, _ = low_rank((12, 10, 8), [2, 1], noise=0.01)
    high = [
        index >= length // 2
        for index, length in zip(np.indices(tensor.shape), tensor.shape, strict=True)
    ]
    return np.where(np.ptp([1 * high[mode] for mode in modes], axis=0), np.nan, tensor)


def as_list(tensor):
    seen = ~np.isnan(tensor)
    return SparseTensor(tensor.shape, np.argwhere(seen), tensor[seen], "missing")


@pytest.mark.parametrize("store", [np.asarray, as_list])
@pytest.mark.parametrize("modes", [(0, 1, 2), (0, 1), (1, 2)])
def test_holes_between_unconnected_blocks_are_said_to_be_undetermined(modes, store):
    with pytest.warns(InputWarning, match="2 blocks .* cannot be determined"):
        path = solution_path(store(in_blocks(*modes)), 3)
    assert "cannot be determined" in " ".join(path.warnings)


def test_a_few_cells_that_join_the_blocks_are_enough():
    tensor = in_blocks(0, 1)
    tensor[0, -1] = 0.1
    scattered, _ = low_rank((12, 10, 8), [2, 1], missing=0.7)
    assert choose_model(tensor, PathSettings()).unused() == []
    assert choose_model(scattered, PathSettings()).unused() == []
