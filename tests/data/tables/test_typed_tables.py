import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from engine.data import read_dataset
from engine.errors import InputError
from tests.data.examples import assert_twins, clinic, feature, notes, question, read, upload

TABLE = clinic(smoker=["yes", "no", "no"], cough=[0.0, 1.0, 2.0, np.nan, 0.0, 1.0])
WRITERS = {
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "dta": pyreadstat.write_dta,
    "xpt": pyreadstat.write_xport,
}


def workbook(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=3, startcol=1)
            if len(frame):
                writer.sheets[name]["A1"] = "The ward's export"
    return file.getvalue()


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_the_tensor_of_the_csv(suffix, tmp_path):
    path = tmp_path / f"Größe.{suffix}"
    WRITERS[suffix](TABLE.assign(seen=pd.date_range("2020-01-01", periods=len(TABLE))), path)
    dataset = read(path)
    assert_twins(dataset, read(TABLE))
    assert "dates" in dataset.cohort.dropped["seen"]


def test_a_frame_is_read_and_left_untouched():
    frame = TABLE.set_index("id").astype({"age": "Int64", "smoker": "category"})
    before = frame.copy()
    assert_twins(read_dataset(frame), read(TABLE))
    pd.testing.assert_frame_equal(frame, before)


def test_the_sheet_with_the_data_is_found_among_empty_ones_and_notes():
    about = pd.DataFrame({"name": list(TABLE), "meaning": "a column"})
    dataset = read(workbook(empty=pd.DataFrame(), about=about, data=TABLE), "a.xlsx")
    assert_twins(dataset, read(TABLE))
    assert (dataset.options["sheet"], dataset.options["header_row"]) == ("data", 4)


def test_two_sheets_of_data_are_a_question():
    book = workbook(first=clinic(seed=1), second=TABLE)
    assert set(question(book, "a.xlsx").choices) == {"first", "second"}
    assert_twins(read(book, "a.xlsx", sheet="Second"), read(TABLE))


def test_a_sheet_keeps_its_numbers_beside_text_with_decimal_commas():
    dataset = read(workbook(data=clinic(lab=[1.234, "2,5", "<0,5"])), "a.xlsx")
    assert list(feature(dataset, "lab")[:3]) == [1.234, 2.5, 0.5]


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_allocated():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    with pytest.raises(InputError, match="stray cell"):
        read(file.getvalue(), "a.xlsx")


def test_spss_labels_and_declared_missing_values(tmp_path):
    table = clinic(
        stages=(3, 1, 2), race=[1, 2, 3], health=[1, 2, 3, 3, 2, 8], pain=[1, 2, 3] * 3 + [99]
    )
    pyreadstat.write_sav(
        table.rename(columns={"GOLD": "v7"}),
        tmp_path / "a.sav",
        column_labels={"v7": "GOLD stage", "bmi": "Body mass index"},
        variable_value_labels={
            "v7": {1: "Severe", 2: "Moderate", 3: "Mild"},
            "race": {1: "White", 2: "Black", 3: "Other"},
            "health": {1: "Good", 2: "Fair", 3: "Poor", 8: "Don't know"},
        },
        variable_measure={"health": "ordinal"},
        missing_ranges={"pain": [99]},
    )
    dataset = read(tmp_path / "a.sav")
    cohort = dataset.cohort
    assert (cohort.stage_column, cohort.stages) == ("v7", ["Mild", "Moderate", "Severe"])
    assert cohort.feature_labels["bmi"] == "Body mass index"
    assert list(feature(dataset, "race=Black")[:3]) == [0, 1, 0]
    np.testing.assert_array_equal(feature(dataset, "health")[:6], [1, 2, 3, 3, 2, np.nan])
    assert np.isnan(feature(dataset, "pain")[9])
    assert "declared missing values apply in pain" in notes(dataset)


def test_stata_labels_and_tagged_missing_values(tmp_path):
    table = clinic(sex=[1, 2], pain=[1.0, 2.0, 3.0] * 3 + ["a"])
    labels = {"sex": {1: "Male", 2: "Female"}, "pain": {"a": "Refused"}}
    pyreadstat.write_dta(
        table, tmp_path / "a.dta", variable_value_labels=labels, missing_user_values={"pain": ["a"]}
    )
    dataset = read(tmp_path / "a.dta")
    assert dataset.cohort.feature_labels["sex"] == "sex (1 = Male, 2 = Female)"
    np.testing.assert_array_equal(feature(dataset, "pain")[8:11], [3, np.nan, 1])


def test_sas_data_with_its_catalogue_of_value_labels():
    """The zip was written by ReadStat: six rows, the third with the special missing value .A."""
    cohort = read(Path(__file__).with_name("simulated_sas.zip")).cohort
    assert cohort.stage_counts == {"Mild": 3, "Severe": 3}
    assert cohort.feature_labels == {"cough": "Coughs a day"}
    np.testing.assert_array_equal(cohort.values[:, 0], [0, 1.5, np.nan, 3, 0, 5])


def test_sas_transport_keeps_exact_zeros(real_data):
    dataset = read(real_data / "RDQ_G.xpt", stage_column="RDQ140", max_missing=1)
    assert (feature(dataset, "RDQ090") == 0).sum() == 579
    assert dataset.cohort.feature_labels["RDQ090"] == "Wheezing disturb sleep in past year"


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_damaged_file_is_refused(suffix, tmp_path):
    WRITERS[suffix](TABLE, path := tmp_path / f"a.{suffix}")
    with pytest.raises(InputError):
        read(path.read_bytes()[:300], path.name)


@pytest.mark.parametrize(
    "text",
    [
        "variable,label\nBMI,Body mass index\nother,Not here\nage,Age\n",
        "Form;Type;Field name;Description\nA;num;bmi;Body mass index\nA;int;age;Age\n",
        "bmi\tBody mass index\nage\tAge\n",
    ],
)
def test_a_dictionary_labels_the_features(text):
    dataset = read_dataset(TABLE, dictionary=upload("labels.txt", text))
    assert dataset.cohort.feature_labels == {"age": "Age", "bmi": "Body mass index"}


def test_a_dictionary_of_other_columns_is_refused():
    with pytest.raises(InputError, match="labels none"):
        read_dataset(TABLE, dictionary=upload("labels.csv", "name,label\nx,Ex\ny,Why\n"))
