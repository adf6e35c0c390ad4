import numpy as np
import pandas as pd
import pytest

from engine.data import ReadOptions, balance_table, read_dataset, read_like, redraw
from engine.data.columns.values.codes import suspect_codes
from engine.errors import InputError
from tests.data.examples import clinic, feature, notes, question, read, upload


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["Yes", "no", " YES", "N", "y", "don't know"], [1, 0, 1, 0, 1, np.nan]),
        (["ja", "nein"], [1, 0]),
        (["TRUE", "FALSE"], [1, 0]),
        (["1", "0", "1", "no"], [1, 0, 1, 0]),
        (["M", "F", "female", "Male"], [1, 0, 0, 1]),
        (["m", "w"], [1, 0]),
        (["+", "-"], [1, 0]),
        (["right", "left"], [1, 0]),
    ],
)
def test_two_answers_become_one_feature(cells, numbers):
    np.testing.assert_array_equal(feature(read(clinic(x=cells)), "x")[: len(cells)], numbers)


def test_nominal_text_gets_a_feature_for_each_level():
    table = clinic(smoking=["never", "Former", "current", "former ", "None", ""])
    dataset = read(table)
    levels = [name for name in dataset.cohort.features if name.startswith("smoking")]
    assert levels == ["smoking=current", "smoking=Former", "smoking=never", "smoking=None"]
    np.testing.assert_array_equal(feature(dataset, levels[1])[:6], [0, 1, 0, 1, 0, np.nan])


def test_bands_are_categories_rather_than_numbers():
    features = read(clinic(packs=["0", "0", "0", "<10", "10-20", ">20"])).cohort.features
    assert set(features[3:]) == {"packs=0", "packs=<10", "packs=10-20", "packs=>20"}


def test_a_measurement_that_happens_to_rise_is_no_identifier():
    assert "dose" in read(clinic(dose=range(40, 76))).cohort.features


def test_numbers_can_be_declared_nominal():
    assert "site=3" in read(clinic(site=[1, 2, 3]), nominal=["site"]).cohort.features


def test_a_table_of_categories_alone():
    rng = np.random.default_rng(0)
    answers = {f"q{n}": rng.choice(["yes", "no"], 60) for n in range(4)}
    table = pd.DataFrame({"Severity": ["mild", "severe"] * 30, **answers})
    table["job"] = rng.choice(["mine", "farm", "desk"], 60)
    assert read("A survey\n" + table.to_csv(index=False)).tensor.shape == (2, 30, 7)


def test_every_column_is_a_feature_or_has_a_reason():
    columns = {
        "SEQN": (range(5000, 5036), "identifier"),
        "Patient No.": (range(36, 0, -1), "identifier"),
        "serial": (range(1, 37), "identifier"),
        "Surname": (["Lee", "Kim"], "identifier"),
        "site_id": ([1, 2, 3], "identifier"),
        "WTMEC2YR": (np.linspace(1e3, 9e4, 36), "survey weight"),
        "sampling_weight": ([0.5, 1.5], "survey weight"),
        "SDMVPSU": ([1, 2], "survey weight"),
        "seen": (["03/04/2021", "25/12/2020"], "dates"),
        "born": (["3 Mar 1950", "01JAN1960"], "dates"),
        "entered": ([20210304, 20201225], "dates"),
        "visit_date": ([44200, 44310], "dates"),
        "remark": ([f"see note {n}" for n in range(36)], "not quantifiable"),
        "same": ([7], "constant"),
        "blank": ([""], "empty"),
        "holes": ([1, 2, 3, ""], "25.0% missing"),
    }
    kept = {name: [1, 2, 4] for name in ("lipid", "steroid", "weight", "WT", "case", "covid")}
    cohort = read(clinic(**{name: cells for name, (cells, _) in columns.items()}, **kept)).cohort
    assert cohort.features == ["age", "bmi", "walk", *kept]
    assert set(cohort.dropped) == {"id", *columns}
    for name, (_, reason) in columns.items():
        assert reason in cohort.dropped[name]


def test_exactly_a_fifth_missing_stays_and_any_drop_can_be_undone():
    table = clinic(each=10, fifth=[1, 2, 3, 4, ""], half=[1, "", 2, ""], site_id=[1, 2])
    assert read(table).cohort.features[3:] == ["fifth"]
    assert read(table, keep=["half", "site_id"], exclude=["AGE"]).cohort.features == [
        "bmi", "walk", "fifth", "half", "site_id",
    ]  # fmt: skip
    assert "Did you mean walk" in str(question(table, exclude=["wakl"]))


def test_repeated_subjects_are_said_without_naming_them():
    text = notes(read(clinic(id=[f"P{n:03}" for n in range(30)])))
    assert "Repeated subject IDs: 6 values of id in 12 rows" in text
    assert "P00" not in text


@pytest.mark.parametrize(
    ("real", "codes"),
    [
        ([1, 2], [9]), ([1, 2], [7, 9]), ([0, 1, 2, 3], [7, 9]), ([1, 2, 3, 4, 5], [7, 9]),
        ([0, 1], [3]), ([0, 1], [-9]), (range(31), [77, 99]), (range(40, 80), [999]),
        (np.linspace(0.5, 4.5), [-9, 99]), (np.linspace(-3, 3), [-999]), (range(90, 180), [888]),
        (range(1, 8), []), (range(40, 80), []), (range(11), []), (range(85, 100), []),
        (range(-10, 11), []), ([40, 45, 52, 60, 77], []), ([-1, 0, 1], []), ([95, 97, 99], []),
    ],
)  # fmt: skip
def test_codes_are_told_from_real_values(real, codes):
    assert suspect_codes(np.array([*real] * 12 + codes, float)) == codes


