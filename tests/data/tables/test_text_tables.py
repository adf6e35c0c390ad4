import bz2
import csv
import gzip
import lzma

import numpy as np
import pyarrow as pa
import pytest

from engine.errors import InputError
from tests.data.examples import assert_twins, clinic, feature, notes, question, read, zipped

TABLE = clinic(site=["Zürich", "Köln", "Genève"])
TEXT = TABLE.to_csv(index=False)
HEADER, *ROWS = TEXT.splitlines()
GERMAN = TABLE.to_csv(index=False, sep=";", decimal=",")


def lines(*rows):
    return "\n".join(rows)


TWINS = {
    "semicolons and decimal commas": GERMAN,
    "tabs and decimal commas": TABLE.to_csv(index=False, sep="\t", decimal=","),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "pipes": TABLE.to_csv(index=False, sep="|"),
    "aligned with spaces": TABLE.to_string(index=False),
    "all quoted": TABLE.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "unnamed index": TABLE.to_csv(),
    "unnamed index, saved twice": TABLE.reset_index(names="Unnamed: 0").to_csv(),
    "row names as R writes them": TABLE.to_csv(index_label=False),
    "separator line": "sep=;\n" + GERMAN,
    "title": "COPD clinic, 2021\nExported by the ward\n\n" + TEXT,
    "title with commas over semicolons": "COPD, asthma, other\nA, B, C\n" + GERMAN,
    "padded title": "Clinic;;;;;\nDate:;2021-05-01;;;;\n;;;;;\n" + GERMAN,
    "group headings": "Subject,Subject,Body,Body,Test,Place\n" + TEXT,
    "units": lines(HEADER, ",,years,kg/m2,m,", *ROWS),
    "empty rows": lines(HEADER, "", *ROWS[:5], ",,,,,", " ", *ROWS[5:], "", ",,,,,"),
    "header repeated": lines(HEADER, *ROWS[:9], HEADER, *ROWS[9:]),
    "total and footnote": lines(HEADER, *ROWS, "Total,72,1,2,3,", "Source: the ward,,,,,"),
    "trailing separators": lines(HEADER, *(row + "," for row in ROWS)),
    "spaces in the header": lines("id ,GOLD\xa0, age,bmi\u200b,walk  ,site", *ROWS),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "Windows line ends": TEXT.replace("\n", "\r\n"),
    **{
        encoding: GERMAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zstd": pa.compress(TEXT.encode(), "zstd", asbytes=True),
}


def test_the_clean_file_gives_its_own_numbers():
    dataset = read(TEXT)
    np.testing.assert_array_equal(dataset.cohort.values[:, :3], TABLE[["age", "bmi", "walk"]])
    assert dataset.cohort.subject_ids == list(TABLE["id"])


@pytest.mark.parametrize("name", TWINS)
def test_an_untidy_file_gives_the_tensor_of_its_clean_twin(name):
    assert_twins(read(TWINS[name]), read(TEXT))


def test_a_zip_gives_its_one_table_and_asks_between_two():
    files = {"a/data.csv": TEXT, "README.txt": "About", "__MACOSX/a/._data.csv": "x"}
    assert_twins(read(zipped(files), "a.zip"), read(TEXT))
    two = zipped(files | {"b.csv": clinic(seed=1).to_csv()})
    assert question(two, "a.zip").option == "member"
    assert_twins(read(two, "a.zip", member="a/data.csv"), read(TEXT))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Größe (cm²)", "Âge à l’entrée"]),
        ("cp1250", ["Długość życia", "Ciśnienie krwi średnie"]),
        ("cp1251", ["Возраст пациента", "Индекс массы тела"]),
        ("cp1253", ["Ηλικία ασθενούς", "Δείκτης μάζας σώματος"]),
        ("cp1254", ["Yaş aralığı", "Vücut ağırlığı"]),
        ("gb18030", ["患者年龄", "体重指数"]),
    ],
)
def test_a_code_page_is_recognised_and_said(encoding, names):
    text = clinic().rename(columns=dict(zip(["age", "bmi"], names, strict=True))).to_csv()
    dataset = read(text.encode(encoding))
    assert dataset.cohort.features[:2] == names
    assert encoding in notes(dataset)


