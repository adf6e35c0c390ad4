import numpy as np
import pandas as pd
import pytest

from engine.data import SparseTensor, describe, read_like
from engine.errors import InputError
from tests.data.examples import assert_twins, clinic, notes, question, read, upload

TENSOR = np.random.default_rng(0).normal(size=(11, 3, 3)).round(3)
LABELS = [[f"s{n}" for n in range(11)], ["-1", "2.5", "10"], ["Cl", "K", "Na"]]
LONG = pd.MultiIndex.from_product(LABELS, names=["subject", "hour", "ion"]).to_frame(index=False)
LONG["level"] = TENSOR.ravel()


@pytest.mark.parametrize(
    "table",
    [
        LONG.sample(frac=1, random_state=0),
        LONG[["level", "subject", "hour", "ion"]],
        LONG.assign(unit="mmol/L").to_csv(sep=";", decimal=","),
        LONG.assign(ion=["CL", *LONG["ion"][1:]]),
    ],
    ids=["shuffled", "values first", "untidy", "one slip"],
)
def test_a_long_table_becomes_a_labelled_tensor(table):
    dataset = read(table)
    np.testing.assert_array_equal(dataset.tensor, TENSOR)
    assert [mode.labels for mode in dataset.modes] == LABELS


def test_a_column_that_describes_the_subjects_is_their_class():
    dataset = read(LONG.assign(GOLD=np.repeat(["mild"] * 5 + ["severe"] * 6, 9)))
    assert dataset.tensor.shape == TENSOR.shape
    assert dataset.sample_labels == ["mild"] * 5 + ["severe"] * 6


def test_a_cohort_in_long_form_gives_the_cohort():
    long = clinic().melt(["id", "GOLD"], var_name="feature")
    assert_twins(read(long), read(clinic()))


def test_whole_values_are_told_from_the_indices():
    table = pd.DataFrame([(max(cell), *cell) for cell in np.ndindex(4, 3, 2)], columns=list("nabc"))
    np.testing.assert_array_equal(read(table).tensor, np.indices((4, 3, 2)).max(axis=0))


def test_a_narrow_cohort_is_not_taken_for_a_long_table():
    assert read(clinic(sex=["M", "F"])[["GOLD", "sex", "age", "bmi"]]).kind == "cohort"
    assert read(clinic(count=[1, 2, 5])[["id", "GOLD", "age", "count"]]).kind == "cohort"
    assert question(clinic(sex=["M", "F"])[["sex", "age", "bmi", "walk"]]).option == "stage_column"


def test_a_few_unlisted_cells_are_missing_unless_said_to_be_zero():
    assert np.isnan(read(LONG[1:]).tensor[0, 0, 0])
    assert "1 unlisted cell as missing" in notes(read(LONG[1:]))
    assert read(LONG[1:], unlisted="zero").tensor[0, 0, 0] == 0


def test_a_cell_listed_twice_is_a_question():
    table = pd.concat([LONG, LONG[:1].assign(level=5)])
    assert question(table).option == "duplicates"
    assert read(table, duplicates="mean").tensor[0, 0, 0] == (TENSOR[0, 0, 0] + 5) / 2
    assert read(table, duplicates="sum").tensor[0, 0, 0] == TENSOR[0, 0, 0] + 5


def test_a_mostly_unobserved_table_needs_the_choice_and_stays_sparse():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(9000, size=(5000, 3)), columns=list("ijk"))
    table["x"] = rng.normal(size=5000).round(4)
    assert question(table).option == "unlisted"
    dataset = read(table, unlisted="zero")
    tensor = dataset.tensor
    assert isinstance(tensor, SparseTensor) and tensor.size > 5e10 and tensor.unlisted == "zero"
    assert [int(dataset.modes[1].labels[j]) for j in tensor.indices[:, 1]] == list(table["j"])
    np.testing.assert_array_equal(tensor.values, table["x"])


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("# a remark\n1 1 1 1.5\n\n2\t3  4 -2e0\n", (2, 3, 4)),
        ("0 0 0 1.5\r\n1 2 3 -2\r\n", (2, 3, 4)),
        ("3 2\n5 5 5\n1 1 1 1.5\n2 3 4 -2\n", (5, 5, 5)),
        ("sptensor\n3\n5 5 5\n2\n1 1 1 1.5\n2 3 4 -2\n", (5, 5, 5)),
    ],
)
def test_a_tns_file(text, shape):
    expected = np.full(shape, np.nan)
    expected[0, 0, 0], expected[1, 2, 3] = 1.5, -2
    np.testing.assert_array_equal(
        read(text, "a.tns", unlisted="missing").tensor.to_dense(), expected
    )


def test_a_vast_shape_costs_nothing():
    dataset = read("1 1 1 1 1\n9000000 9000000 9000000 9000000 2\n", "a.tns", unlisted="missing")
    assert describe(dataset)["shape"] == [9_000_000] * 4
    assert dataset.modes[3].labels[-1] == "9000000"


@pytest.mark.parametrize("text", ["", "1 1 2\n", "1 1 1.5 2\n", "1 1 1 2\n1 2\n", "-1 1 1 2\n"])
def test_a_broken_tns_file_is_refused(text):
    with pytest.raises(InputError, match=r"a\.tns"):
        read(text, "a.tns", unlisted="zero")


@pytest.mark.parametrize(
    ("indices", "unlisted", "cause"),
    [
        ([[0, 0, 0], [0, 0, 2]], "zero", "outside"),
        ([[0, 0, 1], [0, 0, 1]], "zero", "more than once"),
        ([[0, 0], [0, 1]], "zero", "column for each mode"),
        ([[0, 0, 0], [0, 0, 1]], None, "unlisted"),
    ],
)
def test_a_sparse_tensor_checks_itself(indices, unlisted, cause):
    with pytest.raises(InputError, match=cause):
        SparseTensor((2, 2, 2), indices, [1, 2], unlisted)


def test_new_samples_are_placed_by_their_labels():
    part = LONG[(LONG["subject"] == "s3") & (LONG["ion"] != "K")]
    new = read_like(read(LONG), upload("new.csv", part.to_csv(index=False)))
    assert new.names == ["s3"]
    np.testing.assert_array_equal(new.values[0], TENSOR[3] * [1, np.nan, 1])
