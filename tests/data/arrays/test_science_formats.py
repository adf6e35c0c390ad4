"""netCDF, HDF5, MATLAB, R and NIfTI files, each written by its field's own library."""

import gzip

import h5py
import nibabel
import numpy as np
import pandas as pd
import pytest
import rdata
import scipy.io
import xarray

from engine.errors import InputError
from tests.data.examples import assert_twins, clinic, notes, question, read, saved, upload

KELVIN = np.random.default_rng(0).integers(27000, 30000, (6, 4, 5)) / 100
HOLED = np.where(KELVIN < 275, np.nan, KELVIN)
NAMES = ["ann", "bo", "", "dé", "ed", "flo"]
ARMS = list("aabbcc")
pytestmark = pytest.mark.filterwarnings("ignore:.*infer_string")


def cell(*rows):
    cells = np.empty((len(rows), len(rows[0])), object)
    for place in np.ndindex(cells.shape):
        cells[place] = np.atleast_1d(rows[place[0]][place[1]])
    return cells


@pytest.mark.parametrize("marker", ["missing_value", "_FillValue", "valid_min"])
def test_packed_hdf5_is_unpacked_and_labelled(marker, tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as root:
        root["t"] = np.nan_to_num(np.rint((HOLED - 285) * 100), nan=-9999).astype("i2")
        code = np.array([-9998 if marker == "valid_min" else -9999], "i2")
        root["t"].attrs.update({marker: code, "scale_factor": [0.01], "add_offset": [285.0]})
        for n, name in enumerate(["time", "Y", "X"]):
            root[name] = (np.arange(HOLED.shape[n]) / (10 if n else 1)).astype("f4")
            root[name].make_scale(name)
            root["t"].dims[n].attach_scale(root[name])
        root["time"].attrs["units"] = np.bytes_("days since 2020-01-01")
    dataset = read(tmp_path / "a.nc")
    np.testing.assert_allclose(dataset.tensor, HOLED)
    assert [(mode.name, mode.labels[1]) for mode in dataset.modes] == [
        ("time", "2020-01-02"), ("Y", "0.1"), ("X", "0.1"),
    ]  # fmt: skip


def test_classic_netcdf_keeps_its_values_labels_and_classes():
    coords = {"site": list("uvwx"), "who": list("ABCDEF"), "arm": ("who", ARMS)}
    array = xarray.DataArray(HOLED.transpose(1, 0, 2), coords, ["site", "who", "z"], name="t")
    packing = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 285.0, "_FillValue": -9999}
    dataset = read(bytes(array.to_netcdf(engine="scipy", encoding={"t": packing})), "a.nc")
    np.testing.assert_allclose(dataset.tensor, array.values)
    assert dataset.modes == read(array).modes
    assert (dataset.sample_mode, dataset.sample_labels) == (1, ARMS)


def test_named_codes_are_missing_in_an_array():
    coded = np.nan_to_num(HOLED, nan=-99.9).astype("f4")
    dataset = read(saved(np.save, coded), "a.npy", missing_values=["-99.9"])
    np.testing.assert_array_equal(dataset.tensor, HOLED.astype("f4"))
    assert question(coded, missing_values=["n/a"]).option == "missing_values"


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlab_strings_and_cells_are_labels(version, tmp_path):
    from matio import save_to_mat

    arms = np.array(ARMS, np.dtypes.StringDType())
    variables = {"X": KELVIN, "arm": arms, "who": cell(NAMES)}
    save_to_mat(tmp_path / "a.mat", variables, version=version)
    dataset = read(tmp_path / "a.mat")
    np.testing.assert_array_equal(dataset.tensor, KELVIN)
    assert (dataset.sample_labels, dataset.modes[0].labels) == (ARMS, NAMES)


def test_a_string_that_cannot_be_read_is_named_and_is_no_class(tmp_path):
    from matio import save_to_mat

    variables = {"X": KELVIN, "arm": np.array(ARMS, np.dtypes.StringDType())}
    save_to_mat(tmp_path / "a.mat", variables, version="v7.3")
    with h5py.File(tmp_path / "a.mat", "r+") as root:
        del root["#subsystem#"]
    dataset = read(tmp_path / "a.mat")
    assert dataset.sample_labels is None and "arm (string)" in notes(dataset)


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_dataset_object_keeps_what_its_owner_included(version, tmp_path):
    from matio import save_to_mat

    fields = {
        "data": KELVIN,
        "label": cell([list("ABCDEF"), ""], ["", ""], ["", ""]),
        "axisscale": cell([[], ""], [[300.0, 310, 320, 330], "Emission"], [[], ""]),
        "include": cell([[1.0, 2, 5, 6]], [[2.0, 3, 4]], [[1.0, 3, 4, 5]]),
        "class": cell([[1.0, 1, 1, 2, 2, 2], ""], [[], ""], [[], ""]),
        "classlookup": cell([cell([1.0, "lake"], [2.0, "sea"])], [[]], [[]]),
    }
    record = np.empty((1, 1), [(name, object) for name in fields])
    record[0, 0] = tuple(fields.values())
    if version == "v7":
        scipy.io.savemat(tmp_path / "a.mat", {"d": scipy.io.matlab.MatlabObject(record, "dataset")})
    else:
        save_to_mat(tmp_path / "a.mat", {"d": record}, version=version)
    dataset = read(tmp_path / "a.mat")
    np.testing.assert_array_equal(dataset.tensor, KELVIN[[0, 1, 4, 5], 1:][..., [0, 2, 3, 4]])
    assert [mode.labels for mode in dataset.modes] == [
        list("ABEF"), ["310", "320", "330"], list("1345"),
    ]  # fmt: skip
    assert dataset.sample_labels == ["lake", "lake", "sea", "sea"]
    assert "1 of 4 along Emission" in notes(dataset)


