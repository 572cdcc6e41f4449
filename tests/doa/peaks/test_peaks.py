import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import arraysp as asp
from arraysp.doa.peaks.find import prominent_peaks
from arraysp.doa.peaks.matching import match
from arraysp.doa.peaks.maxima import connected

RING = asp.uca(12, 0.8)


def mapped(function, **axes):
    return function(*xr.broadcast(*(xr.DataArray(v, {k: v}) for k, v in axes.items())))


def exact_spectrum(array, sources, method=asp.capon, **axes):
    K = asp.true_covariance(array, sources, frequency=1, speed=1)
    return method(K, asp.scan_grid(**axes))


@given(x=st.floats(-0.7, 0.7), y=st.floats(-0.7, 0.7), tilt=st.floats(-1.2, 1.2))
def test_a_tilted_gaussian_is_refined_exactly_on_an_uneven_falling_grid(x, y, tilt):
    def bump(u, v):
        return 5 * np.exp(-((u - x) ** 2) - (v - y) ** 2 - tilt * (u - x) * (v - y))

    peaks = asp.find_peaks(
        mapped(bump, x=np.sinh(np.linspace(-2, 2, 21)), y=np.linspace(3, -3, 31))
    )
    assert_allclose([peaks["x"], peaks["y"], peaks["power"]], [[x], [y], [5]], atol=1e-9)


def test_a_sharp_peak_is_found_between_coarse_points():
    spectrum = exact_spectrum(
        asp.ula(16), asp.Source(azimuth=10.3, snr_db=30), azimuth=np.arange(-90, 91)
    )
    assert asp.find_peaks(spectrum, 1)["azimuth"] == pytest.approx(10.3, abs=0.01)


@pytest.mark.parametrize("azimuth", [np.arange(-180, 181), np.arange(-180, 180), np.arange(0, 720)])
@pytest.mark.parametrize("true", [180, 179.7, -0.3])
def test_a_full_circle_wraps(azimuth, true):
    spectrum = exact_spectrum(RING, asp.Source(azimuth=true, snr_db=10), azimuth=azimuth)
    peaks = asp.find_peaks(spectrum, within_db=6)
    assert_allclose((peaks["azimuth"] - true + 180) % 360, [180], atol=0.01)
    assert not peaks["on_edge"]


@pytest.mark.parametrize("elevation", [90, 89.4, 86])
def test_a_pole_is_one_point(elevation):
    source = asp.Source(azimuth=40, elevation=elevation, snr_db=10)
    spectrum = exact_spectrum(
        RING, source, azimuth=np.arange(-180, 181, 2), elevation=np.arange(0, 91, 2)
    )
    peaks = asp.find_peaks(spectrum, within_db=10)
    assert_allclose(peaks["elevation"], [elevation], atol=0.7)
    assert not peaks["on_edge"]


def test_zero_slowness_has_no_azimuth():
    array = asp.sensor_array(RING.values, geographic=True)
    sources = [asp.Source(slowness=0, snr_db=20), asp.Source(azimuth=150, slowness=0.8, snr_db=10)]
    K = asp.true_covariance(array, sources, frequency=1)
    grid = asp.scan_grid(azimuth=np.arange(0, 360, 3), slowness=np.linspace(0, 1, 26))
    peaks = asp.find_peaks(asp.capon(K, grid), within_db=15)
    assert_allclose(peaks["azimuth"], [np.nan, 150], atol=0.1)
    assert_allclose(peaks["bearing"], [np.nan, 300], atol=0.1)
    assert_allclose(asp.source_levels(K, peaks), [100, 10], rtol=0.02)


@pytest.mark.parametrize("stop", [90, 80])
def test_a_maximum_on_the_edge_is_a_marked_peak(stop):
    source = asp.Source(azimuth=90, snr_db=10)
    spectrum = exact_spectrum(
        asp.ula(12, 0.4), source, asp.conventional, azimuth=np.arange(-90, stop + 1)
    )
    peak = asp.find_peaks(spectrum, 1)
    assert (peak["azimuth"], peak["on_edge"]) == (stop, True)


def test_fewer_peaks_than_asked_for_are_returned_with_a_warning():
    spectrum = mapped(lambda u: np.exp(-(u**2)), azimuth=np.linspace(-3, 3, 50))
    with pytest.warns(asp.ArraySPWarning, match="3 peaks were asked for.*only 1"):
        assert asp.find_peaks(spectrum, 3).sizes["peak"] == 1
    assert asp.find_peaks(xr.ones_like(spectrum)).sizes["peak"] == 0


