import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import arraysp as asp
from arraysp.doa.baselines import sparse_bayes

ARRAY = asp.ula(8)
AZIMUTHS = np.arange(-90, 90.1, 1.0)
GRID = asp.scan_grid(azimuth=AZIMUTHS)


def vectors(azimuths):
    return np.exp(1j * np.pi * np.outer(np.arange(8), np.sin(np.radians(azimuths)))) / 8**0.5


def scene(azimuths, count, seed=0, snr_db=10, **options):
    sources = [asp.Source(azimuth=azimuth, snr_db=snr_db) for azimuth in azimuths]
    return asp.simulate(ARRAY, sources, count, wavelength=1, rng=seed, **options)


def covariance(x):
    return x.values @ x.values.conj().T / x.shape[1]


@given(st.integers(0, 10**6), st.integers(2, 30), st.permutations(range(1, 7)))
@settings(max_examples=8)
def test_min_norm_is_the_shortest_prediction_error_filter(seed, count, inner):
    x = scene([-20, 15], count, seed)
    signal = np.linalg.eigh(covariance(x))[1][:, -2:]
    rest = np.linalg.lstsq(signal[1:].conj().T, -signal[0].conj())[0]
    expected = 1 / abs(np.r_[1, rest].conj() @ vectors(AZIMUTHS)) ** 2
    assert_allclose(asp.min_norm(x[[*inner, 0, 7]], GRID, 2), expected, rtol=1e-6)


def test_min_norm_warns_of_its_false_peaks_on_two_axes():
    x = asp.simulate(asp.ura(3, 3), asp.Source(azimuth=10), 20, wavelength=1, rng=0)
    with pytest.warns(asp.ArraySPWarning, match="false peaks"):
        asp.min_norm(x)


@pytest.mark.parametrize(("count", "correlation"), [(30, 0), (30, 1), (4, 0.5)])
def test_wsf_minimises_its_published_cost(count, correlation):
    x = scene([5, 17], count, snr_db=5, correlation=correlation)
    values, modes = np.linalg.eigh(covariance(x))
    weighted = modes[:, -2:] * (values[-2:] - values[:-2].mean()) / values[-2:] ** 0.5

    def cost(azimuths):
        return np.linalg.lstsq(vectors(azimuths), weighted)[1].sum()

    best = minimize(cost, [5, 17], method="Nelder-Mead", options={"xatol": 1e-5}).x
    found = asp.wsf(x, GRID, 2)
    assert_allclose(np.sort(found.azimuth), best, atol=5e-3)
    assert_allclose(found.level, asp.source_levels(x, found))


def test_wsf_counts_in_each_slice():
    x = scene([-30, 20], 60, trials=4)
    x[1], x[2], x[3] = scene([40], 60), scene([], 60), 0
    with pytest.warns(asp.ArraySPWarning, match="all zero"):
        found = asp.wsf(x, GRID).azimuth.values
    nothing = [np.nan, np.nan]
    assert_allclose(np.sort(found), [[-30, 20], [40, np.nan], nothing, nothing], atol=0.4)


def test_sbl_reaches_a_maximum_of_the_likelihood():
    x = scene([-20, 15], 20)
    spectrum = asp.sbl(x, GRID, 2).values
    a, noise = vectors(AZIMUTHS), spectrum.min()
    powers = spectrum - noise
    filters = np.linalg.solve((a * powers) @ a.conj().T + noise * np.eye(8), a)
    ratios = np.vecdot(filters.T, (covariance(x) @ filters).T).real / np.vecdot(a.T, filters.T).real
    # The gradient vanishes where there is power, and points to 0 elsewhere.
    assert_allclose(ratios[powers > noise], 1, atol=0.02)
    assert ratios.max() < 1.02
    assert noise == pytest.approx(1, rel=0.25)
    waveforms = np.linalg.lstsq(vectors([-20, 15]), x.values)[0]
    sums = [powers[abs(AZIMUTHS - azimuth) < 3].sum() for azimuth in (-20, 15)]
    assert_allclose(sums, np.mean(abs(waveforms) ** 2, axis=1), rtol=0.05)


def looped_sbl(K, n_sources, iterations):
    """One problem by full inverses, which drops no grid point."""
    a = vectors(AZIMUTHS)
    powers = np.vecdot(a.T, (K @ a).T).real
    powers *= K.trace().real / powers.sum()
    for _ in range(iterations):
        model = (a * powers) @ a.conj().T
        rest = np.linalg.eigh(model)[1][:, :-n_sources]
        noise = (rest.conj().T @ K @ rest).trace().real / (8 - n_sources)
        filters = np.linalg.solve(model + noise * np.eye(8), a)
        powers *= np.vecdot(filters.T, (K @ filters).T).real / np.vecdot(a.T, filters.T).real
    return powers + noise