def test_codes_are_pointed_out_then_removed_in_one_step():
    table = clinic(each=30, wheeze=[1, 2] * 7 + [9], days=[*range(20), 99])
    assert "wheeze (9), days (99)" in notes(read(table))
    assert feature(read(table), "wheeze").max() == 9
    cleaned = read(table, codes_as_missing=True, real_codes=["days"])
    assert (np.nanmax(feature(cleaned, "wheeze")), feature(cleaned, "days").max()) == (2, 99)
    assert np.nanmax(feature(read(table, missing_values=["days=99"]), "days")) == 19


def test_scaling_by_default_and_by_the_papers_preset():
    table = clinic(each=[30, 20, 25])
    table.loc[35, "bmi"] = 300
    raw = table[["age", "bmi", "walk"]]
    standard, paper = read(table), read(table, preset="paper")
    rows = standard.cohort.rows
    scores = ((raw - raw.mean()) / raw.std(ddof=0)).to_numpy()[rows]
    assert scores.max() > 3
    np.testing.assert_allclose(standard.tensor, scores.clip(-3, 3))
    np.testing.assert_allclose(read(table, clip=0).tensor, scores)
    shares = (raw - raw.min()) / (raw.max() - raw.min())
    np.testing.assert_allclose(paper.tensor, shares.to_numpy()[rows])
    assert paper.options["preset"] == "paper" and "preset" not in standard.options


def test_a_redraw_is_the_reading_with_that_seed():
    table = clinic(each=[40, 20, 30])
    first, fresh = read(table), read(table, subsample_seed=5)
    assert not np.array_equal(first.cohort.rows, fresh.cohort.rows)
    np.testing.assert_array_equal(redraw(first, seed=5).tensor, fresh.tensor)
    without = redraw(first, exclude=["bmi"])
    np.testing.assert_array_equal(without.tensor, first.tensor[..., [0, 2]])
    assert "bmi" in without.cohort.dropped


def test_matching_balances_the_stages_and_pairs_like_with_like():
    rng = np.random.default_rng(0)
    table = clinic([1, 2, 3, 4], [400, 300, 40, 3])
    table["age"] = rng.normal(55 + 4 * table["GOLD"], 8).round()
    table["sex"] = np.where(rng.random(len(table)) < 0.2 * table["GOLD"], "M", "F")
    dataset = read(table, match_on=["age", "sex"], exclude=["age"], small_stages="pad")
    for rows in (dataset.cohort.rows, redraw(dataset, seed=1).cohort.rows):
        assert len(set(rows[rows >= 0])) == 123
        sexes, ages = (table[name].to_numpy()[rows[:3]] for name in ("sex", "age"))
        assert (sexes == sexes[0]).all()
        assert np.ptp(ages, axis=0).mean() < 3
    before, after = balance_table(dataset).iloc[:2, 3:].to_numpy(float)
    np.testing.assert_allclose(before, [*table.groupby("GOLD")["age"].mean()[:3], np.nan])
    np.testing.assert_allclose(after[:3], table["age"].to_numpy()[dataset.cohort.rows[:3]].mean(1))


def test_new_subjects_are_coded_as_the_fitted_ones():
    table = clinic(each=30, sex=["M", "F"], site=["a", "b", "c"], wheeze=[1, 2] * 7 + [9])
    dataset = read(table, codes_as_missing=True)
    text = "ID;SEX;site;wheeze;bmi\n007;female;c;9;20,5\n008;female;new;1;21\n"
    new = read_like(dataset, upload("new.csv", text))
    assert new.names == ["007", "008"]
    nan = np.nan
    expected = [[nan, 20.5, nan, 0, 0, 0, 1, nan], [nan, 21, nan, 0, 0, 0, 0, 1]]
    np.testing.assert_array_equal(new.values, expected)
    with pytest.raises(InputError, match="none of the fitted columns"):
        read_like(dataset, upload("new.csv", "x,y\n1,2\n"))


@pytest.mark.parametrize(
    "options", [{"max_missing": 20}, {"scaling": "log"}, {"subsample_seed": -1}, {"clip": np.nan}]
)
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError, match="must be"):
        ReadOptions(**options)


def test_nhanes(real_data):
    file = real_data / "nhanes_gold.csv.gz"
    options = ReadOptions(codes_as_missing=True)
    dataset = read_dataset(file, options, real_data / "nhanes_labels.csv")
    cohort, raw = dataset.cohort, pd.read_csv(file, low_memory=False)
    assert list(cohort.stage_counts.values()) == [3258, 744, 2455, 767, 634, 100, 3]
    assert dataset.tensor.shape[:2] == (6, 103)
    used = {coding.column for coding in cohort.codings.values()}
    assert used | set(cohort.dropped) | {"GOLD"} == set(raw)
    assert not [name for name in used if name.startswith(("SEQN", "WT", "SDM"))]
    for name, codes in {"RDQ070": [9], "DPQ010": [7, 9], "HSQ470": [99]}.items():
        np.testing.assert_array_equal(feature(dataset, name), raw[name].mask(raw[name].isin(codes)))
    for name in ("RIDAGEYR", "DMDHHSIZ", "LBXCOT"):
        np.testing.assert_allclose(feature(dataset, name), raw[name])
    assert cohort.feature_labels["FEV1pp"] == "FEV1, percent of predicted"
