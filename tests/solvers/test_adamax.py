import numpy as np
import pytest

from engine import InputError, PathSettings, decompose, measure_recovery, simulate, solution_path
from engine.models import choose_model
from engine.solvers import adamax
from engine.solvers.objective import Objective, Stopping
from engine.tensors.cells import open_cells
from tests.examples import low_rank, same_factors, true_error


def objective_value(tensor, solution, l1_ratio):
    values = np.vstack(solution.raw_factors)
    penalty = (1 - l1_ratio) / 2 * np.sum(values**2) + l1_ratio * np.abs(values).sum()
    return 0.5 * np.nansum((tensor - solution.to_tensor()) ** 2) + solution.lam * penalty


@pytest.mark.parametrize("seed", [101, 102])
def test_the_papers_holed_cube_is_recovered_unaided(seed):
    simulation = simulate((50, 50, 50), 9, 20, 0.25, random_state=seed)
    path = solution_path(simulation.tensor, 10, solver="adamax", random_state=seed)
    found = measure_recovery(simulation, path.best)
    assert found.true_rank_found
    assert found.score >= 0.995
    assert found.zeros_recall >= 0.66
    assert found.zeros_precision >= 0.95
    for step in path.steps:
        error = true_error(simulation.tensor, step.penalised)
        assert step.penalised.relative_error == pytest.approx(error)


@pytest.mark.parametrize(
    ("shape", "missing", "l1_ratio", "nonnegative"),
    [
        ((20, 25, 30), 0, 0, False),
        ((20, 25, 30), 0.5, 1, False),
        ((20, 25, 30), 0.2, 0.5, [0, 2]),
        ((9, 10, 11, 12), 0.2, 0.5, False),
    ],
)
def test_it_reaches_the_exact_solvers_minimum(shape, missing, l1_ratio, nonnegative):
    positive = bool(nonnegative)
    tensor, _ = low_rank(shape, [90, 60], noise=0.2, missing=missing, zeros=0.3, positive=positive)
    options = {"prior": "identity", "nonnegative": nonnegative, "tol": 1e-6}
    exact, sampled = (
        decompose(tensor, 2, 3.0, l1_ratio, solver=solver, **options)
        for solver in ("bcd", "adamax")
    )
    assert sampled.converged
    assert sampled.rank == exact.rank == 2
    values = [objective_value(tensor, each, l1_ratio) for each in (sampled, exact)]
    assert values[0] == pytest.approx(values[1], rel=2e-3)
    assert np.vstack(sampled.factors) == pytest.approx(np.vstack(exact.factors), abs=0.02)


def test_only_the_chosen_modes_are_held_non_negative():
    tensor, _ = low_rank((10, 12, 14), [9, 6], noise=0.1)
    found = decompose(tensor, 2, solver="adamax", nonnegative=[1], tol=1e-5)
    assert [factor.min() >= 0 for factor in found.raw_factors] == [False, True, False]


@pytest.mark.parametrize(("scale", "dtype"), [(1e-9, "f8"), (1e9, "f8"), (1e9, "f4"), (1e30, "f4")])
def test_the_default_step_suits_any_scale(scale, dtype):
    tensor, _ = low_rank((20, 25, 30), [9, 6, 4], noise=0.1, missing=0.1)
    found = decompose((scale * tensor).astype(dtype), 3, solver="adamax", tol=1e-5)
    assert found.raw_factors[0].dtype == dtype
    assert found.relative_error == pytest.approx(decompose(tensor, 3).relative_error, rel=0.02)


def test_a_step_reads_the_sampled_fibres_and_nothing_else(monkeypatch):
    tensor, _ = low_rank((30, 40, 50), [9, 6], noise=0.1, missing=0.2)
    cells, shapes = open_cells(tensor), []
    read = cells.fibres

    def recording(mode, picks):
        fibres = read(mode, picks)
        indices = [*picks[:mode], np.arange(tensor.shape[mode]), *picks[mode + 1 :]]
        expected = np.moveaxis(tensor[np.ix_(*indices)], mode, -1).reshape(fibres.shape)
        assert np.array_equal(fibres, expected, equal_nan=True)
        shapes.append(fibres.shape)
        return fibres

    monkeypatch.setattr(cells, "fibres", recording)
    for whole_pass in ("adapt_to", "begin_sweep", "normal_equations", "squared_error"):
        monkeypatch.setattr(cells, whole_pass, None)
    objective = Objective(cells, np.ones(120), (0.5,) * 3, (False,) * 3)
    start = 0.3 * np.random.default_rng(1).standard_normal((2, 120))
    fit = adamax.minimise(objective, start, 1e-5, Stopping(1e-5, 2), adamax.Sampling((3, 4, 5)))
    assert set(shapes) == {(20, 30), (15, 40), (12, 50)}
    assert (fit.iterations, fit.converged) == (2, False)


def test_a_resumed_path_is_the_same_and_another_seed_is_not():
    tensor, _ = low_rank((14, 15, 16), [9, 6], noise=0.1, missing=0.1)
    settings = PathSettings(3, solver="adamax", n_steps=4)
    whole = list(choose_model(tensor, settings).walk())
    rest = list(choose_model(tensor, settings).walk(whole[:2]))
    assert rest
    for ours, theirs in zip(whole[2:], rest, strict=True):
        assert same_factors(ours.penalised, theirs.penalised)
    start = whole[0].penalised
    fits = [
        decompose(tensor, 3, start.lam, init=start, solver="adamax", tol=1e-5, **options)
        for options in ({}, {"random_state": 1}, {"step_size": 0.01})
    ]
    assert not same_factors(fits[0], fits[1])
    assert not same_factors(fits[0], fits[2])


def awkward_tensors():
    tensor = low_rank((6, 7, 8), [9, 6], noise=0.1)[0]
    emptied = tensor.copy()
    emptied[2], emptied[:, 3] = np.nan, 0
    return {
        "empty slices": emptied,
        "constant": np.ones((5, 6, 7)),
        "zero": np.zeros((3, 4, 5)),
        "a mode of one": tensor[:1],
        "strided": tensor[::2, ::-1].T,
        "mostly missing": low_rank((20, 20, 20), [9], missing=0.96)[0],
    }


@pytest.mark.parametrize("solver", ["adamax", "cp-als", "lrti"])
@pytest.mark.parametrize("name", awkward_tensors())
def test_awkward_tensors_give_finite_fits_and_stay_untouched(name, solver):
    tensor = awkward_tensors()[name]
    before = tensor.copy()
    path = solution_path(tensor, 7, solver=solver, n_steps=3, max_iter=8, tol=1e-3)
    assert np.array_equal(tensor, before, equal_nan=True)
    assert all(np.isfinite(step.penalised.to_tensor()).all() for step in path.steps)
    assert path.steps[0].refit.relative_error < 0.9


def test_batch_sizes_must_name_every_mode():
    with pytest.raises(InputError, match="each of the tensor's 3 modes"):
        decompose(np.ones((4, 4, 4)), 1, solver="adamax", batch_sizes=[2, 2])


def test_default_batches_read_a_shrinking_share_of_a_growing_tensor():
    shares = [
        adamax.cells_a_step(shape, adamax.batch_sizes_for(shape, 10, None)) / np.prod(shape)
        for shape in [(50,) * 3, (500,) * 3]
    ]
    assert shares[0] < 0.25
    assert shares[1] < shares[0] / 50
