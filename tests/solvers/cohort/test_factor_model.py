import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.decomposition import FactorAnalysis

from engine.solvers.cohort.em import FactorObjective
from engine.solvers.cohort.moments import pairwise, presence, root_of, weakened
from engine.solvers.cohort.normal_scores import normal_scores
from engine.solvers.cohort.scores import Errors, Scorer
from engine.solvers.cohort.start import rotated_model
from engine.solvers.objective import Stopping
from tests.solvers.cohort.examples import cohort


def test_with_no_penalty_it_is_factor_analysis():
    table = cohort(missing=0)[0].values
    table = (table - table.mean(axis=0)) / table.std(axis=0)
    root = root_of(np.corrcoef(table.T))
    ours = FactorObjective(root).minimise(rotated_model(root, 3, None), 0.0, Stopping(1e-13, 5000))
    covariance = ours.loadings @ ours.among @ ours.loadings.T + np.diag(ours.noise)
    theirs = FactorAnalysis(3, tol=1e-9, svd_method="lapack").fit(table)
    np.testing.assert_allclose(covariance, theirs.get_covariance(), atol=2e-3)
    density = multivariate_normal(cov=covariance).logpdf(table).mean()
    assert ours.misfit == pytest.approx(-2 * density - table.shape[1] * np.log(2 * np.pi))


@pytest.mark.parametrize("missing", [0, 0.05, 0.6])
def test_scores_are_conditional_means(missing):
    tensor, loadings = cohort(subjects=150, missing=missing)
    values, noise, among = tensor.values, 1 - (loadings**2).sum(axis=1), 0.4 + 0.6 * np.eye(3)
    values[0] = np.nan
    whole = loadings @ among @ loadings.T + np.diag(noise)
    scores = Scorer(np.asfortranarray(values) if missing > 0.5 else values)(loadings, noise, among)
    for row, ours in zip(values, scores, strict=True):
        seen = ~np.isnan(row)
        expected = among @ loadings[seen].T @ np.linalg.solve(whole[np.ix_(seen, seen)], row[seen])
        np.testing.assert_allclose(ours, expected, atol=1e-9)
    error = np.nansum((values - scores @ loadings.T) ** 2)
    assert Errors(values)(scores, loadings) == pytest.approx(error)


def test_correlations_are_among_those_who_have_both():
    import pandas as pd

    values = cohort(missing=0.3)[0].values
    np.testing.assert_allclose(pairwise(values)[0], pd.DataFrame(values).corr(), atol=1e-9)
    times = np.random.default_rng(0).poisson(1, len(values))
    drawn = pd.DataFrame(np.repeat(values, times, axis=0))
    correlations, counts = pairwise(values, times)
    np.testing.assert_allclose(correlations, drawn.corr(), atol=1e-5)
    np.testing.assert_array_equal(np.diag(counts), drawn.count())


@pytest.mark.parametrize(
    "cuts", [([0], [0]), ([1.6], [1.3]), ([1.3], [-1]), ([-1, 0, 2], [0.5, 1])]
)
def test_coarse_answers_give_the_correlation_behind_them(cuts):
    behind = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 200_000)
    table, hermite = np.empty_like(behind), []
    for f in range(2):
        answers = np.digitize(behind[:, f], cuts[f]).astype(float)
        *knots, terms = normal_scores(answers)
        table[:, f] = np.interp(answers, *knots)
        hermite.append(terms)
    pairs, hermite = pairwise(table / table.std(axis=0)), np.array(hermite)
    moments = weakened(*pairs, len(table), hermite, presence(*pairs, len(table)))
    assert moments[0, 1] / hermite[:, 0].prod() == pytest.approx(0.5, abs=0.03)
