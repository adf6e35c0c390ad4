import numpy as np
import pytest
from tensorly.decomposition import parafac

from engine import InputError, decompose, load_run, solution_path
from engine.cli import main
from engine.solvers.matching import factor_match_score
from engine.tensors.sparse import SparseTensor
from tests.examples import low_rank, true_error


@pytest.mark.parametrize("missing", [0, 0.2])
def test_cp_als_is_tensorlys_answer(missing):
    tensor, _ = low_rank((10, 11, 12), [9e5, 6e5, 4e5], noise=0.1, missing=missing)
    ours = decompose(tensor, 3, solver="cp-als", init="nvecs")
    weights, factors = parafac(np.nan_to_num(tensor), 3, n_iter_max=500, mask=~np.isnan(tensor))
    assert factor_match_score(ours, [factors[0] * weights, *factors[1:]]) > 0.999
    assert ours.relative_error == pytest.approx(true_error(tensor, ours))
    assert ours.converged
    assert not decompose(tensor, 3, solver="cp-als", max_iter=2).converged


def test_lrti_is_a_stationary_point_of_the_ridge_model():
    tensor, _ = low_rank((10, 11, 12), [90, 60], noise=0.05, missing=0.2)
    found = decompose(tensor, 5, solver="lrti", tol=1e-13)
    mu = 0.01 * np.sqrt(np.nansum(tensor**2)) ** (4 / 3)
    assert (found.lam, found.rank) == (pytest.approx(mu), 2)
    residual = np.nan_to_num(tensor - found.to_tensor())
    a, b, c = found.raw_factors
    assert np.einsum("ijk,jr,kr->ir", residual, b, c) == pytest.approx(mu * a, abs=1e-3)
    assert np.einsum("ijk,ir,jr->kr", residual, a, b) == pytest.approx(mu * c, abs=1e-3)


@pytest.mark.parametrize("solver", ["cp-als", "lrti"])
def test_a_baseline_fits_a_users_file_as_a_run_of_one_step(solver, tmp_path):
    tensor, _ = low_rank((6, 7, 8), [9, 6], noise=0.1)
    np.save(tmp_path / "mine.npy", tensor)
    flags = ["--out", str(tmp_path / "run"), "--solver", solver, "--max-rank", "2"]
    assert main(["fit", str(tmp_path / "mine.npy"), *flags]) == 0
    path = load_run(tmp_path / "run").path
    assert len(path.steps) == 1
    assert "baseline" in path.reason
    assert not path.warnings
    expected = solution_path(tensor, 2, solver=solver).best
    assert path.best.to_tensor() == pytest.approx(expected.to_tensor())


def test_cp_als_refuses_what_it_cannot_do():
    with pytest.raises(InputError, match="non-negative"):
        decompose(np.ones((3, 3, 3)), 1, solver="cp-als", nonnegative=True)
    indices = np.array([[0, 0, 0], [1, 2, 3]])
    listed = SparseTensor((5000,) * 3, indices, np.array([1.0, 2.0]), "missing")
    with pytest.raises(InputError, match="whole tensor in memory"):
        decompose(listed, 1, solver="cp-als")
