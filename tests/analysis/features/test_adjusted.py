"""Adjusted tests and profiles, against statsmodels and against stages that only age decides."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from engine import top_features
from engine.analysis.adjustment import design_matrix
from engine.analysis.features import text
from engine.analysis.features.adjusted import adjusted_profile, adjusted_test
from engine.analysis.features.screen import screen_features
from engine.data.study import Variable
from tests.analysis.features.examples import empty_solution, noise, study_of


def people(size, chance=1):
    """Four stages that follow age and sex, and nothing else."""
    rng = np.random.default_rng(0)
    age, male = rng.uniform(40, 80, size), rng.integers(2, size=size).astype(float)
    severity = (age - 60) / 10 + male + rng.normal(0, chance, size)
    return rng, age, male, np.digitize(severity, [-0.5, 0.8, 2])


def design_of(*columns, curved=True):
    variables = [Variable("x", "x", column) for column in columns]
    return design_matrix(variables, np.arange(len(columns[0])), curved=curved)


def test_the_test_is_a_regression_of_the_ranks():
    from statsmodels.formula.api import ols

    rng, age, male, stage = people(3000, chance=3)
    column = rng.normal(size=3000) + age / 40 + 0.12 * stage
    table = pd.DataFrame({"y": stats.rankdata(column), "age": age, "male": male, "stage": stage})
    full, null = (ols(f"y ~ age + male{more}", table).fit() for more in (" + C(stage)", ""))
    test = adjusted_test(column, stage, 4, design_of(age, male, curved=False))
    score = 3000 * (1 - full.ssr / null.ssr)
    assert stats.chi2.isf(test.p_value, 3) == pytest.approx(score, rel=0.1)
    assert test.effect**2 == pytest.approx(1 - full.mse_resid / null.mse_resid)
    steps = full.params.filter(like="stage") / null.resid.std(ddof=0)
    assert test.mean_ranks[1:] - test.mean_ranks[0] == pytest.approx(steps.to_numpy())


def test_the_profile_is_the_marginal_mean_with_robust_errors():
    from statsmodels.formula.api import ols

    rng, age, male, stage = people(400)
    column = rng.normal(size=400) * (1 + stage) + age / 5 + stage
    table = pd.DataFrame({"y": column, "age": age, "male": male, "stage": stage})
    fit = ols("y ~ C(stage) + age + male", table).fit(cov_type="HC3")
    typical = pd.DataFrame({"stage": range(4), "age": age.mean(), "male": male.mean()})
    expected = fit.get_prediction(typical)
    found = adjusted_profile(column, stage, 4, design_of(age, male, curved=False))
    assert found.means == pytest.approx(expected.predicted_mean)
    margins = stats.t.ppf(0.975, np.bincount(stage) - 1) * expected.se_mean
    assert found.highs - found.means == pytest.approx(margins)


KINDS = {
    "curved": lambda rng, age, male: ((age - 55) / 8) ** 2 + rng.normal(size=len(age)),
    "by sex": lambda rng, age, male: (male - 0.5) * age / 4 + rng.normal(size=len(age)),
    "rare": lambda rng, age, male: 1.0 * (rng.random(len(age)) < 0.03 * np.exp((age - 80) / 6)),
    "spread": lambda rng, age, male: rng.normal(size=len(age)) * np.exp((age - 60) / 10),
}


@pytest.mark.parametrize("kind", KINDS)
def test_what_the_covariates_explain_is_not_found(kind):
    rng, age, male, stage = people(1200)
    stage[np.argsort(-age)[:3]] = 4  # a tiny stage, of the oldest
    design = design_of(np.where(rng.random(1200) < 0.2, np.nan, age), male)
    columns = [KINDS[kind](rng, age, male) for _ in range(150)]
    p_values = np.array([adjusted_test(column, stage, 5, design).p_value for column in columns])
    assert (p_values < 0.05).mean() < 0.1 and p_values.min() > 1e-4


def test_a_covariate_in_other_words_and_a_stage_that_is_a_site_give_no_evidence():
    rng, age, _, stage = people(500)
    assert adjusted_test(2020 - age, stage, 4, design_of(age)).p_value == 1
    site = design_matrix([Variable("site", "site", 1.0 * stage, [*"abcd"])], np.arange(500))
    column = stage + rng.normal(size=500)
    assert adjusted_test(column, stage, 4, site).p_value == 1
    assert np.isnan(adjusted_profile(column, stage, 4, site).means).all()


def test_a_stage_of_under_five_shows_no_mean():
    rng, age, _, stage = people(200)
    stage[:4] = 4
    found = adjusted_profile(rng.normal(size=200), stage, 5, design_of(age))
    assert np.isnan(found.means).tolist() == [False] * 4 + [True]


def test_the_design_keeps_everyone_and_drops_what_is_aliased():
    _, age, male, _ = people(100)
    age[:7] = np.nan
    design = design_of(age, male, 1 - male, np.ones(100), curved=False)
    assert design.complete.tolist() == [False] * 7 + [True] * 93
    assert np.linalg.matrix_rank(design.matrix) == design.matrix.shape[1] == 3


@pytest.fixture(scope="module")
def study():
    rng, age, male, stage = people(1500)
    marker = rng.normal(size=1500) + 0.5 * stage
    columns = {
        "FEV1pp": 100 - 15 * stage + rng.normal(0, 8, 1500),
        "grip": rng.normal(size=1500) - age / 10,
        "glucose": np.round(100 + 10 * marker, 1),
        "glucose_si": np.round((100 + 10 * marker) / 18, 2),
        "walk": rng.normal(size=1500) - 0.3 * stage,
        "smoker": np.where(stage < 2, stage, rng.integers(2, size=1500)),
    }
    age[:30] = np.nan
    return study_of(columns | noise(rng, 1500, 4), stage, Age=age, Sex=male)


def test_a_study_names_its_discoveries_and_folds_the_rest(study):
    screen = screen_features(study)
    assert [each.name[:7] for each in screen.discoveries] == ["glucose", "walk"]
    assert [each.name for each in screen.explained] == ["grip"]
    headline = text.headline(screen)
    assert "differ most in glucose, from 101 in “Stage 0” to 116 in “Stage 3”; in walk" in headline
    assert "1,470 subjects, adjusted for age and sex" in headline and "leaves out 30" in headline
    assert text.folded_text(screen) == (
        "Set aside: 2 that restate the stage, and 1 that repeats another in other units"
    )


def test_top_features_hold_both_figures(study):
    listed = top_features(study, empty_solution(study))
    assert listed[1]["name"] == "walk" and listed[2]["restates_stage"]
    grip = next(each for each in listed if each["name"] == "grip")
    assert (grip["flagged"], grip["unadjusted"]["flagged"]) == (False, True)
    assert grip["adjusted_for"] == ["Age", "Sex"]
    adjusted, plain = ([s["mean"] for s in each["profile"]] for each in (grip, grip["unadjusted"]))
    assert np.ptp(adjusted) < 0.3 and np.ptp(plain) > 2


def test_without_a_study_nothing_is_adjusted_or_folded(study):
    plain = replace(study, study=None)
    listed = top_features(plain, empty_solution(plain))
    assert listed[0]["name"] == "FEV1pp" and "unadjusted" not in listed[0]
    assert len(screen_features(plain).discoveries) == 6
