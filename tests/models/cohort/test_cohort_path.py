import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from engine import InputError, decompose, solution_path
from engine.tensors.nested import NestedTensor
from tests.solvers.cohort.examples import cohort


def cosines(solution, loadings):
    return abs(solution.factors[2].T @ (loadings / np.linalg.norm(loadings, axis=0))).max(axis=0)


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"subjects": 120},
        {"subjects": 100, "features": 120, "sizes": (0.7, 0.9)},
        {"features": 12, "rank": 2},
        {"missing": 0.35},
        {"sizes": (0.9, 0.98)},
    ],
    ids=str,
)
def test_the_planted_components_are_recommended(design):
    tensor, loadings = cohort(**design)
    best = solution_path(tensor, max_rank=8).best
    assert best.rank == loadings.shape[1]
    assert cosines(best, loadings).min() > 0.9
    assert (best.raw_factors[2][abs(loadings).sum(axis=1) == 0] != 0).sum() <= 8


@pytest.mark.parametrize(
    "design", [{}, {"subjects": 50, "features": 80}, {"missing": 0.4}], ids=str
)
def test_noise_gets_the_empty_model(design):
    assert solution_path(cohort(rank=0, **design)[0], max_rank=6).best.rank == 0


def test_solutions_are_three_way_models_with_a_step_at_each_low_rank():
    tensor = cohort(features=80, rank=13)[0]
    path = solution_path(tensor, max_rank=14)
    assert {step.refit.rank for step in path.steps} >= {13, *range(11)}
    assert path.lambdas == sorted(set(path.lambdas))
    assert (path.best.rank, path.warnings) == (13, []) and 3 < path.compact.rank < 8
    dense = tensor.to_dense()
    for solution in (path.best, path.steps[3].penalised):
        error = np.nansum((dense - solution.to_tensor()) ** 2) / np.nansum(dense**2)
        assert solution.relative_error == pytest.approx(error**0.5)
        features = solution.factors[2]
        assert (features.max(axis=0) == abs(features).max(axis=0)).all()


def test_neither_the_groups_nor_the_units_change_the_components():
    tensor = cohort(missing=0)[0]
    other = NestedTensor(tensor.values * 1e6, np.zeros(600, int), 1)
    ours, theirs = (solution_path(each, max_rank=5).best.factors[2] for each in (tensor, other))
    np.testing.assert_allclose(np.sort(ours), np.sort(theirs), atol=1e-3)


def test_memory_does_not_grow_with_the_groups():
    tensor = cohort(subjects=1000, groups=2)[0]
    many = replace(tensor, group_of=np.arange(1000) % 200, groups=200)
    decompose(tensor, 3, tol=1e-4)
    tracemalloc.start()
    decompose(many, 3, tol=1e-4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * tensor.values.nbytes  # the whole array would take 200 times


@pytest.mark.filterwarnings("ignore:.*observed")
def test_awkward_tables_are_fitted():
    tensor = cohort(subjects=200)[0]
    values = tensor.values.copy()
    values[0], values[:, 20], values[:, 21], values[:, 22] = np.nan, np.nan, 0, values[:, 23]
    best = solution_path(replace(tensor, values=values), max_rank=6).best
    assert best.rank in (3, 4) and not best.factors[2][20:22].any()
    for part in (values[1:3, :2], values[1:, :1], np.zeros((5, 4)), np.ones((5, 4))):
        steps = solution_path(NestedTensor(part, np.zeros(len(part), int), 1)).steps
        assert all(np.isfinite(step.refit.to_tensor()).all() for step in steps)


def test_what_it_cannot_do_is_named():
    with pytest.raises(InputError, match='loss="huber"'):
        solution_path(cohort()[0], loss="huber")
