import json

import numpy as np
import pytest
import scipy.io
import xarray
from scipy.stats import gmean

from engine import decompose
from engine.data import SparseTensor, dataset_from_parts, dataset_to_parts, read_like
from engine.data.preparing.steps import undo
from engine.errors import InputError
from engine.exports.model import completed_tensor
from tests.data.examples import notes, question, read

RNG = np.random.default_rng(0)
POSITIVE = RNG.lognormal(size=(7, 4, 5))
HOLED = np.where(RNG.random(POSITIVE.shape) < 0.1, np.nan, POSITIVE)
COUNTS = RNG.poisson(0.6, (7, 9, 3)).astype(float)
RECIPES = [
    {"transform": "log"},
    {"transform": "log-ratio"},
    {"centre_across": "samples", "scale_within": "2"},
    {"transform": "log", "centre_across": "mode 3", "scale_within": "samples"},
]
EMISSION, EXCITATION = np.arange(250, 500, 4), np.arange(240, 330, 5)


def spectra(scatter):
    """Three fluorophores in eight simulated samples, under a Rayleigh band."""

    def peaks(nm, centres, width):
        return np.exp(-(((nm[:, None] - centres) / width) ** 2) / 2)

    factors = peaks(EMISSION, [320, 360, 410], 25), peaks(EXCITATION, [255, 280, 300], 14)
    clean = np.einsum("ir,jr,kr->ijk", np.random.default_rng(1).random((8, 3)), *factors)
    return clean + scatter * peaks(EMISSION, EXCITATION, 4)


def test_a_log_is_shifted_only_where_there_are_zeros():
    np.testing.assert_allclose(read(HOLED, transform="log").tensor, np.log(HOLED))
    np.testing.assert_allclose(read(COUNTS, transform="log").tensor, np.log1p(COUNTS))
    np.testing.assert_allclose(read(COUNTS / 4, transform="log").tensor, np.log(COUNTS / 4 + 1 / 8))
    with pytest.raises(InputError, match="Negative values"):
        read(POSITIVE - 1, transform="log")


def test_log_ratios_are_taken_among_the_parts():
    dataset = read(xarray.DataArray(POSITIVE, dims=["id", "taxa", "day"]), transform="log-ratio")
    np.testing.assert_allclose(dataset.tensor, np.log(POSITIVE / gmean(POSITIVE, 1)[:, None]))
    assert dataset.options["ratio_across"] == "taxa"


def test_centring_and_scaling_hold_together():
    tensor = read(HOLED, centre_across="0", scale_within="mode 3").tensor
    centred = HOLED - np.nanmean(HOLED, axis=0)
    np.testing.assert_allclose(tensor, centred / np.nanstd(centred, axis=(0, 1)))


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_saved_preparation_is_repeated_and_undone(recipe):
    description, arrays = dataset_to_parts(read(HOLED, **recipe))
    dataset = dataset_from_parts(json.loads(json.dumps(description)), arrays)
    assert not np.allclose(dataset.tensor, HOLED, equal_nan=True)
    np.testing.assert_allclose(read_like(dataset, HOLED[2:4]).values, dataset.tensor[2:4])
    slab = np.s_[1:3, 0:4, 2:5]
    np.testing.assert_allclose(undo(dataset.preparation, dataset.tensor[slab], slab), HOLED[slab])


@pytest.mark.parametrize("unlisted", ["zero", "missing"])
@pytest.mark.parametrize("recipe", RECIPES)
def test_a_sparse_tensor_is_prepared_as_its_dense_twin(recipe, unlisted):
    sparse = SparseTensor(COUNTS.shape, np.argwhere(COUNTS), COUNTS[COUNTS > 0], unlisted)
    tensor = read(sparse, **recipe).tensor
    is_sparse = isinstance(tensor, SparseTensor)
    assert is_sparse == (unlisted == "missing" or recipe == {"transform": "log"})
    twin = read(sparse.to_dense(), **recipe).tensor
    np.testing.assert_allclose(tensor.to_dense() if is_sparse else tensor, twin, atol=1e-12)


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1)])
@pytest.mark.parametrize("labelled", [False, True])
def test_the_scatter_is_hidden_and_the_fluorescence_kept(order, labelled):
    ranges = [None, "250-498", "240-325"]
    options = {"wavelengths": [ranges[n] for n in order[1:]]} if labelled else {}
    dataset = read(spectra(2).transpose(order), hide_scatter=True, **options)
    tensor = dataset.tensor.transpose(order)
    kept = ~np.isnan(tensor)
    assert kept.mean() > 0.7
    np.testing.assert_allclose(tensor[kept], spectra(0)[kept], atol=0.01)
    if labelled:  # water's Raman band, and the second order
        assert not kept[0, EMISSION == 366, -1] and not kept[0, EMISSION == 482, 0]
    new = read_like(dataset, spectra(2)[:1].transpose(order)).values
    np.testing.assert_array_equal(new, dataset.tensor[:1])


def test_holes_are_completed_in_the_file_s_units():
    truth = np.einsum("i,j,k->ijk", *(np.linspace(0.5, 1.5, length) for length in HOLED.shape))
    dataset = read(np.exp(truth) + 0 * HOLED, transform="log", scale_within="1")
    completed = completed_tensor(dataset, decompose(dataset.tensor, rank=1, lam=1e-9))
    np.testing.assert_allclose(completed, np.exp(truth), rtol=1e-2)


def test_no_band_is_made_up():
    assert question(spectra(0), hide_scatter=True).option == "wavelengths"


def test_the_amino_acids_lose_their_scatter_and_keep_their_peak(real_data):
    tensor = scipy.io.loadmat(real_data / "amino.mat")["X"]
    dataset = read(tensor, hide_scatter=True, wavelengths=["250-450", "240-300"])
    assert np.isnan(dataset.tensor[:, 50, 60]).all() and "Raman" in notes(dataset)  # 300 nm, both
    assert not np.isnan(dataset.tensor[:, 105, 35]).any()  # tryptophan's peak


def test_a_mode_that_is_not_there_is_a_question():
    assert question(POSITIVE, scale_within="genes").choices == ["mode 1", "mode 2", "mode 3"]
