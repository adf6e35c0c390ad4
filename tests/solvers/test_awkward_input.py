import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, decompose, solution_path
from tests.examples import low_rank, same_factors, true_error

BASE = low_rank((8, 7, 6), [9, 5], noise=0.05)[0]


def changed(where, value):
    tensor = BASE.copy()
    tensor[where] = value
    return tensor


AWKWARD = {
    "one hole": changed((1, 2, 3), np.nan),
    "a missing slice": changed(np.s_[:, 2], np.nan),
    "a zero slice": changed(np.s_[3], 0.0),
    "constant": np.full((5, 4, 3), 7.0),
    "one cell observed": np.where(np.arange(60).reshape(5, 4, 3) == 7, 2.0, np.nan),
    "a mode of length one": BASE[:, :1],
    "two modes of length one": BASE[:1, :1],
    "huge float32": (BASE / np.abs(BASE).max() * 3e38).astype(np.float32),
    "large float32": (BASE * 1e11).astype(np.float32),
    "tiny float32": (BASE * 1e-30).astype(np.float32),
    "float16": BASE.astype(np.float16),
    "integers": (BASE * 100).astype(np.int16),
    "booleans": BASE > 0,
    "strided": BASE[::-1, ::2].transpose(2, 0, 1),
    "big-endian": BASE.astype(">f8"),
    "90% missing": low_rank((20, 20, 20), [9, 5], noise=0.05, missing=0.9)[0],
}


@pytest.mark.parametrize("init", ["random", "nvecs"])
@pytest.mark.parametrize("name", AWKWARD)
def test_the_path_is_finite_repeatable_and_leaves_its_input_alone(name, init):
    tensor = AWKWARD[name]
    before = tensor.copy()
    tensor.flags.writeable = False
    path, again = (solution_path(tensor, 9, init=init, n_steps=6, max_iter=60) for _ in range(2))
    np.testing.assert_array_equal(tensor, before)
    assert path.lambdas == again.lambdas
    assert same_factors(path.best, again.best)
    assert path.steps[-1].penalised.rank == 0
    assert path.steps[0].refit.relative_error < (0.6 if name == "booleans" else 0.06)
    for fit in (fit for step in path.steps for fit in (step.penalised, step.refit)):
        assert all(np.isfinite(part).all() for part in (fit.weights, *fit.factors))
        if name != "huge float32":  # whose model may pass float32's range
            assert fit.relative_error == pytest.approx(true_error(tensor, fit), abs=1e-3)


def test_slices_that_hold_nothing_get_zeros():
    fit = decompose(np.where(np.arange(8)[:, None, None] == 3, 0, AWKWARD["a missing slice"]), 2)
    assert not fit.factors[0][3].any()
    fit = decompose(AWKWARD["a missing slice"], 2, 0.01)
    assert not fit.factors[1][2].any()


def test_a_tensor_of_zeros_gives_the_empty_model():
    best = solution_path(np.zeros((4, 3, 2))).best
    assert (best.rank, best.relative_error) == (0, 0.0)
    np.testing.assert_array_equal(best.to_tensor(), np.zeros((4, 3, 2)))


def test_a_mask_is_the_same_as_nan():
    holed = AWKWARD["one hole"]
    masked = np.ma.masked_array(np.nan_to_num(holed, nan=1e9), np.isnan(holed))
    assert same_factors(decompose(masked, 2), decompose(holed, 2))


def test_nvecs_never_forms_the_long_side_of_an_unfolding():
    tensor = np.random.default_rng(0).random((512, 3, 3, 512), dtype=np.float32)
    decompose(tensor, 5, init="nvecs", max_iter=1)  # compiling takes memory of its own
    tracemalloc.start()
    fit = decompose(tensor, 5, init="nvecs", max_iter=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.relative_error < 0.5
    assert peak < 2 * tensor.nbytes


@pytest.mark.parametrize(
    ("tensor", "cause"),
    [
        (changed((0, 0, 0), np.inf), "infinite"),
        (changed((0, 0, 0), -np.inf).astype(np.float32), "infinite"),
        (np.full((3, 3, 3), np.nan), "missing"),
        (np.ones((4, 4)), "three or more modes"),
        (np.ones((4, 0, 2)), "empty"),
        (BASE * 1j, "real numbers"),
        (np.full((2, 2, 2), "a"), "real numbers"),
        ([[[1, 2], [3]]], "ragged"),
        (BASE * 1e-200, "rescale"),
    ],
)
def test_an_unusable_tensor_is_refused_with_its_cause(tensor, cause):
    with pytest.raises(InputError, match=cause):
        solution_path(tensor, 2)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"max_rank": 0}, "rank"),
        ({"max_rank": 2.5}, "rank"),
        ({"max_rank": 10**9}, "rank"),
        ({"l1_ratio": 1.01}, "l1_ratio"),
        ({"l1_ratio": np.nan}, "l1_ratio"),
        ({"lambdas": []}, "lambdas"),
        ({"lambdas": [1, -1]}, "lambdas"),
        ({"lambdas": [np.inf]}, "lambdas"),
        ({"init": "svd"}, "init"),
        ({"init": decompose(BASE[:4], 1)}, "shape"),
        ({"solver": "newton"}, "solver"),
        ({"prior": "flat"}, "prior"),
        ({"nonnegative": [3]}, "mode 3"),
        ({"random_state": -1}, "seed"),
        ({"max_iter": 0}, "max_iter"),
    ],
)
def test_an_impossible_setting_is_refused_by_name(setting, cause):
    with pytest.raises(InputError, match=cause):
        solution_path(BASE, **setting)


@given(
    shape=st.lists(st.integers(1, 6), min_size=3, max_size=5),
    rank=st.integers(1, 7),
    l1_ratio=st.sampled_from([0.0, 0.2, 0.8, 1.0]),
    missing=st.sampled_from([0.0, 0.2, 0.7]),
    exponent=st.integers(-9, 9),
    dtype=st.sampled_from([np.float32, np.float64]),
    nonnegative=st.booleans(),
    seed=st.integers(0, 999),
)
def test_every_path_has_the_promised_form(
    shape, rank, l1_ratio, missing, exponent, dtype, nonnegative, seed
):
    tensor = low_rank(shape, [3, 2], seed, noise=0.2, missing=missing)[0]
    tensor.flat[0] = 1.0
    tensor = (tensor * 10.0**exponent).astype(dtype)
    path = solution_path(tensor, rank, l1_ratio, nonnegative=nonnegative, n_steps=6, max_iter=40)
    ranks = [step.penalised.rank for step in path.steps]
    assert ranks == sorted(ranks, reverse=True)
    assert ranks[-1] == 0
    assert np.all(np.diff(path.lambdas) > 0)
    for step in path.steps:
        assert step.refit.relative_error <= step.penalised.relative_error + 1e-3
        for fit in (step.penalised, step.refit):
            assert fit.relative_error == pytest.approx(true_error(tensor, fit), abs=1e-3)
            assert np.all(np.diff(fit.weights) <= 0)
            for factor in fit.factors:
                assert factor.dtype == dtype
                np.testing.assert_allclose(np.linalg.norm(factor, axis=0), 1, rtol=1e-5)
                assert not nonnegative or (factor >= 0).all()
            for factor in fit.factors[:-1]:
                assert np.all(factor.max(axis=0) >= -factor.min(axis=0))
