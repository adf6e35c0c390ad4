import numpy as np
import pytest

from engine import InputError
from engine.models import components_of
from engine.models.parafac.projection import project_samples
from tests.analysis.examples import as_cohort, as_solution, fitted, planted, subject_values


@pytest.mark.parametrize("mode", [0, 2, -1])
def test_complete_samples_get_their_least_squares_scores(mode):
    dataset, solution = planted((6, 5, 4, 7), noise=0.3)
    others = [f for n, f in enumerate(solution.factors) if n != mode % 4]
    design = np.einsum("ir,jr,kr->ijkr", *others).reshape(-1, 3)
    rows = np.moveaxis(dataset.tensor, mode, 0).reshape(dataset.tensor.shape[mode], -1)
    expected = np.linalg.lstsq(design, rows.T)[0].T
    np.testing.assert_allclose(project_samples(solution, dataset.tensor, mode), expected)
    one = np.take(dataset.tensor, 1, axis=mode)
    np.testing.assert_allclose(project_samples(solution, one, mode), expected[[1]])


@pytest.mark.parametrize("missing", [0.01, 0.6])
def test_holes_do_not_hide_the_scores_of_exact_data(missing):
    dataset, truth = planted(missing=missing)
    before = dataset.tensor.copy()
    scores = project_samples(truth, dataset.tensor, 0)
    np.testing.assert_allclose(scores, truth.factors[0] * truth.weights, atol=1e-5)
    np.testing.assert_array_equal(dataset.tensor, before)


def test_a_component_that_was_hardly_seen_does_not_score_wildly():
    rng = np.random.default_rng(0)
    faint = np.array([[1, 0], [1, 0], [1e-6, 0], [0, 1], [0, 1.0]])
    solution = as_solution([rng.normal(size=(30, 2)), np.ones((2, 2)), faint], error=0.3)
    sample = np.array([[np.nan, np.nan, 0.5, 1, 1]] * 2)
    assert np.abs(project_samples(solution, sample, 0)).max() < 4  # least squares gives a million
    assert np.isnan(project_samples(solution, np.full((2, 5), np.nan), 0)).all()


def test_subjects_are_scored_from_original_units_without_their_stage():
    values = subject_values()
    dataset = as_cohort(values)
    solution, cohort = fitted(dataset, max_rank=2)[1].steps[0].refit, dataset.cohort
    scores = components_of(dataset, solution).score_matrix
    scaled = (values - cohort.centre) / cohort.scale
    assert np.nanstd(scaled - scores @ solution.factors[2].T) < 0.15
    np.testing.assert_allclose(components_of(dataset, solution).score(values[[7]]), scores[[7]])


@pytest.mark.parametrize(
    ("samples", "mode", "cause"),
    [
        (np.zeros((2, 11, 9)), 0, "must be any × 11 × 10"),
        (np.zeros((2, 11, 10)), 3, "modes are 0 to 2"),
        (np.full((2, 11, 10), np.inf), 0, "infinite"),
        (np.full((2, 11, 10), "a"), 0, "numbers"),
        (np.full((2, 11, 10), 1j), 0, "numbers"),
    ],
)
def test_refusals_name_their_cause(samples, mode, cause):
    with pytest.raises(InputError, match=cause):
        project_samples(planted()[1], samples, mode)
