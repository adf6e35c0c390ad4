import numpy as np
import pytest
from tlviz import outliers as tlviz

from engine.analysis.checks.outliers import find_outliers
from engine.analysis.checks.verdicts import outliers_verdict
from engine.models import components_of
from tests.analysis.examples import (
    as_cohort,
    as_dataset,
    as_solution,
    fitted,
    listed,
    planted,
    subject_values,
)


@pytest.mark.parametrize("mode", range(4))
def test_leverage_and_residual_agree_with_tlviz(mode):
    dataset, solution = planted((9, 8, 7, 6), noise=0.3)
    found = find_outliers(components_of(as_dataset(dataset.tensor, mode), solution))
    squares = tlviz.compute_slabwise_sse(solution.to_tensor(), dataset.tensor, mode=mode)
    np.testing.assert_allclose(found.leverage, tlviz.compute_leverage(solution.factors[mode]))
    np.testing.assert_allclose(found.residual**2 / np.sum(found.residual**2), squares)


def test_each_kind_of_outlier_is_told_apart():
    dataset, truth = planted((40, 12, 10), noise=0.1, missing=0.2)
    tensor = dataset.tensor
    tensor[3] += 12 * np.outer(truth.factors[1][:, 0], truth.factors[2][:, 0])
    tensor[17] += 0.02 * np.random.default_rng(0).normal(size=(12, 10)) * 3
    tensor[25] = np.nan
    found = find_outliers(components_of(dataset, fitted(dataset, max_rank=3)[1].best))
    assert np.flatnonzero(found.high_leverage).tolist() == [3]
    assert np.flatnonzero(found.high_residual).tolist() == [17]
    assert np.isnan(found.leverage[25]) and np.isnan(found.residual[25])
    assert "2 of 39 samples" in outliers_verdict(found, "samples").text


def test_ordinary_samples_are_seldom_flagged():
    cases = (planted((40, 8, 8), noise=0.3, seed=seed) for seed in range(200))
    alarms = sum(bool(len(find_outliers(components_of(*case)).flagged)) for case in cases)
    assert 2 <= alarms <= 20  # the leverage limit alone is set to give 10


def test_an_exact_fit_has_no_residual_outlier():
    dataset, truth = planted((30, 8, 8))
    dataset.tensor[0] += 1e-9
    assert not find_outliers(components_of(dataset, truth)).high_residual.any()


@pytest.mark.parametrize("unlisted", ["missing", "zero"])
def test_a_list_of_cells_gives_what_its_array_gives(unlisted):
    dataset, truth = planted((20, 15, 15), noise=0.3, missing=0.97)
    tensor = dataset.tensor if unlisted == "missing" else np.nan_to_num(dataset.tensor)
    tensor[0, 0, 0] = np.nan
    expected = np.sqrt(np.nanmean((tensor - truth.to_tensor()) ** 2, axis=(1, 2)))
    found = find_outliers(components_of(as_dataset(listed(tensor, unlisted)), truth))
    np.testing.assert_allclose(found.residual, expected)


def test_a_cohort_is_judged_by_real_subjects_even_those_not_drawn():
    values = subject_values()
    values[140, 4] = np.nanmean(values[:, 4]) + 9 * np.nanstd(values[:, 4])
    dataset = as_cohort(values)
    found = find_outliers(components_of(dataset, fitted(dataset, max_rank=2)[1].steps[0].refit))
    assert len(found.residual) == 150 and found.flagged[0] == 140


def test_the_empty_model_and_a_handful_of_samples():
    dataset, truth = planted((12, 6, 6), noise=0.2)
    empty = find_outliers(
        components_of(dataset, as_solution([factor[:, :0] for factor in truth.factors]))
    )
    assert not empty.leverage.any()
    np.testing.assert_allclose(empty.residual**2, np.mean(dataset.tensor**2, axis=(1, 2)))
    few = find_outliers(components_of(*planted((5, 6, 6), noise=0.2)))
    assert outliers_verdict(few, "samples").state == "not run"
