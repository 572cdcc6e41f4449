"""L="robust": unchanged on perfect arrays, and lower where the steering vectors miss."""

import numpy as np
import pytest
import soundfile
import xarray as xr
from scipy.io import loadmat

import arraysp as asp

GRID = asp.scan_grid(azimuth=np.arange(-90, 90.1, 0.2))
ERRORS = asp.ArrayErrors(gain=0.05, phase=5)


def scene(levels, M=32, N=16, **options):
    sources = [asp.Source(azimuth=azimuth, snr_db=level) for azimuth, level in levels.items()]
    return asp.simulate(asp.ula(M), sources, N, wavelength=1, rng=1, **options)


def robust(x, grid=GRID):
    return asp.randomized_capon(x, grid, "robust")


@pytest.mark.parametrize(
    ("levels", "options"),
    [
        ({}, {}),
        ({10: 20}, {}),
        ({0: 5, 2: 5}, {}),
        ({0: 10, 3: 10}, {"correlation": 1}),
        ({0: 20, 15: 20}, {"M": 4}),
        ({0: 0, 30: 0}, {"noise": False}),
    ],
)
def test_a_perfect_array_keeps_the_default(levels, options):
    x = scene(levels, trials=4, **options)
    np.testing.assert_array_equal(robust(x), asp.randomized_capon(asp.decompose(x), GRID))


def test_a_source_outside_the_scan_is_no_error_of_the_array():
    x, sector = scene({0: 10, 25: 40}), asp.scan_grid(azimuth=np.arange(-10, 10, 0.2))
    assert robust(x, sector).attrs["L"] == 16


def test_errors_lower_it_so_that_peaks_stand_higher_and_stay_resolved():
    x = scene({0: 20, 2: 20}, N=64, errors=ERRORS)
    spectrum = robust(x)
    assert 4 <= spectrum.attrs["L"] <= 6
    assert spectrum.max() > 3 * asp.randomized_capon(x, GRID).max()
    assert np.sort(asp.find_peaks(spectrum, 2)["azimuth"]) == pytest.approx([0, 2], abs=0.3)


def test_a_lone_source_gets_the_conventional_spectrum_unless_the_errors_are_slight():
    x = scene({10: 30}, errors=ERRORS)
    np.testing.assert_allclose(robust(x), asp.conventional(x, GRID))
    assert robust(scene({10: 50}, errors=asp.ArrayErrors(gain=0.01))).attrs["L"] >= 3


def test_a_source_under_the_errors_of_a_strong_one_is_still_shown():
    found = asp.find_peaks(robust(scene({0: 30, 30: 5}, 16, 10, errors=ERRORS, trials=8)), 2)
    np.testing.assert_allclose(np.sort(found["azimuth"]), [[0, 30]] * 8, atol=1.5)


def test_each_slice_gets_its_own():
    parts = [scene({0: 20, 9: 20}), scene({10: 30}, errors=ERRORS), 0 * scene({})]
    with pytest.warns(asp.ArraySPWarning, match="all zero"):
        together = robust(xr.concat(parts, "time"))
    assert together.attrs["L"].tolist() == [16, 1, 0]
    np.testing.assert_allclose(together[:2], [robust(x) for x in parts[:2]])


def test_every_form_of_data_and_grid_gives_the_same():
    x = scene({0: 20, 9: 20}, errors=ERRORS)
    spectrum = robust(x)
    K = asp.as_covariance(x.values @ x.values.conj().T / 16, asp.ula(32), wavelength=1)
    vectors = asp.steering_vectors(asp.ula(32), GRID, wavelength=1)
    np.testing.assert_allclose(robust(1e-9 * K), 1e-9 * spectrum, rtol=1e-6)
    np.testing.assert_allclose(robust(x, vectors), spectrum)
    with pytest.raises(asp.ArraySPError, match="needs a scan_grid"):
        robust(x, vectors.values)


def test_peaks_carry_the_choice():
    x = scene({0: 20, 9: 20}, errors=ERRORS)
    peaks = asp.find_peaks(robust(x), 2).assign_attrs(L_limit=9)
    assert robust(x, peaks).attrs["L"] == 9


def test_bins_taken_a_few_at_a_time_share_one_choice(monkeypatch, rng):
    array, sources = asp.ula(8, 0.04), [asp.Source(azimuth=a, snr_db=20) for a in (-20, 30)]
    waves = asp.simulate_waveforms(array, sources, 0.3, sample_rate=8000, speed=343, rng=1)
    waves = waves * xr.DataArray(1 + 0.2 * rng.normal(size=8), dims="sensor")
    x = asp.stft(waves, speed=343, band=(1500, 3500), fft_size=128)
    whole = asp.wideband(asp.randomized_capon, x, GRID, L="robust")
    assert 4 <= whole.attrs["L"] < 8
    monkeypatch.setattr("arraysp.doa.spectra.wideband._CHUNK_VALUES", 1)
    np.testing.assert_allclose(asp.wideband(asp.randomized_capon, x, GRID, L="robust"), whole)
    votes = asp.wideband(asp.randomized_capon, x[:8], GRID, L="robust", combine="votes")
    assert np.sort(asp.find_peaks(votes, 2)["azimuth"]) == pytest.approx([-20, 30], abs=4)


@pytest.mark.parametrize("count", [12, 40, 196])
def test_the_weakest_loudspeaker_clears_the_first_false_peak(outside_data, count):
    file = outside_data / "recordings/mems128/data_sfw.mat"
    values = loadmat(file)["data"][:, :count]
    x = asp.as_snapshots(values, asp.read_geometry(file), frequency=1818.8477, speed=344)
    grid = asp.scan_grid(x=np.linspace(-2, 0.6, 131), y=np.linspace(-1.2, 0.1, 66), z=4.6)
    fourth, fifth = asp.find_peaks(robust(x, grid), 5)["power"].values[3:]
    assert 10 * np.log10(fourth / fifth) > 14


def test_a_sphere_taken_as_a_free_field_is_as_good_as_conventional(outside_data):
    folder = outside_data / "recordings/sphere4"
    samples, rate = soundfile.read(folder / "take.wav")
    waves = asp.as_waveforms(
        samples.T, asp.read_geometry(folder / "geometry.csv"), sample_rate=rate
    )
    x = asp.stft(waves, speed=343, band=(500, 4000), fft_size=256)
    grid = asp.scan_grid(azimuth=np.arange(-40, 20), elevation=np.arange(-40, 20))
    found = asp.find_peaks(asp.wideband(asp.randomized_capon, x, grid, L="robust"), 1)
    assert np.hypot(found["azimuth"] + 10, found["elevation"] + 10).item() < 6
