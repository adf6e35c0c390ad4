import pickle

import numpy as np
import pytest
import pyttb
import xarray as xr
from scipy.optimize import nnls
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator_sparse_tag, check_transformer_n_iter

from engine import InputError, InputWarning, ReadOptions, SparseParafac, read_dataset
from tests.examples import low_rank

TENSOR, FACTORS = low_rank((80, 7, 5), [3, 2], noise=0.1)
HOLED = np.where(np.random.default_rng(1).random(TENSOR.shape) < 0.25, np.nan, TENSOR)
CLASSES = FACTORS[0][:, 1] > 0
LABELLED = xr.DataArray(HOLED, {"feature": list("abcdefg")}, ["subject", "feature", "visit"])


def pipeline(*before, **settings):
    reducer = SparseParafac(4, n_steps=6, **settings)
    return make_pipeline(*before, reducer, StandardScaler(), LogisticRegression())


@pytest.fixture(scope="module")
def fitted():
    return SparseParafac(4).fit(LABELLED[:60])


@pytest.mark.parametrize("samples", [HOLED, LABELLED], ids=["array", "xarray"])
def test_a_pipeline_with_holes_learns_under_cross_validation(samples):
    assert cross_val_score(pipeline(), samples, CLASSES, cv=3, error_score="raise").mean() > 0.9


def test_it_follows_a_scaler_and_is_tuned_by_a_grid_search():
    model = pipeline(StandardScaler(), sample_shape=(7, 5))
    grid = {"sparseparafac__l1_ratio": [0.5, (0, 0.8, 0.8)], "sparseparafac__solution": ["compact"]}
    search = GridSearchCV(model, grid, cv=2, error_score="raise").fit(
        HOLED.reshape(80, -1), CLASSES
    )
    assert search.best_score_ > 0.85 and search.best_estimator_[1].n_features_in_ == 35


def test_new_samples_score_by_least_squares(fitted):
    patterns = np.einsum("jr,kr->jkr", *fitted.solution_.factors[1:]).reshape(35, -1)
    expected = np.linalg.lstsq(patterns, TENSOR[60:].reshape(20, -1).T)[0].T
    assert fitted.n_components_ == 2
    for samples in (TENSOR[60:], pyttb.tensor(TENSOR[60:]).to_sptensor()):
        np.testing.assert_allclose(fitted.transform(samples), expected, atol=1e-10)


def test_the_inverse_fills_the_holes_of_new_samples(fitted):
    holes = np.isnan(HOLED[60:])
    errors = fitted.inverse_transform(fitted.transform(HOLED[60:])) - TENSOR[60:]
    assert np.linalg.norm(errors[holes]) < 0.2 * np.linalg.norm(TENSOR[60:][holes])


def test_it_is_cloned_pickled_and_named_as_others_are(fitted):
    copy = clone(fitted)
    with pytest.raises(NotFittedError):
        copy.transform(HOLED)
    frame = copy.set_output(transform="pandas").fit_transform(HOLED[:60])
    assert list(frame) == list(copy.get_feature_names_out()) == ["sparseparafac0", "sparseparafac1"]
    np.testing.assert_array_equal(frame, pickle.loads(pickle.dumps(fitted)).transform(HOLED[:60]))
    assert list(fitted.solution_.to_frames()["feature"].index) == list("abcdefg")


def test_an_empty_sample_and_an_empty_model_do_not_stop_a_pipeline(fitted):
    with pytest.warns(InputWarning, match="1 of the samples"):
        assert fitted.transform(np.full((1, 7, 5), np.nan)).tolist() == [[0, 0]]
    noise = np.random.default_rng(0).standard_normal(TENSOR.shape)
    with pytest.warns(InputWarning, match="No component"):
        model = pipeline().fit(noise, CLASSES)
    np.testing.assert_allclose(model.predict_proba(noise)[:, 1], CLASSES.mean(), atol=0.01)


def test_misuse_is_refused_with_the_cause(fitted):
    last = read_dataset(TENSOR, ReadOptions(sample_mode=2))
    for call, cause in [
        (lambda: fitted.transform(LABELLED[:, ::-1]), "labels of feature"),
        (lambda: fitted.transform(HOLED[:, :4]), "any × 7 × 5"),
        (lambda: fitted.inverse_transform(np.ones((3, 5))), "any × 2"),
        (lambda: SparseParafac(solution="last").fit(HOLED), "best, compact"),
        (lambda: SparseParafac(sample_shape=(7, 4)).fit(HOLED.reshape(80, -1)), "28 columns"),
        (lambda: SparseParafac().fit(last), "along the third mode"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()


def test_wild_cells_do_not_reach_the_scores_of_a_huber_fit():
    rng = np.random.default_rng(2)
    wild = TENSOR + 30 * TENSOR.std() * rng.choice([-1, 0, 1], TENSOR.shape, p=[0.01, 0.98, 0.01])
    scores = SparseParafac(4, loss="huber").fit(wild[:50]).transform(wild[50:])
    correlations = np.corrcoef(scores.T, FACTORS[0][50:].T)[-2:, :-2]
    assert abs(correlations).max(axis=1).min() > 0.97


def test_a_pickled_estimator_keeps_its_scores_non_negative():
    model = SparseParafac(3, nonnegative=[0]).fit(np.abs(TENSOR))
    patterns = np.einsum("jr,kr->jkr", *model.solution_.factors[1:]).reshape(35, -1)
    expected = [nnls(patterns, sample.ravel())[0] for sample in TENSOR]
    scores = pickle.loads(pickle.dumps(model)).transform(TENSOR)
    np.testing.assert_allclose(scores, expected, atol=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("check", [check_estimator_sparse_tag, check_transformer_n_iter])
def test_scikit_learns_own_checks_of_the_sparse_tag_and_the_sweeps(check):
    check("SparseParafac", SparseParafac(2, sample_shape=(3, 1), max_iter=50))
