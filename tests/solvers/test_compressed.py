"""Fits that run mostly on a compressed tensor, against those that do not."""

import numpy as np
import pytest

from engine import decompose, solution_path
from engine.models.parafac.fitter import Fitter
from engine.path.settings import PathSettings
from engine.solvers.compressed import CompressedSolver, compressed_solver
from engine.tensors import compression
from engine.tensors.cells import open_cells
from engine.tensors.cells.blocked import BlockedCells
from engine.tensors.stores import listed
from engine.tensors.stores.mapped import MappedStore
from tests.examples import low_rank, true_error
from tests.solvers import paper_algorithm as paper

SHAPE = (50, 54, 60)


@pytest.fixture(autouse=True)
def small_tensors_too(monkeypatch):
    monkeypatch.setattr(compression, "_WORTH_FROM_CELLS", 1)


@pytest.fixture
def uses(monkeypatch):
    """The fits that ran on a compressed tensor."""
    calls, minimise = [], CompressedSolver.minimise
    monkeypatch.setattr(CompressedSolver, "minimise", lambda *a: calls.append(a) or minimise(*a))
    return calls


def example(missing, noise=0.3):
    return low_rank(SHAPE, [900, 600, 400], noise=noise, zeros=0.3, missing=missing)[0]


def compressed(tensor):
    return compressed_solver(Fitter(tensor, PathSettings(3)).objective, 3, fits=25)


@pytest.mark.parametrize("missing", [0, 0.1, 0.6])
def test_a_tight_fit_is_a_minimum_on_the_real_tensor(missing):
    tensor = example(missing)
    assert compressed(tensor) is not None
    fit = decompose(tensor, 3, 20.0, 0.8, prior="identity", tol=1e-15)
    variances = [np.ones(length) for length in SHAPE]
    after = paper.coordinate_descent(tensor, fit.raw_factors, 20.0, 0.8, variances, sweeps=1)
    assert fit.rank == 3
    for ours, theirs in zip(fit.raw_factors, after, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-5)
    assert fit.relative_error == pytest.approx(true_error(tensor, fit), rel=1e-9)


@pytest.mark.parametrize("in_passes", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("missing", "noise"), [(0, 0.3), (0.1, 0.3), (0.5, 0.3), (0.3, 0.003)])
def test_the_default_tolerance_loses_no_accuracy(missing, noise, dtype, in_passes, monkeypatch):
    tensor = example(missing, noise).astype(dtype)
    given = BlockedCells(MappedStore(tensor), tensor.dtype) if in_passes else tensor
    assert compressed(given) is not None
    fit = decompose(given, 3, tol=1e-5)
    monkeypatch.setattr(compression, "_WORTH_FROM_CELLS", np.inf)
    plain = decompose(tensor, 3, init=fit, tol=1e-10)
    assert fit.converged
    assert fit.relative_error == pytest.approx(true_error(tensor, fit), rel=1e-4)
    assert fit.relative_error == pytest.approx(plain.relative_error, rel=2e-4)
    assert fit.relative_error == pytest.approx(noise / np.hypot(1, noise), rel=0.02)


def test_holes_that_hide_most_of_a_component_are_not_compressed():
    """Every slice is half observed, but in two blocks that share no cell."""
    tensor, _ = low_rank(SHAPE, [900, 600, 400], noise=0.1, positive=True)
    tensor[:25, :27] *= 4
    tensor[:25, 27:] = tensor[25:, :27] = np.nan
    assert compressed(tensor) is None


def test_a_slice_that_is_mostly_holes_is_not_compressed():
    tensor = example(0.1)
    tensor[0, 5:] = np.nan
    assert compressed(tensor) is None


@pytest.mark.parametrize("missing", [0, 0.1, 0.8])
def test_a_tensor_that_is_mostly_noise_is_not_compressed(missing):
    assert compressed(example(missing, noise=1.2)) is not None
    assert compressed(example(missing, noise=3.0)) is None


@pytest.mark.parametrize(
    ("missing", "loss"),
    [(0.75, "squared"), (0.95, "squared"), (0, "huber"), (0.3, "huber"), (0.85, "huber")],
)
def test_a_path_recovers_as_much_as_one_without_compression(missing, loss, uses, monkeypatch):
    tensor, _ = low_rank(SHAPE, [900, 600, 400], noise=0.1, missing=missing)
    clean, _ = low_rank(SHAPE, [900, 600, 400])
    if loss == "huber":
        tensor += 0.1 * clean.std() * np.random.default_rng(1).standard_t(2, SHAPE)
    best = solution_path(tensor, 6, loss=loss).best
    assert uses
    monkeypatch.setattr(compression, "_WORTH_FROM_CELLS", np.inf)
    plain = solution_path(tensor, 6, loss=loss).best
    ours, theirs = (np.linalg.norm(each.to_tensor() - clean) for each in (best, plain))
    assert best.rank == 3
    assert ours < min(1.1 * theirs, 0.05 * np.linalg.norm(clean))
    assert best.relative_error == pytest.approx(true_error(tensor, best), rel=1e-6)


@pytest.mark.parametrize("lam", [1.0, 250.0])
def test_a_tight_huber_fit_is_a_minimum_near_the_pilot_and_far_from_it(lam, uses):
    tensor = example(0, noise=0.1)
    tensor[::7, ::5, ::3] += 50
    fit = decompose(tensor, 3, lam, 0.0, prior="identity", loss="huber", tol=1e-15)
    assert uses and fit.rank == 3
    pull = np.clip(tensor - fit.to_tensor(), -fit.huber_cutoff, fit.huber_cutoff)
    first, second, third = fit.raw_factors
    slope = np.einsum("ijk,jr,kr->ir", pull, second, third)
    np.testing.assert_allclose(slope, lam * first, atol=0.01)


def test_one_fit_to_listed_cells_does_not_wait_for_compression(uses):
    assert decompose(example(0.9), 3).rank == 3
    assert not uses


def test_listed_cells_are_laid_out_whole_in_pieces(monkeypatch):
    monkeypatch.setattr(listed, "SLAB_CELLS", 20_000)
    tensor = example(0.9)
    pieces = list(listed.listed_pieces(open_cells(tensor).listed))
    assert [origin for origin, _ in pieces] == [[0, 0, top] for top in range(0, 60, 7)]
    np.testing.assert_array_equal(np.concatenate([piece for _, piece in pieces], axis=2), tensor)


@pytest.mark.parametrize("shape", [(20, 18, 700), (9, 8, 7, 600)])
def test_a_sweep_with_a_long_mode_compressed_ends_at_the_real_error(shape, monkeypatch):
    tensor, _ = low_rank(shape, [900, 600, 400], noise=0.3, zeros=0.3)
    assert compressed(tensor).half
    path = solution_path(tensor, 3, n_steps=5)
    for step in path.steps[:-1]:
        for fit in (step.penalised, step.refit):
            assert fit.relative_error == pytest.approx(true_error(tensor, fit), rel=1e-6)
    monkeypatch.setattr(compression, "_WORTH_FROM_CELLS", np.inf)
    least = decompose(tensor, 3, tol=1e-12).relative_error
    assert path.steps[0].refit.relative_error == pytest.approx(least, rel=1e-3)