def test_sbl_on_a_batch_takes_the_steps_of_a_plain_loop():
    x = scene([-20, 15], 12, trials=3)
    expected = [looped_sbl(covariance(one), 2, 10) for one in x]
    assert_allclose(asp.sbl(x, GRID, 2, iterations=10), expected, rtol=1e-10)


@pytest.mark.parametrize(("n_sources", "iterations"), [(None, 200), (2, 40)])
def test_sbl_problems_settle_in_a_batch_as_they_do_alone(n_sources, iterations, monkeypatch):
    monkeypatch.setattr(sparse_bayes, "_VALUES_AT_ONCE", 4 * 8 * len(AZIMUTHS))
    sets = [scene([-20, 15, 50][: k % 4], 12, k, snr_db=10 * k) for k in range(7)]
    alone = [asp.sbl(x, GRID, n_sources, iterations=iterations) for x in sets]
    together = asp.sbl(xr.concat(sets, "trial"), GRID, n_sources, iterations=iterations)
    for k in range(7):  # Rounding grows by K's condition number, about M times the SNR.
        assert_allclose(together[k], alone[k], rtol=1e-10 + 10 * np.finfo(float).eps * 8 * 10**k)


@pytest.mark.parametrize("options", [{"snr_db": 35}, {"noise": False}])
def test_sbl_parts_coherent_sources_in_one_snapshot(options):
    found = asp.find_peaks(asp.sbl(scene([3, 13], 1, correlation=1, **options), GRID), 2)
    assert_allclose(np.sort(found.azimuth), [3, 13], atol=0.6)


def test_sbl_keeps_a_weak_source_beside_a_strong_one():
    sources = [asp.Source(azimuth=-10, snr_db=50), asp.Source(azimuth=25, snr_db=5)]
    x = asp.simulate(ARRAY, sources, 20, wavelength=1, rng=0)
    assert_allclose(asp.find_peaks(asp.sbl(x, GRID), 2).azimuth, [-10, 25], atol=1)


def echoed(array, azimuths, lag):
    """One noise from two directions, `lag` samples apart, made by plain time delays."""
    rng, frequencies = np.random.default_rng(0), np.fft.rfftfreq(8000, 1 / 16000)
    turns = np.radians(azimuths)
    delays = [0, lag / 16000] - array.values[:, :2] @ [np.cos(turns), np.sin(turns)] / 343
    paths = np.exp(-2j * np.pi * delays[:, :, None] * frequencies).sum(axis=1)
    values = np.fft.irfft(np.fft.rfft(3 * rng.normal(size=8000)) * paths)
    waves = asp.as_waveforms(values + rng.normal(size=values.shape), array, sample_rate=16000)
    return asp.stft(waves, fft_size=512, band=(2000, 4000), speed=343)


@pytest.mark.parametrize(
    ("array", "azimuths", "scan"),
    [(asp.ula(8, 0.04), [20, 32], AZIMUTHS), (asp.uca(8, 0.06), [100, 130], np.arange(360.0))],
)
def test_cssm_parts_a_source_from_its_echo_where_music_by_bin_cannot(array, azimuths, scan):
    x, grid = echoed(array, azimuths, 8), asp.scan_grid(azimuth=scan)

    def error(spectrum):
        return abs(np.sort(asp.find_peaks(spectrum, 2).azimuth) - azimuths).max()

    assert error(asp.cssm(x, grid)) < 0.5
    assert error(asp.wideband(asp.music, x, grid, n_sources=2)) > 2


@pytest.mark.parametrize("kind", ["min_norm", "wsf", "sbl", "cssm"])
def test_each_takes_segments_of_waveforms_in_a_scenario(kind):
    simulation = {"duration": 0.2, "sample_rate": 16000, "band": [3000, 4000], "fft_size": 64}
    result = asp.run_scenario(
        {
            "array": {"kind": "ula", "sensors": 6, "spacing": 0.04},
            "wave": {"speed": 343},
            "simulation": simulation | {"segment": 0.1, "sources": [{"azimuth": 25, "snr_db": 15}]},
            "scan": {"azimuth": {"start": -90, "stop": 90, "step": 2}},
            "methods": [{"kind": kind}],
        }
    )
    assert_allclose(result.peak_azimuth[0, :, 0], [25, 25], atol=1.1)


def test_cssm_says_that_it_cannot_count_in_reverberation():
    ring, source = asp.uca(6, 0.045), asp.Source(azimuth=40, snr_db=40)
    options = {"sample_rate": 8000, "speed": 343, "diffuse_db": 33, "rng": 0}
    x = asp.stft(asp.simulate_waveforms(ring, source, 1, **options), speed=343, band=(1000, 2000))
    with pytest.warns(asp.ArraySPWarning, match="cannot count"):
        asp.cssm(x)
    spectrum = asp.cssm(x, asp.scan_grid(azimuth=np.arange(360)), n_sources=1)
    assert asp.find_peaks(spectrum, 1)["azimuth"].item() == pytest.approx(40, abs=3)
