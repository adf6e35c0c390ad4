import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import pyttb
import scipy.sparse
import xarray as xr
from sklearn.exceptions import ConvergenceWarning
from tensorly.decomposition import parafac

from engine import InputError, InputWarning, decompose, read_dataset, solution_path
from engine.data import ReadOptions, SparseTensor, load_sample
from engine.tensors.nested import NestedTensor
from tests.examples import low_rank, same_factors
from tests.solvers.cohort.examples import cohort

TENSOR = low_rank((9, 7, 5), [3, 2], noise=0.05, zeros=0.3)[0]
THIN = np.where(np.abs(TENSOR) > 0.1, TENSOR, 0)
COORDS = {
    "subject": [f"s{number}" for number in range(9)],
    "nm": np.linspace(250, 310, 7),
    "day": pd.date_range("2020-01-01", periods=5),
}
LABELLED = xr.DataArray(TENSOR, COORDS, list(COORDS))


def doubly_listed():
    """SciPy lets a cell be listed twice, and means the sum."""
    cells = np.nonzero(THIN)
    return scipy.sparse.coo_array((np.tile(THIN[cells] / 2, 2), np.tile(cells, 2)), THIN.shape)


@pytest.mark.parametrize(
    "make",
    [
        lambda: read_dataset(THIN),
        lambda: xr.DataArray(THIN),
        lambda: pyttb.tensor(THIN),
        lambda: pyttb.tensor(THIN).to_sptensor(),
        doubly_listed,
    ],
    ids=["dataset", "xarray", "pyttb", "pyttb sparse", "scipy"],
)
def test_every_container_gives_the_fit_of_its_array(make):
    for fit in (lambda x: decompose(x, 2, 0.01), lambda x: solution_path(x, 3, n_steps=4).best):
        np.testing.assert_allclose(fit(make()).to_tensor(), fit(THIN).to_tensor(), atol=1e-6)


def test_a_pyttb_model_is_its_full_tensor_and_an_empty_one_is_zeros():
    tensor, factors = low_rank((6, 5, 4), [3, 2])
    np.testing.assert_allclose(decompose(pyttb.ktensor(factors), 2).to_tensor(), tensor, atol=1e-4)
    assert decompose(pyttb.sptensor(shape=(4, 3, 2)), 2).rank == 0


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (scipy.sparse.csr_matrix(np.eye(3)), "three or more modes"),
        (LABELLED.to_dataset(name="intensity"), "Pass one of them: intensity"),
        ("tensor.npy", "read_dataset"),
    ],
)
def test_what_is_no_tensor_is_refused_with_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        solution_path(data)


def test_every_solution_keeps_the_coordinates_as_they_were():
    path = pickle.loads(pickle.dumps(solution_path(LABELLED, 3, n_steps=4)))
    for fit in (path.best, path.compact, path.steps[-1].penalised, decompose(LABELLED, 2)):
        frames = fit.to_frames()
        assert list(frames) == list(COORDS)
        for (name, frame), factor in zip(frames.items(), fit.factors, strict=True):
            pd.testing.assert_index_equal(frame.index, LABELLED.indexes[name])
            np.testing.assert_array_equal(frame, factor)
    assert list(frames["nm"]) == ["component_1", "component_2"]


def test_frames_of_a_dataset_of_an_array_and_of_modes_with_one_name():
    dataset = read_dataset(LABELLED)
    assert list(decompose(dataset, 2).to_frames()["subject"].index) == COORDS["subject"]
    assert list(decompose(TENSOR, 2).to_frames()["mode 3"].index) == [0, 1, 2, 3, 4]
    dataset.modes[2] = type(dataset.modes[2])("nm", list("abcde"))
    assert list(decompose(dataset, 2).to_frames()) == ["subject", "nm (mode 2)", "nm (mode 3)"]


@pytest.mark.parametrize("fit", [decompose, lambda *given: solution_path(*given).best])
def test_a_nested_tensor_is_never_made_dense(fit, monkeypatch):
    values = cohort(subjects=200, features=12, rank=2)[0].values
    values[4] = np.nan
    monkeypatch.delattr(NestedTensor, "to_dense")
    with pytest.warns(InputWarning, match=r"1 of the 200 slices of the second mode \(index 4\)"):
        solution = fit(NestedTensor(values, np.arange(200) % 2, 2), 2)
    assert solution.shape == (2, 200, 12) and solution.rank == 2


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_a_generator_is_drawn_from_and_none_is_fresh(make):
    rng = make(1)
    first, second, again, *fresh = (
        decompose(TENSOR, 2, random_state=state) for state in (rng, rng, make(1), None, None)
    )
    assert same_factors(first, again)
    assert not same_factors(first, second) and not same_factors(*fresh)


def test_a_lasso_in_one_mode_makes_zeros_there_alone():
    fit = decompose(TENSOR, 2, 0.05, l1_ratio=(0, 1, 0))
    assert [bool((factor == 0).any()) for factor in fit.factors] == [False, True, False]


