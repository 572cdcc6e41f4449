from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import arraysp as asp

LINE, RING = asp.ula(10), asp.uca(8, 0.5)
WAVE = {"frequency": 340, "speed": 340}


def refined(method, x, grid=None, n=1, **options):
    return asp.refine_peaks(method, x, asp.find_peaks(method(x, grid, **options), n), **options)


def test_music_reaches_the_bound_and_capon_its_true_height():
    source = asp.Source(azimuth=20.37, snr_db=50)
    x = asp.decompose(asp.simulate(LINE, source, 200, trials=100, rng=0, **WAVE))
    rmse = np.sqrt(((refined(asp.music, x, n_sources=1)["azimuth"] - 20.37) ** 2).mean())
    bound = asp.cramer_rao_bound(LINE, source, 200, **WAVE)["azimuth"].item()
    assert rmse / bound == pytest.approx(1, abs=0.2)
    for method in (asp.capon, asp.randomized_capon):
        power = refined(method, x, unbiased=True)["power"].mean()
        assert power / 1e6 == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(
    "method", [asp.conventional, asp.capon, asp.randomized_capon, asp.music, asp.coarray_music]
)
@settings(max_examples=3)
@given(seed=st.integers(0, 99), snr_db=st.floats(0, 60))
def test_a_peak_goes_where_scipy_finds_the_maximum(method, seed, snr_db):
    sources = [asp.Source(azimuth=a, snr_db=snr_db) for a in (-31.3, 12.8)]
    x = asp.decompose(asp.simulate(LINE, sources, 50, rng=seed, **WAVE))
    peak = refined(method, x).isel(peak=0)

    def loss(offset):
        return 1 / method(x, asp.scan_grid(azimuth=peak["azimuth"].item() + offset)).item()

    found = minimize_scalar(loss, bounds=(-0.2, 0.3), options={"xatol": 1e-8})
    assert abs(found.x) < 1e-4
    assert peak["power"] * found.fun == pytest.approx(1, abs=2e-4)


SKY = {"azimuth": np.arange(0, 360, 5), "elevation": np.arange(0, 91, 5)}
SLOWNESS = {"azimuth": np.arange(0, 360, 5), "slowness": np.arange(20) * 2e-4}
ROOM = {"x": np.arange(-10, 11) / 10, "y": np.arange(-10, 11) / 10, "z": np.arange(2, 12) / 10}


@pytest.mark.parametrize("method", [asp.capon, asp.conventional, asp.randomized_capon])
@pytest.mark.parametrize(
    ("axes", "location"),
    [
        (SKY, {"azimuth": 358.77, "elevation": 33.21}),
        (SKY, {"azimuth": 203.0, "elevation": 88.9}),
        (SLOWNESS, {"azimuth": 123.4, "slowness": 2.345e-3}),
        (SLOWNESS, {"azimuth": 223.0, "slowness": 5e-5}),
        (ROOM, {"x": 0.234, "y": -0.111, "z": 0.567}),
        ({"azimuth": np.r_[340:360, 0:21], "elevation": 30}, {"azimuth": 19.8, "elevation": 30}),
    ],
)
def test_an_exact_covariance_gives_the_source_itself(method, axes, location):
    K = asp.true_covariance(RING, asp.Source(**location, snr_db=40), **WAVE)
    peak = refined(method, K, asp.scan_grid(**axes))
    for name, value in location.items():
        assert peak[name].item() == pytest.approx(value, rel=1e-4)
    assert peak["power"].item() == pytest.approx(8e4 + 1, rel=2e-4)


def test_a_peak_stays_within_the_scan():
    K = asp.true_covariance(RING, asp.Source(azimuth=30, snr_db=20), **WAVE)
    peak = refined(asp.capon, K, asp.scan_grid(azimuth=np.r_[340:360, 0:21]))
    assert (peak["azimuth"].item(), peak["on_edge"].item()) == (20, True)


@pytest.mark.parametrize("L", [3, "robust"])
def test_a_batch_is_refined_as_each_slice_alone(L):
    x = asp.simulate(LINE, asp.Source(azimuth=5.4, snr_db=40), 30, trials=36, rng=0, **WAVE)
    x = x.coarsen(trial=18).construct(trial=("day", "take")).drop_vars("trial")
    together = refined(asp.randomized_capon, x, L=L).isel(day=1, take=7)
    alone = refined(asp.randomized_capon, x.isel(day=1, take=7), L=L)
    xr.testing.assert_allclose(together, alone)