def test_one_line_in_another_encoding_is_named():
    mixed = TEXT.encode() + "P999,1,50,20,300,Köln\n".encode("cp1252")
    assert "line 38" in str(question(mixed))
    assert "not utf-8" in notes(read(mixed, encoding="utf-8"))


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["<0.5", "1.5", "> 9", "≤2"], [0.5, 1.5, 9, 2]),
        (["45%", "50 %", "7.5%"], [45, 50, 7.5]),
        (["0.5", "0.25", "45%"], [0.5, 0.25, 0.45]),
        (["1", "NA", "2", ".", "3", "n/a", "#DIV/0!", "-"], [1, None, 2, None, 3, *[None] * 3]),
        (["1", "2", "3", "refused", "inf"], [1, 2, 3, None, None]),
        (["1,234.5", "987", "1,200"], [1234.5, 987, 1200]),
        (["1.234,5", "987", "1.200"], [1234.5, 987, 1200]),
        (["1 234", "1\u202f500.5", "1'700"], [1234, 1500.5, 1700]),
        (["−3", "(4)", "5-", "+6", "1e-3", ".5"], [-3, -4, -5, 6, 0.001, 0.5]),
        (["70 kg", "81kg", "65"], [70, 81, 65]),
        (["0", "1", "2", "3+"], [0, 1, 2, 3]),
    ],
)
def test_numbers_as_people_write_them(cells, numbers):
    dataset = read(clinic(lab=cells), max_missing=0.9)
    np.testing.assert_allclose(feature(dataset, "lab")[: len(cells)], np.array(numbers, float))


def test_limits_can_be_halved_or_left_missing():
    table = clinic(lab=["<0.5", "1", "2", ">9", "3", "4"])
    assert '"<0.5"' in notes(read(table))
    assert list(feature(read(table, censored="half"), "lab")[:4]) == [0.25, 1, 2, 9]
    assert np.isnan(feature(read(table, censored="missing", max_missing=1), "lab")[[0, 3]]).all()


def test_two_units_in_one_column_are_not_one_scale():
    cells = [f"{60 + n} {'lb' if n % 2 else 'kg'}" for n in range(36)]
    assert "not quantifiable" in read(clinic(mass=cells)).cohort.dropped["mass"]


def test_a_mark_that_nothing_settles_is_asked_for():
    text = clinic(volume=["1,234", "2,500"])[["GOLD", "age", "volume"]].to_csv(sep="\t")
    assert question(text).option == "decimal"
    assert feature(read(text, decimal="comma"), "volume")[0] == 1.234
    assert feature(read(text, decimal="point"), "volume")[0] == 1234


def test_thousands_that_follow_from_the_other_columns_are_said():
    dataset = read(clinic(fvc=["1.234", "987"]).to_csv(sep=";", decimal=","))
    assert feature(dataset, "fvc")[0] == 1234
    assert "thousands in fvc" in notes(dataset)


def test_repeated_names_stay_apart():
    dataset = read(lines("id,GOLD,x,x ,x (2),site", *ROWS))
    assert dataset.cohort.features[:3] == ["x", "x (3)", "x (2)"]
    np.testing.assert_array_equal(feature(dataset, "x (3)"), TABLE["bmi"])


def test_numbers_can_be_column_names_and_a_header_can_be_absent():
    assert read(lines("id,GOLD,400,450,500,site", *ROWS)).cohort.features[0] == "400"
    dataset = read(lines(*ROWS), stage_column="column 2")
    assert len(dataset.cohort.values) == len(TABLE)
    assert dataset.options["header_row"] == 0


def test_an_unusual_first_subject_is_no_row_of_units():
    text = "id,GOLD,sex,x\nA,III,M,unknown\nB,I,F,2\nC,II,F,3\nD,I,F,4\nE,II,F,5\n"
    assert read(text).cohort.stage_counts == {"I": 2, "II": 2, "III": 1}


def test_a_header_row_can_be_named():
    assert_twins(read("a,b,c,d,e,f\n" + TEXT, header_row=2), read(TEXT))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        (lines(HEADER, *ROWS[:3], ROWS[3].replace(".", ","), *ROWS[4:]), "Row 5 has 8 cells"),
        (lines(HEADER, *ROWS[:3], 'P9,1,50,20,300,"Köln', *ROWS[4:]), "line 5 is not closed"),
        (lines(HEADER, "P8,1,50,20,300,", *ROWS, "P9,1,5"), "Row 39 has fewer cells"),
        (bytes(range(256)) * 4, "neither text"),
        ("<!DOCTYPE html><p>Sign in</p>", "web page"),
        (gzip.compress(TEXT.encode())[:-30], "compressed"),
        ("one\n1\n2\n3\n", "one column"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
