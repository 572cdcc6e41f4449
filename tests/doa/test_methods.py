"""The contract that every entry of the tables of methods keeps."""

import inspect

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import arraysp as asp
from arraysp.doa.methods import FINDERS, SPECTRA

ARRAY = asp.ula(10)
GRID = asp.scan_grid(azimuth=np.arange(-90, 90.1, 0.5))
SOURCES = [asp.Source(azimuth=-20.2, snr_db=15), asp.Source(azimuth=30.1, snr_db=10)]
X = asp.simulate(ARRAY, SOURCES, 40, wavelength=1, trials=3, rng=0)
METHODS = SPECTRA | FINDERS


def apply(name, x, grid=GRID):
    takes_grid = "grid" in inspect.signature(METHODS[name]).parameters
    return METHODS[name](x, grid) if takes_grid else METHODS[name](x)


def sources_by(name, x):
    return asp.find_peaks(apply(name, x), 2) if name in SPECTRA else apply(name, x)


@pytest.mark.parametrize("name", METHODS)
class TestEveryMethod:
    def test_is_public_under_its_name(self, name):
        assert getattr(asp, name) is METHODS[name]

    def test_finds_the_sources_strongest_first(self, name):
        found = sources_by(name, X)
        assert_allclose(np.sort(found["azimuth"]), [[-20.2, 30.1]] * 3, atol=0.5)
        assert (found["power"].diff("peak") <= 0).all()
        assert found.attrs["method"] == name

    def test_takes_a_covariance_or_a_decomposition_and_leaves_its_input_alone(self, name):
        x = X[0].copy()
        K = asp.as_covariance(
            x.values @ x.values.conj().T / 40, ARRAY, wavelength=1, n_snapshots=40
        )
        expected = sources_by(name, x)["azimuth"]
        for same in (K, asp.decompose(x), x.T):
            assert_allclose(sources_by(name, same)["azimuth"], expected, atol=1e-5)
        xr.testing.assert_identical(x, X[0])

    def test_broadcasts(self, name):
        xr.testing.assert_allclose(apply(name, X).isel(trial=2), apply(name, X[2]), rtol=1e-6)

    def test_ignores_the_data_units(self, name):
        assert_allclose(
            sources_by(name, X * 1e-9)["azimuth"], sources_by(name, X)["azimuth"], atol=1e-5
        )

    def test_refuses_nan(self, name):
        with pytest.raises(asp.ArraySPError, match="channel 3"):
            apply(name, X.where(X["sensor"] != 3))


@pytest.mark.parametrize("name", SPECTRA)
def test_every_spectrum_is_positive_on_its_grid_and_can_be_saved(name, tmp_path):
    spectrum = apply(name, X)
    assert spectrum.dims == ("trial", "azimuth")
    assert (np.isfinite(spectrum) & (spectrum > 0)).all()
    assert_allclose(apply(name, X, asp.steering_vectors(ARRAY, GRID, wavelength=1)), spectrum)
    spectrum.to_netcdf(tmp_path / "spectrum.nc", engine="h5netcdf")
    xr.testing.assert_equal(
        xr.load_dataarray(tmp_path / "spectrum.nc", engine="h5netcdf"), spectrum
    )