@pytest.mark.parametrize("name", ["turbidity", "y"])
def test_a_whole_number_measurement_is_no_class(name):
    rng = np.random.default_rng(0)
    tensor, measured = rng.random((120, 3, 4)), rng.poisson(25, 120)
    assert read(saved(np.savez, x=tensor, **{name: measured}), "a.npz").sample_labels is None
    classes = read(saved(np.savez, x=tensor, **{name: np.arange(120) // 6}), "a.npz").sample_labels
    assert len(set(classes)) == 20


def test_an_r_data_frame_is_read_as_its_csv_is(tmp_path):
    frame = clinic(smoker=["yes", "no", "no"])
    factors = frame.astype({"id": object, "smoker": "category", "age": "int32", "GOLD": "int32"})
    rdata.write_rds(tmp_path / "a.rds", factors)
    rdata.write_rda(tmp_path / "a.RData", {"one": factors, "two": factors[:30]}, compression="xz")
    assert_twins(read(tmp_path / "a.rds"), read(frame))
    assert question(tmp_path / "a.RData").choices == ["one", "two"]
    assert_twins(read(tmp_path / "a.RData", variable="one"), read(frame))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_r_s_missing_numbers_are_ordinary_holes(tmp_path):
    frame = clinic(fev=np.r_[np.linspace(1, 4, 11), rdata.missing.R_FLOAT_NA]).drop(columns="id")
    rdata.write_rds(tmp_path / "a.rds", frame.astype(float))
    assert_twins(read(tmp_path / "a.rds"), read(frame))


def test_an_r_array_keeps_its_dimnames_and_the_classes_beside_it(tmp_path):
    rdata.write_rda(
        tmp_path / "a.rda", {"x": HOLED, "about": pd.DataFrame({"arm": ARMS}, dtype=object)}
    )
    dataset = read(tmp_path / "a.rda")
    np.testing.assert_array_equal(dataset.tensor, HOLED)
    assert dataset.sample_labels == ARMS

    # array(1:8, c(2, 2, 2), list(who = c("a", "b"), day = NULL, gene = c("g", "h"))), as text
    def texts(*words):
        return f"16 {len(words)} " + "".join(f"262153 {len(word)} {word} " for word in words)

    def tag(name):
        return f"1026 1 262153 {len(name)} {name} "

    names = (
        f"531 3 {texts('a', 'b')}254 {texts('g', 'h')}{tag('names')}{texts('who', 'day', 'gene')}"
    )
    text = f"A 2 262658 131840 525 8 1 2 3 4 5 6 7 NA {tag('dim')}13 3 2 2 2 {tag('dimnames')}"
    dataset = read(f"{text}{names}254 254 ".replace(" ", "\n"), "a.rds")
    np.testing.assert_array_equal(dataset.tensor.ravel("F"), [*range(1, 8), np.nan])
    assert [(mode.name, *mode.labels) for mode in dataset.modes] == [
        ("who", "a", "b"), ("day", "1", "2"), ("gene", "g", "h"),
    ]  # fmt: skip


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_is_scaled_and_its_volumes_are_the_samples(kind):
    series = np.stack([KELVIN, KELVIN + 1], axis=3)
    dataset = read(gzip.compress(kind(series, np.eye(4), dtype="i2").to_bytes()), "a.nii.gz")
    np.testing.assert_allclose(dataset.tensor, series, atol=1e-3)
    assert dataset.sample_mode == 3


def test_no_damage_to_a_npy_header_gives_a_traceback():
    whole = saved(np.save, KELVIN)
    refused = 0
    for place in range(6, 80):
        for letter in b"\0-(,'9OSV":
            try:
                read(whole[:place] + bytes([letter]) + whole[place + 1 :], "a.npy")
            except InputError:
                refused += 1
    assert refused > 500


def test_what_is_not_read_is_told_how_to_be_converted():
    with pytest.raises(InputError, match="dcm2niix"):
        read(bytes(128) + b"DICM" + bytes(500), "scan.dcm")
    with pytest.raises(InputError, match=r"counts\.biom .*biom convert"):
        read([upload("counts.biom", "{}"), upload("about.csv", clinic().to_csv())])