@pytest.mark.parametrize("slope", [0, 0.13, 0.37, 1, 2.3])
@pytest.mark.parametrize("fall", [0, 0.3])
def test_a_ridge_is_one_peak(slope, fall):
    def ridge(u, v):
        return np.exp(-(((v - slope * u) / 0.08) ** 2) / (1 + slope**2) - fall * u**2) + 1e-3

    axis = np.linspace(-1, 1, 41)
    assert asp.find_peaks(mapped(ridge, x=axis, y=axis), within_db=20).sizes["peak"] == 1


def test_a_plateau_is_one_peak_at_its_middle():
    axis = np.linspace(-1, 1, 41)
    plateau = mapped(lambda u, v: np.exp(-((u - 0.2) ** 2) - v**2).clip(0, 0.9), x=axis, y=axis)
    peaks = asp.find_peaks(plateau)
    assert_allclose([peaks["x"], peaks["y"]], [[0.2], [0]], atol=0.05)


def test_three_axes_and_a_fixed_one():
    array = asp.sensor_array(np.random.default_rng(0).uniform(-2, 2, (30, 3)))
    source, axis = asp.Source(x=0.13, y=-0.21, z=0.3, snr_db=0), np.linspace(-0.5, 0.5, 21)
    for z in (axis, 0.3):
        peak = asp.find_peaks(exact_spectrum(array, source, x=axis, y=axis, z=z), 1)
        assert_allclose([peak[name][0] for name in "xyz"], [0.13, -0.21, 0.3], atol=2e-3)


def test_a_spectrum_in_decibels_and_one_along_a_dim_of_any_name():
    spectrum = mapped(lambda u: -((u - 1.3) ** 2), angle=np.arange(-5.0, 5))
    assert_allclose(asp.find_peaks(spectrum)["angle"], [1.3])


def test_sidelobes_are_not_prominent():
    sources = [asp.Source(azimuth=0, snr_db=20), asp.Source(azimuth=40, snr_db=14)]
    spectrum = exact_spectrum(asp.ula(24), sources, asp.conventional, azimuth=np.arange(-90, 91))
    assert_allclose(prominent_peaks(spectrum)["azimuth"], [0, 40], atol=0.2)


def test_levels_hold_where_gain_errors_lower_the_peaks():
    sources = [asp.Source(azimuth=0, snr_db=30), asp.Source(azimuth=5, snr_db=20)]
    errors = asp.ArrayErrors(gain=0.05)
    x = asp.simulate(asp.ula(32), sources, 400, wavelength=1, errors=errors, trials=2, rng=0)
    peaks = asp.find_peaks(asp.randomized_capon(x, unbiased=True), 2).sortby("peak")
    assert (peaks["power"] < 0.5 * 32 * 100).all()
    assert_allclose(np.sort(asp.source_levels(x, peaks)), [[100, 1000]] * 2, rtol=0.15)


def test_errors_are_arcs_and_a_false_peak_takes_no_source_from_a_good_one():
    found = {"azimuth": np.array([-179.0, 100.0, 10.0]), "elevation": np.array([60.0, 0, 0])}
    sources, errors = match(found, {"azimuth": np.array([11.0, 179.0])})
    assert_allclose(sources, [1, np.nan, 0])
    assert_allclose(errors, [1, np.nan, 1], rtol=1e-3)


def test_one_dimension_gives_the_conventional_peak():
    K = asp.true_covariance(asp.ula(16), asp.Source(azimuth=11, snr_db=20), wavelength=1)
    grid = asp.scan_grid(azimuth=np.arange(-90, 91, 3))
    spectra = asp.conventional(K, grid), asp.randomized_capon(K, grid, L=1)
    beam, same = (asp.find_peaks(spectrum, 1)["azimuth"].item() for spectrum in spectra)
    assert same == pytest.approx(beam)


def test_changing_a_table_of_peaks_leaves_the_next_alone():
    K = asp.true_covariance(asp.ula(8), asp.Source(azimuth=10, snr_db=20), wavelength=1)
    spectrum = asp.conventional(K)
    first = asp.find_peaks(spectrum, 2)
    expected = first.copy(deep=True)
    first["azimuth"].values[:] = 0
    for labelled in (first, first["azimuth"], first["peak"]):
        labelled.attrs["units"] = "mine"
    xr.testing.assert_identical(asp.find_peaks(spectrum, 2), expected)


@pytest.mark.parametrize("shape", [(40,), (9, 12), (5, 4, 6)])
def test_a_hill_is_the_component_that_scipy_labels(shape, rng):
    from scipy import ndimage

    mask = rng.random(shape) < 0.7 ** len(shape) ** 1.5
    labels, count = ndimage.label(mask, np.ones((3,) * len(shape)))
    assert count > 1
    for seed in map(tuple, np.argwhere(mask)):
        np.testing.assert_array_equal(connected(mask, seed), labels == labels[seed])
