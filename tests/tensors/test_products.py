from functools import partial

import numpy as np
import pytest

from engine import decompose
from engine.tensors.cells import open_cells
from engine.tensors.cells.blocked import BlockedCells
from engine.tensors.cells.complete import CompleteCells
from engine.tensors.cells.holed import HoledCells
from engine.tensors.cells.listed import MostlyZeroCells, ObservedCells
from engine.tensors.kernels import skinny
from engine.tensors.kernels.hole_list import HoleList
from engine.tensors.kernels.unfolding import FoldedTensor
from engine.tensors.sparse import SparseTensor
from engine.tensors.subspace import leading_vectors
from tests.examples import low_rank, true_error
from tests.solvers import paper_algorithm as paper

SHAPES = [(5, 6, 7), (2, 3, 40), (40, 3, 2), (3, 1, 4, 5), (2, 3, 2, 3, 4), (1, 1, 9)]


def random_factors(shape, rank=3):
    rng = np.random.default_rng(1)
    return [rng.standard_normal((rank, length)) for length in shape]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("rank", [1, 3, 4, 9, 13, 17, 20, 33, 64])
@pytest.mark.parametrize("shape", [(512, 48), (531, 61), (777, 103)])
def test_register_tiles_agree_with_blas(shape, rank, dtype):
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal(shape).astype(dtype)
    across, down = (rng.standard_normal((rank, length)).astype(dtype) for length in shape[::-1])
    within = 2000 * np.finfo(dtype).eps
    np.testing.assert_allclose(skinny.times_rows(across, matrix), across @ matrix.T, atol=within)
    outer = rng.standard_normal((rank, 3)).astype(dtype)
    expected = sum(outer[:, [k]] * (down @ (matrix * (k + 1))) for k in range(3))
    tall = np.vstack([matrix * (k + 1) for k in range(3)])
    np.testing.assert_allclose(skinny.times_columns(outer, down, tall), expected, atol=20 * within)


@pytest.mark.parametrize("shape", SHAPES)
def test_shared_contractions_are_the_unfoldings_products(shape):
    tensor, factors = np.random.default_rng(0).standard_normal(shape), random_factors(shape)
    folded, columns = FoldedTensor(tensor), [factor.T for factor in factors]
    for mode in range(len(shape)):
        others = np.array([paper.others_of(columns, mode, r) for r in range(3)])
        expected = others @ paper.unfold(tensor, mode).T
        np.testing.assert_allclose(folded.mttkrp(mode, factors), expected, atol=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_list_of_holes_fills_just_those(shape):
    rng = np.random.default_rng(0)
    tensor, seen, factors = rng.random(shape), rng.random(shape) > 0.3, random_factors(shape)
    model = paper.model([factor.T for factor in factors])
    expected = np.where(seen, tensor, model)
    moved = np.sum((expected - tensor) ** 2)
    sums = HoleList(FoldedTensor(seen)).fill(FoldedTensor(tensor).matrix, factors)
    np.testing.assert_allclose(tensor, expected)
    assert sums == pytest.approx((np.sum(model[~seen] ** 2), moved))


@pytest.mark.parametrize(
    ("storage", "missing", "kind"),
    [
        ("array", 0.0, CompleteCells),
        ("array", 0.35, HoledCells),
        ("array", 0.98, ObservedCells),
        ("file", 0.0, BlockedCells),
        ("file", 0.35, BlockedCells),
        ("list", 0.1, MostlyZeroCells),
    ],
)
@pytest.mark.parametrize("rank", [0, 3])
def test_slice_errors_are_the_residuals_sums(storage, missing, kind, rank, mapped, small_slabs):
    tensor, _ = low_rank((12, 11, 10, 9), [9, 5], noise=0.3, missing=missing)
    tensor[np.abs(tensor) < 0.05] = 0
    listed = SparseTensor(tensor.shape, np.argwhere(tensor), tensor[tensor != 0], "zero")
    cells = open_cells({"array": tensor, "file": mapped(tensor), "list": listed}[storage])
    assert type(cells) is kind
    factors = random_factors(tensor.shape, rank)
    squares = (tensor - paper.model([factor.T for factor in factors])) ** 2
    for mode, errors in enumerate(cells.slice_deviances(factors)):
        np.testing.assert_allclose(errors, np.nansum(paper.unfold(squares, mode), axis=1))


@pytest.mark.parametrize("shape", [(9, 8, 7), (200, 6, 5)])
def test_leading_vectors_are_singular_vectors(shape):
    tensor, _ = low_rank(shape, [9, 5, 2], noise=0.01)
    expected = np.linalg.svd(paper.unfold(tensor, 0))[0][:, :3]
    vectors = leading_vectors(partial(open_cells(tensor).covariance_times, 0), shape[0], 3)
    np.testing.assert_allclose(np.abs(vectors.T @ expected), np.eye(3), atol=1e-6)


def test_rounding_in_float32_does_not_reach_the_score_of_a_large_tensor():
    tensor = low_rank((220, 220, 220), [900, 600], noise=0.08)[0].astype(np.float32)
    fit = decompose(tensor, 2, tol=1e-5)
    assert 2 * tensor.size * abs(np.log(fit.relative_error / true_error(tensor, fit))) < 5
