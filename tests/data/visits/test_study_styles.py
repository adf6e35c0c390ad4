"""Simulated studies in the styles of cohort exports, trials and wards."""

import numpy as np
import pandas as pd
import pytest

from tests.data.examples import notes, read
from tests.data.visits.test_visits import (
    FEATURES,
    TRUTH,
    WHEN,
    WHO,
    assert_is_the_study,
    visit_rows,
    visits,
)


def wide(name="{}_P{}", **columns):
    cells = {
        name.format(f, v + 1): TRUTH[:, v, n] for n, f in enumerate(FEATURES) for v in range(3)
    }
    return pd.DataFrame({"sid": [f"P{n:02}" for n in range(20)], **cells, **columns})


def test_a_heart_rate_is_no_hour_and_an_oddly_named_clock_is_found():
    dataset = visits(visit_rows("ICULOS").rename(columns={"crp": "HR"}))
    assert dataset.visits.time_column == "ICULOS"
    assert dataset.cohort.features == ["HR", "fev1", "Na"]
    assert_is_the_study(visits(visit_rows("hr", (0, 6, 48)).sample(frac=1, random_state=0)))


def test_other_clocks_are_no_features_but_growth_is():
    table = visit_rows("week", (0, 4, 12), stop=4 * WHEN + 4, height=90.5 + WHO + WHEN)
    table["MR Delay"] = WHEN * (30 + WHO)
    assert visits(table).cohort.features == [*FEATURES, "height"]


@pytest.mark.parametrize("times", [("22:00", "02:00", "06:00"), ("II", "IV", "IX")])
def test_a_night_and_roman_numerals_are_in_order(times):
    table = visit_rows("time", times)
    assert_is_the_study(visits(table if ":" in times[0] else table[::-1]))


def test_samples_after_a_dose_each_have_a_bin():
    rng = np.random.default_rng(0)
    times = np.array([0.25, 0.5, 1, 2, 4, 8, 24]) * rng.uniform(0.92, 1.08, (12, 7))
    table = pd.DataFrame({"id": np.repeat(range(12), 7), "time": times.ravel()})
    dataset = visits(table.assign(conc=rng.normal(9, 1, 84)))
    assert dataset.visits.counts.tolist() == [12] * 7


def test_a_trials_laboratory_table_with_several_numeric_columns():
    table = visit_rows().melt(["patient", "visit"], var_name="LBTESTCD", value_name="LBSTRESN")
    assert_is_the_study(visits(table.assign(LBORRES=table.LBSTRESN * 3)))


def test_redcap_with_labels_for_names():
    table = visit_rows("Event Name", ("Baseline", "Month 6", "Month 12"))
    table["Complete?"] = np.where((WHO + WHEN) % 2, "Complete", "Unverified")
    assert_is_the_study(visits(table))


def test_minus_nine_is_a_missed_visit_under_the_preset_alone():
    dataset = visits(wide().fillna(-9))
    assert_is_the_study(dataset)
    assert "were read as missing" in notes(dataset)
    plain = read(wide(GOLD=[1, 2] * 10).fillna(-9))
    assert np.nanmin(plain.cohort.values) == -9


def test_suffixes_without_a_gap_when_visits_are_asked_for():
    assert_is_the_study(visits(wide("{}V{}"), layout="visits"))


def test_options_may_name_one_visits_column():
    table = wide(GOLD_P1=[1, 2] * 10, GOLD_P2=[2] * 10 + [3] * 10)
    dataset = visits(table, outcome="fev1_P3", stage_column="GOLD_P1", exclude=("Na_P2",))
    np.testing.assert_allclose(dataset.study.outcome.values, TRUTH[subjects(dataset), 2, 1])
    assert np.isnan(dataset.visits.values[:, [2, 1], [1, 2]]).all()
    assert dataset.cohort.stage_of.tolist() == (subjects(dataset) % 2).tolist()
    later = visits(table, stage_column="GOLD_P2")
    assert later.cohort.stage_of.tolist() == (subjects(later) // 10).tolist()


def subjects(dataset):
    return np.array([int(name[1:]) for name in dataset.cohort.subject_ids])


def test_a_cohort_with_a_date_each_is_no_study_of_visits():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"seen": pd.date_range("2020-01-01", periods=60), "GOLD": [1, 2] * 30})
    table = table.assign(CAT=rng.integers(5, 20, 60), crp=rng.normal(9, 1, 60))
    assert visits(table).tensor.shape == (2, 60, 2)
    by_clinic = table.assign(clinic=np.repeat(list("ABCDEFGHIJ"), 6), age=rng.normal(60, 8, 60))
    assert visits(by_clinic).tensor.shape == (2, 60, 2)
    counted_within = by_clinic.rename(columns={"clinic": "centre"}).assign(id=[*range(12)] * 5)
    assert len(set(visits(counted_within).cohort.subject_ids)) == 60


def test_an_oddly_named_id_over_ages():
    table = visit_rows("age_at_visit", 50 + WHO + 2 * WHEN).rename(columns={"patient": "projid"})
    assert_is_the_study(visits(table))


def test_minus_nine_is_neither_a_change_nor_a_first_value():
    at_second = {"sex": 1 + WHO % 2, "height": 150 + 7 * WHO % 20}
    dataset = visits(visit_rows(**{n: np.where(WHEN == 1, v, -9) for n, v in at_second.items()}))
    assert dataset.visits.measured_once.tolist() == [f == "height" for f in dataset.cohort.features]
    known = subjects(dataset) != 3  # who missed that visit
    heights = dataset.cohort.values[known, dataset.cohort.features.index("height")]
    assert (heights == 150 + 7 * subjects(dataset)[known] % 20).all()
    assert (dataset.study.covariates[0].values == subjects(dataset) % 2)[known].all()


def test_centres_that_each_count_from_one():
    table = visit_rows(centre=np.where(WHO < 10, "A", "B")).assign(patient=WHO % 10)
    assert_is_the_study(visits(table))


def test_early_and_late_comers_share_a_visit():
    assert_is_the_study(visits(visit_rows("month", 12 * WHEN + 6 + WHO % 3)))


def test_months_by_name_and_a_clock_beside_the_date():
    assert_is_the_study(visits(visit_rows("month", ("Jan", "April", "Sept"))[::-1]))
    days = np.datetime64("2020-01-20") + 17 * WHO + WHEN // 2
    assert_is_the_study(visits(visit_rows("date", days, at=np.take(["8:00", "20:00"], WHEN % 2))))
