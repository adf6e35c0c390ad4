from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize, nnls
from scipy.special import huber, xlogy

from engine import InputError, PathSettings, ReadOptions, load_run, project_file, read_dataset
from engine.models import components_of
from engine.models.parafac.projection import project_samples
from engine.runs import create_run
from engine.solvers.solution import Solution
from engine.workers.fitting import fit_run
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


def positive_model(loss, **more):
    """Its first samples lack a component, so that a free score of it would often be negative."""
    rng = np.random.default_rng(0)
    factors = [rng.gamma(1.0, 1.0, (length, 3)) for length in (8, 6, 5)]
    factors[0][:5, 0] = 0
    return Solution(factors, 0.1, loss=loss, **more), np.einsum("ir,jr,kr->ijk", *factors), rng


@pytest.mark.parametrize(
    ("loss", "nonnegative"),
    [("squared", True), ("huber", False), ("huber", True), ("poisson", True)],
)
def test_scores_are_the_minimum_of_the_fits_loss_that_scipy_finds(loss, nonnegative):
    solution, clean, rng = positive_model(loss, huber_cutoff=0.5 if loss == "huber" else None)
    wild = 30 * (rng.random(clean.shape) < 0.05) + rng.normal(0, 0.3, clean.shape)
    samples = rng.poisson(clean).astype(float) if loss == "poisson" else clean + wild
    patterns = np.einsum("jr,kr->jkr", *solution.factors[1:]).reshape(30, 3)
    terms = {
        "squared": lambda z, m: (z - m) ** 2,
        "huber": lambda z, m: huber(0.5, z - m),
        "poisson": lambda z, m: m - xlogy(z, m + 1e-9),
    }[loss]
    scores = project_samples(solution, samples, 0, nonnegative=nonnegative)
    for ours, values in zip(scores, samples.reshape(8, 30), strict=True):
        theirs = minimize(
            lambda a, z: terms(z, patterns @ a).sum(), np.ones(3), (values,), "L-BFGS-B", "3-point",
            bounds=[(0 if nonnegative else None, None)] * 3, options={"ftol": 0, "gtol": 1e-9},
        )  # fmt: skip
        np.testing.assert_allclose(ours, theirs.x, atol=2e-3)
    assert (scores == 0).any() == nonnegative


@pytest.mark.parametrize("loss", ["squared", "huber", "poisson"])
def test_held_scores_allow_for_holes_and_for_samples_of_zeros(loss):
    solution, clean, rng = positive_model(loss, huber_cutoff=0.1 if loss == "huber" else None)
    solution = replace(solution, relative_error=0.01)
    holed = np.where(rng.random(clean.shape) < 0.3, np.nan, clean)
    holed[0], holed[1] = np.nan, 0
    scores = project_samples(solution, holed, 0, nonnegative=True)
    assert np.isnan(scores[0]).all() and not scores[1].any()
    truth = (solution.factors[0] * solution.weights)[2:]
    assert np.linalg.norm(scores[2:] - truth) < 0.1 * np.linalg.norm(truth)


def test_negative_counts_are_refused():
    solution, clean, _ = positive_model("poisson")
    with pytest.raises(InputError, match="negative cells"):
        project_samples(solution, -clean, 0)


def test_a_saved_run_projects_under_its_sign_constraint(tmp_path):
    _, clean, rng = positive_model("squared")
    tensor = clean + rng.normal(0, 0.1, clean.shape)
    dataset = read_dataset(tensor, ReadOptions(sample_mode=0))
    fit_run(create_run(tmp_path / "run", dataset, PathSettings(3, nonnegative=True)))
    run, new = load_run(tmp_path / "run"), rng.normal(size=(4, 6, 5))
    patterns = np.einsum("jr,kr->jkr", *run.best.factors[1:]).reshape(30, -1)
    expected = [nnls(patterns, sample.ravel())[0] for sample in new]
    np.testing.assert_allclose(project_file(run, new).scores.iloc[:, 2:], expected, atol=1e-6)
