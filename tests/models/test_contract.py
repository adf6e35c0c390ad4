"""The promises that every model keeps. A new model adds a line to `CASES`."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from engine import PathSettings, check_run, export_run, read_dataset, solution_path
from engine.data import read_like
from engine.models import choose_model
from engine.runs import create_run, load_run
from engine.tensors.blocks import cell_blocks
from engine.tensors.folds import Fold
from engine.workers.fitting import fit_run
from tests.analysis.examples import bar_images
from tests.analysis.outcomes.examples import read_study, study_table, visits_table
from tests.examples import low_rank, true_error
from tests.runs.examples import assert_same_steps


def cohort_table():
    return study_table(150)


def array():
    return low_rank((30, 7, 6), (9, 6), noise=0.2, missing=0.15)[0]


def paper_table():
    return cohort_table().drop(columns=["died", "months"])


def read_visits(table):
    return read_study(table, follow_up="fu")


# The source, how it is read, the model asked for, and the name of the one that is fitted.
CASES = {
    "array": (array, read_dataset, "auto", "parafac"),
    "images": (lambda: bar_images().tensor, lambda _: bar_images(), "auto", "parafac"),
    "the paper's tensor": (paper_table, read_dataset, "auto", "parafac"),
    "cohort": (cohort_table, read_study, "auto", "cohort"),
    "cohort by the paper": (cohort_table, read_study, "parafac", "parafac"),
    "visits": (lambda: visits_table(90), read_visits, "auto", "visits"),
    "visits by the paper": (lambda: visits_table(90), read_visits, "parafac", "parafac"),
}
pytestmark = pytest.mark.parametrize("case", CASES)


@cache
def fitted(case):
    source, read, asked, _ = CASES[case]
    dataset, settings = read(source()), {"max_rank": 4, "n_steps": 6, "model": asked}
    return choose_model(dataset, PathSettings(**settings)), solution_path(dataset, **settings)


def test_its_path_rises_to_the_empty_model_and_names_its_model(case):
    model, path = fitted(case)
    ranks = [step.penalised.rank for step in path.steps]
    assert path.lambdas == sorted(set(path.lambdas)) and ranks == sorted(ranks, reverse=True)
    assert path.best.rank > 0 and ranks[-1] == 0
    assert path.best.model == model.name == CASES[case][3]
    assert "7 rising penalties" in model.methods(7, path.best)


def test_a_resumed_walk_ends_as_an_unbroken_one(case):
    model, path = fitted(case)
    assert_same_steps(list(model.walk(path.steps[:2])), path.steps[2:])


def test_given_lambdas_are_visited(case):
    model, path = fitted(case)
    given = replace(model, settings=replace(model.settings, lambdas=tuple(path.lambdas[:2])))
    assert [step.lam for step in given.walk()] == path.lambdas[:2]
    assert model.fit_at(path.lambdas[1]).model == model.name


def test_its_factors_and_its_predictions_give_its_error(case):
    model, path = fitted(case)
    tensor = model.dataset.tensor
    for solution in (path.best, path.steps[0].penalised):
        assert true_error(tensor, solution) == pytest.approx(solution.relative_error)
        if model.name == "parafac":  # a study's covariates and levels lie beside the factors
            np.testing.assert_allclose(
                solution.to_cp_tensor().to_tensor(), solution.to_tensor(), atol=1e-9
            )
        blocks = cell_blocks(tensor, model.dataset.sample_mode)
        wrong = sum(
            np.nansum((each.values - model.predict(solution, each)) ** 2) for each in blocks
        )
        assert wrong == pytest.approx(solution.relative_error**2 * np.nansum(np.square(tensor)))


def test_components_are_labelled_tables_that_agree(case):
    model, path = fitted(case)
    dataset = model.dataset
    for solution in (path.best, path.steps[-1].refit):
        found = solution.components
        assert list(found.table) == ["name", "kind", "variance_share"]
        assert list(found.scores) == list(found.loadings) == list(found.table.index)
        assert len(found.table) == solution.rank == found.table["name"].nunique()
        assert set(found.table["kind"]) <= ({"level", "change"} if dataset.visits else {"trait"})
        last = 1 if dataset.kind == "images" else 2
        assert list(found.loadings.index) == list(dataset.modes[last].labels)
        np.testing.assert_array_equal(found.loadings, solution.factors[last])
        ids = (
            dataset.cohort.subject_ids
            if dataset.cohort
            else dataset.modes[dataset.sample_mode].labels
        )
        assert list(found.scores.index) == list(ids) and found.scores.notna().all(axis=None)


def test_variance_shares_follow_each_components_observed_cells(case):
    model, path = fitted(case)
    best, dense = path.best, np.asarray(model.dataset.tensor)
    terms = np.einsum("ir,jr,kr->rijk", *best.raw_factors)[:, ~np.isnan(dense)]
    own, shares = np.sum(terms**2, axis=1), best.components.table["variance_share"]
    empty = path.steps[-1].refit  # which has a cohort's covariates
    saved = true_error(dense, empty) ** 2 - true_error(dense, best) ** 2
    if model.name == "visits":  # whose personal levels take up what components leave
        saved = np.sum(terms.sum(axis=0) ** 2) / np.nansum(dense**2)
    assert shares.sum() == pytest.approx(saved, rel=0.02 if model.name == "visits" else None)
    np.testing.assert_allclose(shares / shares.sum(), own / own.sum(), rtol=0.02)
    in_order = best.weights if model.name == "parafac" else shares
    assert (np.diff(in_order) <= 0).all()


def test_its_own_samples_read_again_get_their_scores_again(case):
    model, path = fitted(case)
    found = path.best.components
    new = read_like(model.dataset, CASES[case][0]())
    again = found.score(new.values, new.covariates)
    for ours, theirs in zip(found.scores.to_numpy().T, again.T, strict=True):
        assert np.linalg.norm(ours - theirs) < 0.3 * np.linalg.norm(ours)


def test_a_subset_is_a_model_of_those_samples_and_cells_alone(case):
    model, _ = fitted(case)
    dense, mode = np.asarray(model.dataset.tensor), model.dataset.sample_mode
    rows = np.sort(np.random.default_rng(0).integers(dense.shape[mode], size=25))
    taken, left = model.take(rows), model.without(Fold(0, 4, 0))
    np.testing.assert_array_equal(np.asarray(taken.dataset.tensor), dense.take(rows, mode))
    assert len(taken.dataset.modes[mode].labels) == 25
    kept = ~np.isnan(np.asarray(left.dataset.tensor))
    assert kept.sum() / np.sum(~np.isnan(dense)) == pytest.approx(0.75, abs=0.04)
    assert not (kept & np.isnan(dense)).any()
    for subset in (taken, left):
        assert (
            type(subset) is type(model)
            and next(subset.walk()).refit.shape == subset.dataset.tensor.shape
        )


def test_a_pickle_has_the_components_and_none_of_the_data(case):
    model, path = fitted(case)
    saved, tensor = pickle.dumps(path.best), np.asarray(model.dataset.tensor)
    assert not any(value.tobytes() in saved for value in tensor[~np.isnan(tensor)][:50])
    for name in ("scores", "loadings", "table"):
        pd.testing.assert_frame_equal(
            getattr(pickle.loads(saved).components, name), getattr(path.best.components, name)
        )


def test_a_saved_run_is_the_same_fit_and_can_be_checked_and_exported(case, tmp_path):
    model, path = fitted(case)
    fit_run(create_run(tmp_path / "run", model.dataset, model.settings))
    run = load_run(tmp_path / "run")
    assert_same_steps(run.steps, path.steps)
    pd.testing.assert_frame_equal(run.best.components.scores, path.best.components.scores)
    checks = check_run(run, folds=2, restarts=1, resamples=3)
    assert {each.state for each in checks.verdicts if each.check != "core"} <= {"pass", "warning"}
    export_run(run, tmp_path / "out", subjects=True, completed=True)
    table = pd.read_csv(tmp_path / "out" / "components.csv")
    assert table["repeats"].tolist() == (checks.agreement >= 0.9).tolist()
    np.testing.assert_allclose(table["variance_share"], path.best.components.variance_shares)
    assert model.title in (tmp_path / "out" / "report.html").read_text("utf-8")
