import numpy as np
import xarray as xr

from engine.data import read_dataset, read_like


def spectra(first):
    coords = {"emission": first + 5 * np.arange(4)}
    return xr.DataArray(np.ones((2, 4, 3)), coords, ("sample", "emission", "excitation"))


def test_a_spectrum_on_other_wavelengths_is_pointed_out():
    fitted = read_dataset(spectra(300))
    for source, differs in [
        (spectra(350), True),
        (spectra(300), False),
        (np.ones((2, 4, 3)), False),
    ]:
        notes = " ".join(read_like(fitted, source).notes)
        assert ("Along emission the labels differ" in notes) == differs