@pytest.mark.parametrize("combine", ["equal", "power", "phat"])
def test_a_wideband_peak_is_that_of_the_combined_map(combine):
    source = asp.Source(azimuth=70.4, snr_db=30)
    sound = asp.simulate_waveforms(RING, source, 4, sample_rate=1000, speed=340, rng=0)
    x = asp.stft(sound, fft_size=256, band=(200, 240), speed=340)
    scan = partial(asp.wideband, asp.capon, x, combine=combine)
    peaks = asp.find_peaks(scan(asp.scan_grid(azimuth=np.arange(0, 360, 4))), 1)
    peak = asp.refine_peaks(asp.capon, x, peaks)
    fine = asp.find_peaks(scan(asp.scan_grid(azimuth=np.arange(70, 71, 0.002))), 1)
    assert peak["azimuth"].item() == pytest.approx(fine["azimuth"].item(), abs=0.01)
    if combine != "equal":
        assert_allclose(peak["power"], fine["power"], rtol=1e-3)


def test_options_default_to_the_recorded_ones_and_any_function_or_peak_will_do():
    K = asp.true_covariance(LINE, asp.Source(azimuth=10.3, snr_db=40), **WAVE)
    peaks = asp.find_peaks(asp.capon(K, loading=1e4), 1)
    assert_allclose(asp.refine_peaks(asp.capon, K, peaks)["power"], 110_001, rtol=2e-4)

    def own(x, grid):
        a = asp.steering_vectors(x, grid, **WAVE).values
        return grid["azimuth"].copy(data=-np.vecdot(a.T, np.linalg.solve(x.values, a).T).real)

    typed = xr.Dataset({"azimuth": ("peak", [9.0]), "power": ("peak", [1.0])})
    for method, start in ((own, peaks), (asp.capon, peaks.isel(peak=0)), (asp.capon, typed)):
        assert_allclose(asp.refine_peaks(method, K, start)["azimuth"], 10.3, atol=1e-5)


def test_what_cannot_be_refined_says_why():
    x = asp.simulate(LINE, asp.Source(azimuth=10, snr_db=20), 30, trials=2, rng=0, **WAVE)
    peaks = asp.find_peaks(asp.iaa(x), 1)
    with pytest.warns(asp.ArraySPWarning, match="finer grid"):
        xr.testing.assert_identical(asp.refine_peaks(asp.iaa, x, peaks), peaks)
    peaks = asp.find_peaks(asp.capon(x), 1)
    for arguments, words in (
        ((asp.capon, x[0], peaks), "same slices"),
        ((asp.capon, x, asp.capon(x)), "what find_peaks returns"),
        (("capon", x, peaks), "spectrum itself"),
        ((asp.locate, x, peaks), "off the grid already"),
    ):
        with pytest.raises(asp.ArraySPError, match=words):
            asp.refine_peaks(*arguments)


SCENARIO = {
    "array": {"kind": "ula", "sensors": 10},
    "wave": {"wavelength": 1.0},
    "simulation": {"snapshots": 200, "sources": [{"azimuth": 20.37, "snr_db": 50}]},
    "scan": {"azimuth": {"start": -90, "stop": 90, "step": 2}},
}


def test_a_scenario_reports_refined_peaks():
    result = asp.run_scenario(SCENARIO | {"methods": [{"kind": "capon", "unbiased": True}]})
    assert result["peak_azimuth"].item() == pytest.approx(20.37, abs=2e-3)
    assert result["peak_power"].item() == pytest.approx(1e6, rel=0.25)


def test_a_study_refines_the_peaks_of_users_functions_too_where_they_allow_it():
    own = {
        "same": lambda x, grid: asp.music(x, grid).values,
        "scaled": lambda x, grid: (p := asp.music(x, grid).values) / p.max(),
        "rigid": lambda x, grid: asp.music(x, grid).values.reshape(91),
    }
    methods = [{"kind": kind} for kind in ("music", "conventional", *own)]
    result = asp.run_scenario(SCENARIO | {"methods": methods, "study": {"trials": 20}}, methods=own)
    music, beam, same, scaled, rigid = (result["rmse"] / result["rmse_bound"]).values.ravel()
    assert music == pytest.approx(1, abs=0.4)
    assert_allclose([beam, same], music, rtol=0.01)
    assert scaled == pytest.approx(rigid)
    assert rigid > 3
