import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.decomposition import FactorAnalysis

from engine.solvers.cohort.em import FactorObjective
from engine.solvers.cohort.moments import FilledTable, moment_root
from engine.solvers.cohort.scores import Scorer
from engine.solvers.cohort.start import principal_model, varimax
from engine.solvers.objective import Stopping
from tests.solvers.cohort.examples import cohort

TIGHT = Stopping(1e-13, 20_000)


@pytest.fixture(scope="module")
def table():
    values = cohort(missing=0)[0].values
    return values - values.mean(axis=0)


def covariance(model):
    return model.loadings @ model.loadings.T + np.diag(model.noise)


def test_with_no_penalty_it_is_factor_analysis(table):
    root = moment_root([table], table.shape)
    ours = FactorObjective(root, 1e-6).minimise(principal_model(root, 3), 0.0, TIGHT)
    theirs = FactorAnalysis(3, tol=1e-9, svd_method="lapack").fit(table)
    np.testing.assert_allclose(covariance(ours), theirs.get_covariance(), atol=1e-4)
    density = multivariate_normal(cov=covariance(ours)).logpdf(table).mean()
    assert ours.misfit == pytest.approx(-2 * density - table.shape[1] * np.log(2 * np.pi))


@pytest.mark.parametrize("l1_ratio", [0.5, 1])
def test_a_penalised_fit_meets_the_optimality_conditions(table, l1_ratio):
    root, lam = moment_root([table], table.shape), 0.1
    start = varimax(principal_model(root, 3), None)
    fit = FactorObjective(root, 1e-6, l1_ratio).minimise(start, lam, TIGHT)
    inverse, loadings = np.linalg.inv(covariance(fit)), fit.loadings
    slope = inverse @ (covariance(fit) - np.cov(table.T, bias=True)) @ inverse
    pull = -slope @ loadings - lam * (1 - l1_ratio) * loadings
    kept = loadings != 0
    assert 0.1 < kept.mean() < 0.6
    np.testing.assert_allclose(pull[kept], lam * l1_ratio * np.sign(loadings[kept]), atol=1e-4)
    assert abs(pull[~kept]).max() <= lam * l1_ratio + 1e-6
    np.testing.assert_allclose(np.diag(slope), 0, atol=1e-4)


@pytest.mark.parametrize("missing", [0, 0.05, 0.6])
def test_scores_are_conditional_means(missing):
    tensor, loadings = cohort(subjects=40, missing=missing)
    values, noise = tensor.values, 1 - (loadings**2).sum(axis=1)
    values[0] = np.nan
    scorer, whole = Scorer(values), loadings @ loadings.T + np.diag(noise)
    scores = scorer(loadings, noise)
    for row, ours in zip(values, scores, strict=True):
        seen = ~np.isnan(row)
        expected = loadings[seen].T @ np.linalg.solve(whole[np.ix_(seen, seen)], row[seen])
        np.testing.assert_allclose(ours, expected, atol=1e-9)
    error = np.nansum((values - scores @ loadings.T) ** 2)
    assert scorer.squared_error(scores, loadings) == pytest.approx(error)


def test_a_block_missing_in_half_the_subjects_keeps_its_correlations():
    values = cohort(subjects=4000, missing=0)[0].values
    holed = values.copy()
    holed[values[:, 7] > 0, :6] = np.nan
    root = FilledTable(holed, 1.0, 5).root()
    np.testing.assert_allclose(root.T @ root, values.T @ values / len(values), atol=0.09)
