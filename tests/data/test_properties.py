import contextlib
import io
import json

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.data import dataset_from_parts, dataset_to_parts, describe
from engine.errors import InputError
from tests.data.examples import clinic, picture, read, zipped

SPELLINGS = [
    ["1", "2", "3", "4"],
    ["1.0", "2.0", "3.0", "4.0"],
    ["I", "II", "III", "IV"],
    ["GOLD 1", "GOLD 2", "GOLD 3", "GOLD 4"],
    ["Mild", "Moderate", "Severe", "Very severe"],
    ["A", "B", "C", "D"],
]


@settings(max_examples=120)
@given(
    seed=st.integers(0, 10**6),
    sizes=st.lists(st.integers(3, 15), min_size=2, max_size=4),
    width=st.integers(1, 6),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    blank=st.sampled_from(["", "NA", ".", "n/a", " "]),
    title=st.sampled_from(["", "Étude\n", "Ward 3, 2021\n\n", "# exported\n# by hand\n"]),
    spelling=st.sampled_from(SPELLINGS),
    index=st.booleans(),
)
def test_however_a_table_is_saved_its_numbers_come_back(
    seed, sizes, width, marks, encoding, blank, title, spelling, index
):
    rng = np.random.default_rng(seed)
    stage = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    values = (rng.normal(size=(len(stage), width)) * 10.0 ** rng.integers(4, size=width)).round(2)
    values[3:][rng.random(values[3:].shape) < 0.1] = np.nan
    table = pd.DataFrame(values, columns=[f"größe {n}" for n in range(width)])
    table.insert(rng.integers(width + 1), "GOLD", np.take(spelling, stage))
    text = title + table.to_csv(sep=marks[0], decimal=marks[1], na_rep=blank, index=index)
    dataset = read(text.encode(encoding), max_missing=1, small_stages="pad")
    cohort = dataset.cohort
    np.testing.assert_array_equal(cohort.values, values)
    np.testing.assert_array_equal(cohort.stage_of, stage)
    for place, rows in enumerate(cohort.rows):
        drawn = rows[rows >= 0]
        assert len(set(drawn)) == len(drawn) and (stage[drawn] == place).all()
        np.testing.assert_array_equal(
            np.isnan(dataset.tensor[place, rows >= 0]), np.isnan(values[drawn])
        )


CELLS = st.sampled_from(
    ["", "1", "2", "-9", "1e999", "1,5", "<2", "5%", "yes", "no", "NA", "II", "mild",
     '"', "a=b", "é", "2020-01-01"]
)  # fmt: skip
NAMES = st.sampled_from(["GOLD", "id", "value", "x", "x", "", "FEV1pp", "FEV1/FVC", "date", "1"])


@settings(max_examples=300)
@given(
    data=st.data(),
    width=st.integers(1, 5),
    how=st.sampled_from(
        [
            {},
            {"layout": "long", "unlisted": "zero", "duplicates": "sum"},
            {"stage_column": "x"},
            {"derive_stage": True},
            {"match_on": ["x"]},
        ]
    ),
)
def test_any_table_gives_a_dataset_that_can_be_saved_or_a_refusal(data, width, how):
    header = data.draw(st.lists(NAMES, min_size=width, max_size=width))
    rows = data.draw(st.lists(st.lists(CELLS, min_size=width, max_size=width), max_size=10))
    try:
        dataset = read("\n".join(map(";".join, [header, *rows])), **how)
    except InputError as refusal:
        assert "cannot be read as" not in str(refusal)  # which would be a fault in the reader
        return
    json.dumps(describe(dataset), allow_nan=False)
    description, arrays = dataset_to_parts(dataset)
    again = dataset_from_parts(json.loads(json.dumps(description, allow_nan=False)), arrays)
    assert describe(again) == describe(dataset)


def _files():
    array = io.BytesIO()
    np.savez(array, x=np.arange(24).reshape(2, 3, 4))
    image = picture(np.eye(4, dtype=np.uint8))
    return [
        ("a.csv", clinic().to_csv().encode()),
        ("a.parquet", clinic().to_parquet()),
        ("a.npz", array.getvalue()),
        ("a.zip", zipped({"a.png": image, "b.png": image})),
        ("a.tns", b"1 1 1 2\n2 2 2 3\n"),
    ]


@settings(max_examples=150)
@given(file=st.sampled_from(_files()), place=st.floats(0, 1), patch=st.binary(max_size=6))
def test_a_damaged_file_raises_nothing_but_a_refusal(file, place, patch):
    name, content = file
    at = int(place * len(content))
    with contextlib.suppress(InputError):
        assert (
            read(content[:at] + patch + content[at + 3 :], name, unlisted="zero").tensor.ndim >= 3
        )
