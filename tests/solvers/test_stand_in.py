"""Fits that run mostly on a compressed tensor, against those that do not."""

import numpy as np
import pytest

from engine import decompose
from engine.path.fitter import Fitter
from engine.path.settings import PathSettings
from engine.solvers.stand_in import make_stand_in
from engine.tensors import compression
from engine.tensors.cells.blocked import BlockedCells
from engine.tensors.stores.mapped import MappedStore
from tests.examples import low_rank, true_error
from tests.solvers import paper_algorithm as paper

SHAPE = (50, 54, 60)


@pytest.fixture(autouse=True)
def small_tensors_too(monkeypatch):
    monkeypatch.setattr(compression, "_WORTH_FROM_CELLS", 1)


def example(missing, noise=0.3):
    return low_rank(SHAPE, [900, 600, 400], noise=noise, zeros=0.3, missing=missing)[0]


def stand_in(tensor):
    return make_stand_in(Fitter(tensor, PathSettings(3)).objective, 3)


@pytest.mark.parametrize("missing", [0, 0.1, 0.6])
def test_a_tight_fit_is_a_minimum_on_the_real_tensor(missing):
    tensor = example(missing)
    assert stand_in(tensor) is not None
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
    assert stand_in(given) is not None
    fit = decompose(given, 3, tol=1e-5)
    monkeypatch.setattr(compression, "_WORTH_FROM_CELLS", np.inf)
    plain = decompose(tensor, 3, init=fit, tol=1e-10)
    assert fit.converged
    assert fit.relative_error == pytest.approx(true_error(tensor, fit), rel=1e-4)
    assert fit.relative_error == pytest.approx(plain.relative_error, rel=2e-4)
    assert fit.relative_error == pytest.approx(noise / np.hypot(1, noise), rel=0.02)


def test_holes_that_hide_most_of_a_component_get_no_stand_in():
    """Every slice is half observed, but in two blocks that share no cell."""
    tensor, _ = low_rank(SHAPE, [900, 600, 400], noise=0.1, positive=True)
    tensor[:25, :27] *= 4
    tensor[:25, 27:] = tensor[25:, :27] = np.nan
    assert stand_in(tensor) is None


def test_a_slice_that_is_mostly_holes_gets_no_stand_in():
    tensor = example(0.1)
    tensor[0, 5:] = np.nan
    assert stand_in(tensor) is None


@pytest.mark.parametrize("missing", [0, 0.1])
def test_a_tensor_that_is_mostly_noise_gets_no_stand_in(missing):
    assert stand_in(example(missing, noise=1.2)) is not None
    assert stand_in(example(missing, noise=3.0)) is None
