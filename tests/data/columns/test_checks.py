"""Each reading is held against the data: people, averaged cells, and copies of the keys."""

from itertools import compress

import numpy as np
import pandas as pd
import pytest

from tests.data.columns.examples import by_visit, entries, followed, people, roles, study
from tests.data.examples import feature, notes, question, read


@pytest.mark.parametrize("mark", ["sex", "age", "birth_year"])
@pytest.mark.parametrize("place", ["site", "village"])
def test_ids_that_start_again_are_found_by_what_one_person_has_one_of(place, mark):
    subjects = people(birth_year=lambda rng: rng.integers(1940, 1980, 60))
    subjects = subjects[[mark]].assign(id=np.arange(60) % 15 + 1, **{place: np.arange(60) // 15})
    table = followed(subjects)
    dataset = study(table)
    assert dataset.options["id_column"] == f"{place},id"
    np.testing.assert_array_equal(dataset.visits.values[..., 0].ravel(), table.pain)


def test_two_sexes_that_no_column_explains_are_asked_about():
    table = followed(people().assign(id=np.arange(60) % 15))
    assert question(table, preset="clinical").option == "id_column"
    assert "more than one sex" in notes(study(table, id_column="id"))


def test_an_id_of_several_columns_can_be_named():
    table = followed(people()[["age"]].assign(home=np.arange(60) // 3, member=np.arange(60) % 3))
    for named in ("HOME, member", ["home", "member"]):
        assert study(table, id_column=named).cohort.subject_ids[:4] == ["0/0", "0/1", "0/2", "1/0"]


@pytest.mark.parametrize("alike", [True, False])
def test_values_say_whether_an_id_in_two_arms_is_one_person(alike):
    rng = np.random.default_rng(0)
    table = followed(pd.DataFrame({"id": np.tile(range(20), 2), "arm": np.repeat(["a", "b"], 20)}))
    table[["pain", "stiffness"]] += rng.normal(0, 10, (40, 2))[
        table.id if alike else table.index // 3
    ]
    assert len(study(table).cohort.subject_ids) == (20 if alike else 40)


def test_an_id_that_is_written_once_holds_for_the_rows_below():
    table = followed(people())
    blanked = table.copy().astype(object)
    blanked.loc[table.week > 0, ["id", "age", "sex"]] = None
    np.testing.assert_array_equal(by_visit(study(blanked), "pain"), table.pain)


@pytest.mark.parametrize("codes", [["Cl", "K"], [5001, 5002]])
def test_different_tests_are_not_averaged_whatever_their_column_is_called(codes):
    table = followed(people(), one=140, other=4)
    long = table.melt(["id", "week"], ["one", "other"], "what", "x")
    long = long.assign(what=long.what.map({"one": codes[0], "other": codes[1]}))
    np.testing.assert_array_equal(by_visit(study(long), str(codes[1])), table.other)
    once = study(
        long[long.week == 0]
        .drop(columns="week")
        .merge(people()[["id", "age", "sex"]])
        .sample(frac=1, random_state=0)
    )
    np.testing.assert_array_equal(
        feature(once, str(codes[0]))[np.argsort(once.cohort.subject_ids)],
        table.one[table.week == 0],
    )


@pytest.mark.parametrize(("shift", "features"), [(0, 2), (15, 4)])
def test_repeats_are_averaged_only_where_nothing_sets_them_apart(shift, features):
    lying, standing = (followed(people()[["id"]], seed, sbp=130, pulse=70) for seed in (1, 2))
    standing["pulse"] += shift
    dataset = study(pd.concat([lying.assign(posture="lying"), standing.assign(posture="standing")]))
    assert len(dataset.cohort.features) == features
    name, values = (
        ("pulse (lying)", lying.pulse) if shift else ("pulse", (lying.pulse + standing.pulse) / 2)
    )
    np.testing.assert_allclose(by_visit(dataset, name), values)


def test_one_test_in_two_units_is_two_features():
    long = followed(people(), glucose=5, hb=14).melt(["id", "week"], ["glucose", "hb"], "test")
    is_other = (long.test == "glucose") & (long.id > "P029")
    long["unit"] = np.where(is_other, "mg/dL", np.where(long.test == "hb", "g/dL", "mmol/L"))
    long.loc[is_other, "value"] *= 18
    assert study(long).cohort.features == ["glucose (mmol/L)", "glucose (mg/dL)", "hb"]


def test_two_times_together_may_tell_the_visit():
    table = pd.concat([followed(people()[["id"]], n).assign(period=n) for n in (1, 2)])
    dataset = study(table.sort_values(["id", "period", "week"]))
    assert dataset.visits.labels[2:4] == ["period 1, week 8", "period 2, week 0"]


def test_copies_of_the_stage_the_id_and_a_covariate_are_no_features():
    table = people(arm=["low", "high", "placebo"] * 20, job=lambda rng: rng.choice(list("xyz"), 60))
    table = table.assign(
        id=np.arange(60)[::-1] * 3, dose=table.arm.map({"low": 10, "high": 40, "placebo": 0}),
        active=table.arm != "placebo", entered=np.arange(60) + 500, is_man=(table.sex == "M") * 1,
        jobn=table.job.map({"x": 3, "y": 1, "z": 2}), n=range(1, 61),
    )  # fmt: skip
    assert study(table).cohort.features == ["bmi", "walk", "job=x", "job=y", "job=z"]
    assert "dose" in study(table, keep="dose").cohort.features


def test_copies_of_the_outcome_and_its_time_are_no_features():
    rng = np.random.default_rng(0)
    days, died, stroke = rng.integers(100, 2000, 200), rng.random(200) < 0.4, rng.random(200) < 0.3
    table = people(200, fate=died * 1, t=days, span=(days / 30.4).round(1), cva=stroke * 1)
    table["cause"] = np.where(died, rng.choice(["heart", "cancer"], 200), "none")
    table["tcva"] = np.where(stroke, days // 2, days)
    assert study(table, outcome="fate", follow_up="t").cohort.features == ["bmi", "walk"]


@pytest.mark.parametrize("options", [{}, {"outcome": "death", "follow_up": "until"}])
def test_the_ends_of_intervals_are_no_features(options):
    table = followed(people(until=lambda rng: rng.uniform(9, 30, 60).round(2), death=[0, 1] * 30))
    table["upto"] = np.where(table.week < 8, table.week + 4, table.until)
    table["years_old"] = table.age + table.week / 52.18
    table["visit_dose"] = table.week.map({0: 5, 4: 1, 8: 3})
    dataset = study(table, **options)
    assert [*compress(dataset.cohort.features, ~dataset.visits.measured_once)] == [
        "pain",
        "stiffness",
    ]
    assert not options or "until" not in dataset.cohort.features


def test_a_constant_that_follows_the_length_of_stay_is_no_baseline():
    table = followed(people(dose=lambda rng: rng.uniform(0, 3, 60).round(2)))
    table = table[table.week <= 4 * table.dose]
    dataset = study(table)
    assert dataset.cohort.features == ["bmi", "walk", "pain", "stiffness"]
    assert roles(dataset)["dose"] == "attribute"


def test_an_outcome_that_was_not_named_is_left_out_as_doubtful():
    table = people(
        os_time=lambda rng: rng.integers(9, 900, 60), os_status=[0, 1] * 30, smoker=[0, 0, 1] * 20
    )
    table["smoker_time"] = table.smoker * table.age
    dataset = study(table)
    assert dataset.cohort.features == ["bmi", "walk", "smoker", "smoker_time"]
    assert entries(dataset)["os_time"].doubtful


def test_a_name_that_sounds_like_a_time_must_behave_as_one():
    table = followed(people(), D3=30, T4=100, days=12)
    assert study(table).cohort.features == ["bmi", "walk", "D3", "T4", "days"]


def test_a_spreadsheets_day_numbers_are_dates_under_any_name():
    table = followed(people(begun=lambda rng: rng.integers(44000, 45000, 60)))
    table = table.assign(when=table.begun + 30 * table.week).drop(columns=["week", "begun"])
    assert study(table).visits.at.tolist() == [0, 120, 240]


def test_a_row_number_is_dropped_although_an_id_repeats():
    table = people(GOLD=[1, 2] * 30).assign(id=["P001", *(f"P{n:03}" for n in range(1, 60))])
    assert roles(read(table.to_csv()))["column 1"] == "ignore"


def test_one_of_two_endpoints_is_used_and_the_other_can_be_chosen():
    table = people().merge(pd.DataFrame({"kind": ["death", "relapse"]}), how="cross")
    rng = np.random.default_rng(0)
    table = table.assign(time=rng.integers(9, 900, 120), status=rng.integers(0, 2, 120))
    for kind, where in {"death": (), "relapse": "kind=relapse"}.items():
        dataset = study(table, outcome="status", follow_up="time", where=where)
        np.testing.assert_array_equal(dataset.study.outcome.time, table.time[table.kind == kind])
    assert "kind=relapse" in notes(study(table))


def test_no_stage_is_one_group_an_arm_is_a_group_and_a_site_is_a_covariate():
    assert study(people()).cohort.stages == ["all"]
    table = people(
        Treatment=["drug", "placebo"] * 30, centre=[1, 2, 3] * 20, hospital=[0] * 45 + [1] * 15
    )
    dataset = study(table)
    assert (dataset.cohort.stage_column, dataset.study.adjusted_for[2:]) == (
        "Treatment",
        ["centre"],
    )
    assert roles(dataset)["hospital"] == "feature"
    staged = study(table.assign(GOLD=[1, 2, 3] * 20))
    assert roles(staged)["Treatment"] == roles(staged)["centre"] == "attribute"
    assert "cannot be told apart" in notes(staged)
