"""No one counts twice, and no one's own words name a feature."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from tests.data.examples import clinic, feature, notes, question, read


@pytest.mark.parametrize("person", ["patient_id", "Donor", "id", "kit"])
def test_the_person_is_found_behind_a_unique_sample_id(person):
    rng, who = np.random.default_rng(0), np.tile(np.arange(24), 3)
    table = pd.DataFrame(
        {
            "sample_id": [f"s{n}" for n in range(72)],
            person: [f"p{n}" for n in who],
            "GOLD": 1 + who % 3,
            "crp": rng.normal(size=72),
            "wbc": rng.normal(size=72),
        }
    )
    dataset = read(table)
    assert dataset.cohort.subject_ids == [f"p{n}" for n in range(24)]
    np.testing.assert_allclose(feature(dataset, "crp"), table.groupby(who).crp.mean())


def test_the_papers_tensor_takes_each_persons_earliest_visit():
    first = clinic(date=["2020-03-01"])
    later = clinic([2, 3, 3], seed=1, date=["2021-01-15"])
    dataset = read(pd.concat([later, first]))
    assert feature(dataset, "walk").tolist() == first.walk.tolist()
    assert dataset.cohort.stage_counts == {"1": 12, "2": 12, "3": 12}


def test_ids_that_start_again_in_each_stage_are_different_people():
    assert len(set(read(clinic(id=range(1, 13))).cohort.subject_ids)) == 36
    assert len(read(clinic(id=np.arange(36) // 2), id_column="none").cohort.values) == 36


def test_ids_are_told_apart_as_written():
    ids = ["7", "007", *(f"9007199254740992{n:02}" for n in range(34))]
    assert read(clinic(id=ids)).cohort.subject_ids == ids


def long_table(**modes):
    table = pd.DataFrame(product(*modes.values()), columns=list(modes))
    return table.assign(value=np.arange(len(table)) + 0.5)


@pytest.mark.parametrize("person", ["Donor", "Line"])
def test_the_person_is_a_long_tables_sample_mode_wherever_it_stands(person):
    table = long_table(Stimulus="xyz", **{person: [f"d{n}" for n in range(6)]}, Analyte="abcde")
    dataset = read(table.assign(Status=np.where(table[person] < "d3", "case", "control")))
    assert dataset.modes[dataset.sample_mode].name == person
    assert dataset.sample_labels == ["case"] * 3 + ["control"] * 3


def test_a_sample_id_does_not_hide_the_person_in_a_long_table():
    table = long_table(tissue="xyz", patient=[f"p{n}" for n in range(6)], analyte="abcde")
    table.insert(0, "sample", table.tissue + table.patient)
    dataset = read(table)
    assert (dataset.tensor.shape, dataset.sample_mode) == ((3, 6, 5), 1)


@pytest.mark.parametrize(
    "dates",
    [
        ["05/01/2021", "03/02/2021", "14/03/2021", "02/11/2021"],
        ["12/30/2020", "1/5/2021", "02/01/2021"],
        ["05.01.21", "03.02.21", "01.01.22"],
        ["9 Dec 2020", "5 Jan 2021", "1 Apr 2021"],
        ["Dec 2020", "Jan 2021", "Apr 2021"],
    ],
)
def test_dates_sort_by_date(dates):
    table = long_table(sample="ABCD", analyte="xyz", date=sorted(dates))
    assert list(read(table).modes[2].labels) == dates
    assert read(clinic(sorted(dates)), stage_column="GOLD").cohort.stages == dates


def test_ambiguous_dates_are_asked_about():
    table = long_table(sample="ABCD", analyte="xyz", date=["05/01/2021", "03/02/2021"])
    assert question(table).option == "date_order"
    assert read(table, date_order="month-first").modes[2].labels[0] == "03/02/2021"


@pytest.mark.parametrize("options", [{}, {"keep": "remarks"}, {"nominal": "remarks"}])
@pytest.mark.parametrize("usual", [["none"], ["none", "late"]])
@pytest.mark.parametrize("rare", [["ring 555-0142"], ["ring 555-0142"] * 4 + ["sister of P003"]])
def test_rare_text_names_no_feature(rare, usual, options):
    dataset = read(clinic(remarks=rare + usual * 36), preset="clinical", **options)
    cohort = dataset.cohort
    said = [cohort.features, cohort.feature_labels, cohort.codings, dataset.notes]
    assert "555" not in repr([said, dataset.study.attributes])
    assert ("remarks=late" in cohort.features) == ("late" in usual)


@pytest.mark.parametrize(
    ("yes", "no"), [("Asthmatic", "Not Asthmatic"), ("Smoker", "Non-smoker"), ("Fit", "Unfit")]
)
def test_a_negation_is_zero(yes, no):
    assert feature(read(clinic(state=[yes, no])), "state")[:2].tolist() == [1, 0]


def test_codes_in_rows_that_were_left_out_raise_no_warning():
    table = clinic([1, 2, -9], smoker=[0, 1] * 12 + [-9] * 12)
    assert "codes" not in notes(read(table))
