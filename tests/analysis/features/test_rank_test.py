from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from engine.analysis.features.profiles import profile, shape
from engine.analysis.features.rank_test import rank_test
from engine.analysis.features.screen import feature_title, screen_features
from tests.analysis.features.examples import STAGES, cohort_of, noise, stages_of


@pytest.mark.parametrize("seed", range(4))
def test_large_groups_give_kruskal_wallis(seed):
    groups = stages_of(600)
    column = np.random.default_rng(seed).exponential(size=len(groups)) + 0.03 * groups
    expected = stats.kruskal(*(column[groups == g] for g in range(STAGES))).statistic
    test = rank_test(column, groups, STAGES)
    assert stats.chi2.isf(test.p_value, STAGES - 1) == pytest.approx(expected, rel=0.01)
    n = len(column)
    assert test.effect**2 == pytest.approx((expected - STAGES + 1) / (n - STAGES), abs=1e-4)


def test_a_yes_no_answer_gives_the_g_test():
    table = np.array([[700, 300], [620, 380]])
    column = np.concatenate([np.repeat([0.0, 1.0], row) for row in table])
    expected = stats.chi2_contingency(table, correction=True, lambda_="log-likelihood").pvalue
    assert rank_test(column, np.repeat([0, 1], 1000), 2).p_value == pytest.approx(
        expected, rel=0.03
    )


def test_one_rare_answer_in_a_tiny_group_is_not_overrated():
    groups = np.repeat([0, 1], [3, 5000])
    column = np.zeros(len(groups))
    column[[0, *range(10, 19)]] = 1
    exact = stats.fisher_exact([[1, 2], [9, 4991]]).pvalue
    assert stats.kruskal(column[:3], column[3:]).pvalue < 1e-30
    assert exact <= rank_test(column, groups, 2).p_value < 0.2


@given(st.integers(0, 1000))
def test_units_signs_and_holes_change_nothing(seed):
    rng = np.random.default_rng(seed)
    groups = stages_of(12)
    column = rng.normal(size=len(groups)) + 0.2 * groups
    expected = rank_test(column, groups, STAGES).p_value
    holed = np.append(1e6 - np.exp(column), [np.nan] * 3), np.append(groups, [0, 1, 5])
    assert rank_test(*holed, STAGES + 1).p_value == pytest.approx(expected)


@pytest.mark.parametrize("column", [[1, 1, 1, 1], [np.nan] * 4, [1, 2, np.nan, np.nan]])
def test_nothing_to_compare_is_no_evidence(column):
    test = rank_test(np.array(column, dtype=float), np.array([0, 0, 1, 1]), 2)
    assert (test.p_value, test.effect) == (1, 0)


def test_flags_follow_benjamini_hochberg():
    rng, groups = np.random.default_rng(0), stages_of(60)
    columns = {f"x{k}": rng.normal(size=len(groups)) + 0.01 * k * groups for k in range(30)}
    evidence = screen_features(cohort_of(columns, groups)).evidence
    p = np.sort([each.p_value for each in evidence])
    largest = p[p <= 0.05 * np.arange(1, 31) / 30].max()
    assert [each.flagged for each in evidence] == [each.p_value <= largest for each in evidence]
    assert 0 < sum(each.flagged for each in evidence) < (p <= 0.05).sum()


def test_the_test_reads_subjects_outside_the_tensor():
    rng, groups = np.random.default_rng(1), stages_of(400)
    outside = np.tile(np.arange(400) >= 10, STAGES)
    columns = {"x": rng.normal(size=2000) + 0.2 * groups * outside} | noise(rng, 2000, 5)
    screen = screen_features(cohort_of(columns, groups, drawn=10))
    assert [each.name for each in screen.flagged] == ["x"]
    assert screen.flagged[0].profile.sizes.tolist() == [400] * STAGES


def test_repeated_visits_count_once():
    rng, groups = np.random.default_rng(2), stages_of(20)
    once = noise(rng, 100, 20)
    often = {name: np.repeat(column, 8) for name, column in once.items()}
    ids = [str(row // 8) for row in range(800)]
    screen = screen_features(cohort_of(often, np.repeat(groups, 8), ids=ids))
    expected = screen_features(cohort_of(once, groups))
    assert [e.p_value for e in screen.evidence] == [e.p_value for e in expected.evidence]


def test_intervals_are_students_and_wilsons():
    rng, groups = np.random.default_rng(3), np.repeat([0, 1], [25, 2])
    column = rng.normal(50, 9, size=27)
    found = profile(column, groups, 2)
    expected = stats.ttest_1samp(column[:25], 0).confidence_interval()
    assert (found.lows[0], found.highs[0]) == pytest.approx(expected)
    assert np.isnan([found.means[1], found.medians[1], found.lows[1]]).all()

    found = profile(1.0 + (np.arange(27) < 5), groups, 2)
    expected = stats.binomtest(5, 25).proportion_ci(method="wilson")
    assert (found.lows[0] - 1, found.highs[0] - 1) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("means", "word"),
    [
        ([0, 1, 2, 3, 4], "rises"),
        ([0, 0, 0, -1, -3], "falls"),
        ([2, 1, 0, 1, 2], "U-shaped"),
        ([0, 1, 2, 1, 0], "peaks mid-way"),
        ([0, 2, 0, 2, 0], "uneven"),
    ],
)
def test_a_course_is_named(means, word):
    groups = stages_of(300)
    column = np.random.default_rng(4).normal(size=len(groups)) + 0.4 * np.array(means)[groups]
    assert shape(rank_test(column, groups, STAGES)) == word


def test_features_that_restate_the_stage_are_marked():
    rng, groups = np.random.default_rng(5), stages_of(200)
    fev1 = rng.normal(size=1000) - 0.5 * groups
    columns = {
        "FEV1pp_utah": fev1,
        "SPX1": rng.normal(size=1000),
        "flow": fev1 + 0.1 * rng.normal(size=1000),
        "has_disease": groups >= 2,
        "fever1": rng.normal(size=1000) + 0.4 * groups,
    }
    labels = {"SPX1": "Baseline FVC (mL)"}
    gold = screen_features(cohort_of(columns, groups, stage_column="finalGold", labels=labels))
    assert {e.name for e in gold.restating} == {"FEV1pp_utah", "SPX1", "flow", "has_disease"}
    other = screen_features(cohort_of(columns, groups, stage_column="site", labels=labels))
    assert {e.name for e in other.restating} == {"has_disease"}


def test_groups_without_an_order_get_no_trend():
    groups = stages_of(100)
    dataset = cohort_of({"x": np.random.default_rng(6).normal(size=500) + 0.6 * groups}, groups)
    sites = replace(dataset, cohort=replace(dataset.cohort, ordered=False))
    assert screen_features(dataset).evidence[0].direction == "rises"
    assert screen_features(sites).evidence[0].direction == "highest in Stage 4"


@pytest.mark.parametrize(
    ("label", "title"),
    [("", "sex"), ("sex", "sex"), ("sex (1 = M)", "sex (1 = M)"), ("sexual", "sexual (sex)")],
)
def test_a_title_gives_the_name_once(label, title):
    assert feature_title("sex", label) == title