@pytest.mark.parametrize("loss", ["huber", "poisson"])
def test_the_loss_reaches_the_solver(loss):
    counts = np.random.default_rng(0).poisson(3, (8, 6, 5))
    path = solution_path(counts, 2, loss=loss, n_steps=3)
    assert decompose(counts, 1, loss=loss).loss == path.best.loss == loss


def messages(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keywords)
    ours = [each for each in caught if each.category is InputWarning]
    assert all(each.filename == __file__ for each in ours)
    return [str(each.message) for each in ours]


@pytest.mark.parametrize(
    ("function", "arguments", "ignored"),
    [
        (solution_path, {"max_rank": 3, "l1_ratio": 0.5, "prior": "identity", "n_steps": 3}, []),
        (solution_path, {"max_rank": 2, "lambdas": [0.1], "n_steps": 3}, ["n_steps"]),
        (solution_path, {"max_rank": 2, "solver": "lrti", "lambdas": [1]}, ["lambdas"]),
        (solution_path, {"max_rank": 2, "l1_ratio": 1, "prior": "identity"}, ["prior"]),
        (decompose, {"rank": 2}, []),
        (decompose, {"rank": 2, "lam": 0.1, "l1_ratio": 0.5}, []),
        (decompose, {"rank": 2, "l1_ratio": 0.5}, ["l1_ratio"]),
        (decompose, {"rank": 2, "lam": 1, "l1_ratio": 0, "solver": "lrti"}, ["l1_ratio", "lam"]),
        (decompose, {"rank": 2, "batch_sizes": [2, 2, 2]}, ["batch_sizes"]),
        (decompose, {"rank": 2, "step_size": 0.1, "solver": "bcd"}, ["step_size"]),
    ],
)
def test_an_argument_without_effect_is_named(function, arguments, ignored):
    assert [text.split()[0] for text in messages(function, TENSOR, **arguments)] == ignored


def test_a_warm_start_says_what_it_overrides():
    warm = decompose(LABELLED, 2)
    assert messages(decompose, LABELLED, 2, init=warm) == []
    assert messages(solution_path, TENSOR, init=warm) == []
    assert "rank=4 is overridden" in messages(decompose, TENSOR, 4, init=warm)[0]
    assert "max_rank=20 is overridden" in messages(solution_path, TENSOR, 20, init=warm)[0]
    assert "labels of nm" in messages(decompose, LABELLED[:, ::-1], 2, init=warm)[0]


@pytest.mark.parametrize("function", [decompose, solution_path])
def test_an_unobserved_slice_and_an_unfinished_fit_are_warned_of(function):
    holed = LABELLED.where(LABELLED.subject != "s3")
    (text,) = messages(function, holed, 2)
    assert "1 of the 9 slices of subject (at s3)" in text
    with pytest.warns(ConvergenceWarning):
        function(low_rank((9, 7, 5), [3, 2, 2], noise=0.2, positive=True)[0], 3, max_iter=1, tol=0)


def test_a_path_and_a_solution_print_briefly_and_plot_themselves():
    path = solution_path(LABELLED, 4)
    assert len(repr(path)) < 800 and repr(path.best) in repr(path) and len(repr(path.best)) < 120
    stars = [trace for trace in path.plot().data if trace.name == "Recommended"]
    assert list(stars[0].x) == [path.best.lam] and list(stars[0].y) == [2]
    heatmaps = path.best.plot().data
    assert list(heatmaps[0].y) == COORDS["subject"]
    np.testing.assert_allclose(np.nan_to_num(heatmaps[1].z), path.best.factors[1], atol=1e-6)
    assert len(path.steps[-1].refit.plot().data) == 3  # rank 0


def test_a_dataset_prints_briefly_and_plots_itself():
    cohort = load_sample("cohort", ReadOptions(preset="clinical"))
    assert len(repr(cohort)) < 200 and "simulated" in repr(cohort)
    assert sum(cohort.plot().data[0].x) == 1600
    sparse = SparseTensor(THIN.shape, np.argwhere(THIN), THIN[THIN != 0], "zero")
    for tensor in (THIN, sparse):
        figure = read_dataset(tensor, ReadOptions(sample_mode=1)).plot()
        np.testing.assert_array_equal(figure.data[0].z, THIN[:, 0])


def test_a_fit_can_start_from_tensorlys():
    theirs = parafac(TENSOR, 2, normalize_factors=True, tol=1e-14, n_iter_max=1000)
    fit = decompose(TENSOR, 2, init=theirs)
    assert fit.iterations <= 2
    np.testing.assert_allclose(fit.to_tensor(), theirs.to_tensor(), atol=1e-5)
    assert solution_path(TENSOR, init=theirs).steps[0].refit.rank == 2
    with pytest.raises(InputError, match="starting solution has shape"):
        decompose(TENSOR[:4], 2, init=theirs)
    theirs.factors[0][0, 0] = np.nan
    with pytest.raises(InputError, match="not finite"):
        decompose(TENSOR, 2, init=theirs)
