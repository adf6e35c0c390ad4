import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from benchmarks.kinds import KINDS
from engine import Solution, solution_path
from engine.models.parafac.excerpt import read_excerpt
from engine.models.parafac.noise import Noise
from engine.models.parafac.whitening import Fibres
from engine.tensors.cells import open_cells
from tests.examples import low_rank


def autoregressive(shape, correlation):
    noise = np.random.default_rng(0).normal(size=(*shape[:-1], shape[-1] + 50))
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise)[..., 50:]


def noise_of(tensor):
    cells = open_cells(tensor)
    empty = Solution([np.zeros((length, 0)) for length in tensor.shape], 1.0)
    return Noise(read_excerpt(cells), empty, cells.observed)


@pytest.mark.parametrize("leaving", [False, True])
def test_the_gain_is_that_of_the_normal_likelihood(leaving):
    values = autoregressive((20, 10, 6), 0.7)
    lengths = np.random.default_rng(1).integers(2, 7, (20, 10, 1)) if leaving else 6
    seen = np.broadcast_to(np.arange(6) < lengths, values.shape)
    found = Fibres(values * seen, seen, 2, np.zeros((6, 0)), 1).by_lag()
    fibres = [
        row[known] for row, known in zip(values.reshape(-1, 6), seen.reshape(-1, 6), strict=True)
    ]

    def least_length(matrix):
        pairs = [(fibre, matrix[: len(fibre), : len(fibre)]) for fibre in fibres]
        variance = sum(x @ np.linalg.solve(c, x) for x, c in pairs) / seen.sum()
        return -2 * sum(multivariate_normal(cov=variance * c).logpdf(x) for x, c in pairs)

    correlations = found.root @ found.root.T
    assert correlations[0, 1] == pytest.approx(0.7, abs=0.06)
    assert found.gain == pytest.approx(least_length(np.eye(6)) - least_length(correlations))


@pytest.mark.parametrize("shape", [(30, 20, 40), (6, 8, 500), (90, 80, 100)])
def test_the_saving_is_what_theory_gives_whole_in_pieces_or_from_an_excerpt(shape):
    found = noise_of(autoregressive(shape, 0.8))
    assert found.by_mode == pytest.approx([0, 0, -np.log(1 - 0.8**2)], abs=0.12)
    assert noise_of(autoregressive(shape, 0.0)).saving == 0


@pytest.mark.parametrize("name", ["smooth noise", "own levels"])
@pytest.mark.parametrize("order", [(2, 0, 1), (0, 2, 1)])
def test_the_noise_may_correlate_along_any_mode(name, order):
    path = solution_path(KINDS[name](np.random.default_rng(2)).tensor.transpose(order), 10)
    assert (path.best.rank, path.compact.rank, path.rule) == (3, 3, "noise")
    assert "rank" not in " ".join(path.warnings)


def test_weak_components_are_kept_under_correlated_noise():
    tensor, _ = low_rank((30, 20, 40), [1000, 800, 60, 50])
    assert solution_path(tensor + autoregressive(tensor.shape, 0.8), 10).best.rank == 4


@pytest.mark.parametrize("seed", range(3))
def test_smooth_noise_beside_a_faint_component_is_not_called_a_distortion(seed):
    tensor, _ = low_rank((30, 20, 40), [200, 150, 34], seed=seed)
    path = solution_path(tensor + autoregressive(tensor.shape, 0.8))
    assert (path.best.rank, path.warnings) == (3, [])


def test_correlated_noise_alone_is_named_as_the_reason_for_no_components():
    path = solution_path(autoregressive((30, 20, 40), 0.8))
    assert (path.best.rank, path.rule, path.warnings) == (0, "empty", [])
    assert "correlated noise" in path.reason
