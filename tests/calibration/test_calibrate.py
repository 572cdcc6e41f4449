import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat

import arraysp as asp

CIRCLE = asp.uca(5, 0.4)
LINE = asp.ula(12, 0.5)


def off_by(rng, count, size=0.2, degrees=180):
    """Each channel's true gain."""
    return np.exp(
        size * rng.normal(size=count) + 1j * np.radians(degrees) * rng.uniform(-1, 1, count)
    )


def heard(array, azimuths, gains, rng, count=200, snr_db=20):
    sources = [asp.Source(azimuth=a, snr_db=snr_db) for a in azimuths]
    x = asp.simulate(array, sources, count, wavelength=1, rng=rng)
    return x.copy(data=x.values * np.asarray(gains)[:, None])


def split(array, gains, rng, count=200, snr_db=20):
    signal, *noise = rng.normal(size=(len(array) + 1, count, 2)).view(complex)[..., 0]
    values = gains[:, None] * (10 ** (snr_db / 20) * signal + noise)
    return asp.as_snapshots(values, array, wavelength=1)


def misses(factors, gains):
    """What is left of each channel's error, but for a common factor."""
    left = np.asarray(factors) * gains
    logs = np.log(left / left.mean(axis=0))
    return np.abs(logs - logs.mean(axis=0))


def rms(values):
    return np.sqrt(np.mean(np.abs(np.asarray(values)) ** 2))


@given(st.integers(0, 10**6), st.floats(-180, 180))
@settings(max_examples=10)
def test_a_splitter_capture_mends_five_arbitrary_phases(seed, azimuth):
    rng = np.random.default_rng(seed)
    gains = off_by(rng, 5)
    factors = asp.calibrate(split(CIRCLE, gains, rng), "common")
    x = asp.apply_gains(heard(CIRCLE, [azimuth], gains, rng), factors)
    found = asp.locate(x, n_sources=1).azimuth.item()
    assert abs((found - azimuth + 180) % 360 - 180) < 0.5


@pytest.mark.parametrize("mode", ["known", "common", "blind"])
def test_a_perfect_array_is_left_within_the_standard_error(mode, rng):
    ones, scores = np.ones(12), []
    for _ in range(5):
        x = (
            split(LINE, ones, rng, 40, 5)
            if mode == "common"
            else heard(LINE, [-20, 30], ones, rng, 40, 5)
        )
        sources = {"known": asp.scan_points(azimuth=[-20, 30]), "common": "common"}.get(mode)
        factors = asp.calibrate(x, sources)
        scores.append(abs(factors - 1) / factors.uncertainty)
    assert np.max(scores) < 1


def test_blind_gains_carry_over_to_the_other_half_of_mems128(outside_data):
    file = outside_data / "recordings/mems128/data_sfw.mat"
    values, array = loadmat(file)["data"], asp.read_geometry(file)
    x = asp.as_snapshots(values, array, frequency=1818.8477, speed=344)
    grid = asp.scan_grid(x=np.arange(-2, 0.6, 0.05), y=np.arange(-1.2, 0.1, 0.05), z=4.6)
    factors = asp.calibrate(x[:, :98], grid=grid)

    def unexplained_db(x):
        found = asp.locate(x, grid, n_sources=4)
        locations = np.column_stack([found.x, found.y, [4.6] * 4])
        distances = np.linalg.norm(array.values[:, None] - locations, axis=2)
        a = np.exp(-2j * np.pi * 1818.8477 / 344 * distances) / distances
        return 10 * np.log10(np.linalg.lstsq(a, x.values)[1].sum() / (abs(x.values) ** 2).sum())

    assert unexplained_db(x[:, 98:]) > -9.5
    assert unexplained_db(asp.apply_gains(x[:, 98:], factors)) < -12


@pytest.mark.parametrize(
    ("azimuths", "count", "snr_db"), [([20], 50, 10), ([-30, 25], 8, 25), ([-40, 5, 35], 100, 15)]
)
def test_known_sources_give_any_gains_with_an_honest_uncertainty(azimuths, count, snr_db, rng):
    errors, claimed = [], []
    for _ in range(6):
        gains = off_by(rng, 12)
        x = heard(LINE, azimuths, gains, rng, count, snr_db)
        factors = asp.calibrate(x, asp.scan_points(azimuth=azimuths))
        errors.append(misses(factors, gains))
        claimed.append(factors.uncertainty)
    assert 0.7 < rms(errors) / rms(claimed) < 1.4
    assert rms(errors) < 2 / np.sqrt(count * 10 ** (snr_db / 10))
    assert factors.unexplained_after_db < -snr_db + 1 < factors.unexplained_before_db


def test_several_captures_share_their_gains_in_any_form(rng):
    gains, azimuths = off_by(rng, 12), [-40, 0, 30]
    captures = [heard(LINE, [a], gains, rng, 4) for a in azimuths]
    each = asp.calibrate(captures, [asp.scan_points(azimuth=a) for a in azimuths])
    assert rms(misses(each, gains)) < 0.05
    matrices = [x.values @ x.values.conj().T / 4 for x in captures]
    covariances = [asp.as_covariance(K, LINE, wavelength=1, n_snapshots=4) for K in matrices]
    for x in (captures, xr.concat(captures, "take"), covariances):
        factors = asp.calibrate(x, asp.scan_points(azimuth=azimuths))
        np.testing.assert_allclose(factors, each, atol=1e-6)


def test_a_blind_fit_knows_all_but_a_phase_slope(rng):
    gains = off_by(rng, 12, 0.1, 15)
    factors = asp.calibrate(heard(LINE, [-25, 20], gains, rng))
    left, ramp = np.log(factors.values * gains), np.arange(12)
    left -= 1j * np.polyfit(ramp, left.imag, 1)[0] * ramp
    assert np.std(left) < 0.015
    assert factors.n_sources == 2
    assert "phase slope" in factors.notes


def late_waveforms(delays, sizes, band=None, seed=0, snr_db=15):
    source = asp.Source(azimuth=40, snr_db=snr_db, band=band)
    waves = asp.simulate_waveforms(
        asp.uca(5, 0.05), source, 1, sample_rate=16000, speed=343, rng=seed
    )
    turns = np.exp(-2j * np.pi * np.outer(delays, np.fft.rfftfreq(16000, 1 / 16000)))
    return waves.copy(data=np.fft.irfft(np.fft.rfft(waves.values) * turns) * np.c_[sizes])


DELAYS, SIZES = np.array([0, 130e-6, -400e-6, 20e-6, -5e-6]), np.array([1, 2, 0.5, -1, 1])


def test_waveforms_give_each_channels_delay_and_a_smooth_curve():
    x = asp.stft(late_waveforms(DELAYS, SIZES), fft_size=256, band=(300, 6000), speed=343)
    factors = asp.calibrate(x, asp.scan_points(azimuth=40))
    np.testing.assert_allclose(factors.delay, DELAYS, atol=1e-6)
    gains = SIZES[:, None] * np.exp(-2j * np.pi * np.outer(DELAYS, factors.frequency))
    one_bin = 1 / np.sqrt(x.sizes["snapshot"] * 10**1.5)
    assert rms(misses(factors, gains)) < one_bin / 2
    found = asp.locate(asp.apply_gains(x, factors), across_frequency=True)
    assert found.azimuth.values == pytest.approx([40], abs=0.2)


def test_bins_without_the_source_are_bridged_and_said_to_be_less_sure():
    waves = late_waveforms(DELAYS, SIZES, (1000, 4000))
    x = asp.stft(waves, fft_size=256, band=(300, 6000), speed=343)
    factors = asp.calibrate(x, asp.scan_points(azimuth=40))
    assert factors.band == pytest.approx([1000, 4000], abs=150)
    gains = SIZES[:, None] * np.exp(-2j * np.pi * np.outer(DELAYS, factors.frequency))
    assert misses(factors, gains).max() < 0.05
    sure, unsure = factors.uncertainty.sel(frequency=[2500, 6000]).mean("sensor")
    assert unsure > 2 * sure


@pytest.mark.parametrize("sources", [None, asp.scan_points(azimuth=40)])
def test_perfect_channels_get_no_delay(sources):
    waves = late_waveforms(np.zeros(5), np.ones(5))
    factors = asp.calibrate(asp.stft(waves, fft_size=64, band=(500, 4000), speed=343), sources)
    assert (abs(factors - 1) < factors.uncertainty).all()


def test_a_tone_between_two_bins_gives_one_factor_for_all(rng):
    array, gains, times = asp.uca(5, 0.1), off_by(rng, 5), np.arange(8000) / 8000
    leads = array.values[:, :2] @ [np.cos(0.7), np.sin(0.7)] / 343
    tone = (gains[:, None] * np.exp(2j * np.pi * 1011 * (times + leads[:, None]))).real
    waves = asp.as_waveforms(tone + 0.03 * rng.normal(size=tone.shape), array, sample_rate=8000)
    factors = asp.calibrate(asp.stft(waves, speed=343), asp.scan_points(azimuth=np.degrees(0.7)))
    assert misses(factors, gains[:, None]).max() < 0.01
    assert "delay" not in factors.coords


def test_frames_that_are_too_short_are_warned_of():
    x = asp.stft(late_waveforms(np.zeros(5), np.ones(5)), fft_size=16, speed=343)
    with pytest.warns(asp.ArraySPWarning, match="larger fft_size"):
        asp.calibrate(x, asp.scan_points(azimuth=40))


def test_a_blind_fit_of_faint_sources_changes_nothing(rng):
    x = heard(asp.ula(64), [20], off_by(rng, 64, 0.3, 40), rng, 10, -3)
    with pytest.warns(asp.ArraySPWarning, match="left at 1"):
        assert (asp.calibrate(x) == 1).all()


def test_dead_and_deaf_channels_are_named_and_left_alone(rng):
    gains = off_by(rng, 12)
    x = heard(LINE, [20], gains, rng)
    x[3], x[7] = 0, rng.normal(size=200)
    with pytest.warns(asp.ArraySPWarning) as caught:
        factors = asp.calibrate(x, asp.scan_points(azimuth=20))
    assert [str(w.message)[:9] for w in caught] == ["Channel 3", "Channel 7"]
    assert factors.values[[3, 7]].tolist() == [1, 1]
    assert misses(np.delete(factors.values, [3, 7]), np.delete(gains, [3, 7])).max() < 0.03


def test_a_source_that_was_not_given_is_warned_of(rng):
    x = heard(LINE, [20], np.ones(12), rng) + heard(LINE, [-30], np.ones(12), rng, snr_db=16)
    with pytest.warns(asp.ArraySPWarning, match="Another wave"):
        asp.calibrate(x, asp.scan_points(azimuth=20))


@pytest.mark.parametrize(
    ("azimuths", "arguments", "words"),
    [
        ([], {}, "found no source"),
        ([20], {"sources": "split"}, "must be scan_points"),
        ([20], {"sources": asp.scan_grid(azimuth=np.arange(90))}, "a region to search is grid="),
        ([20], {"sources": ["common", "common"]}, "1 captures and 2 entries"),
        ([20], {"sources": "common", "grid": asp.scan_grid(azimuth=[0, 1])}, "not both"),
    ],
)
def test_refusals(azimuths, arguments, words, rng):
    with pytest.raises(asp.ArraySPError, match=words):
        asp.calibrate(heard(LINE, azimuths, np.ones(12), rng), **arguments)


def test_a_blind_fit_warns_of_one_source_that_errors_have_split(rng):
    # These gains turn a wave from 0° into two, from 0° and 30°.
    x = heard(LINE, [0], 1 + 0.7 * 1j ** np.arange(12), rng)
    with pytest.warns(asp.ArraySPWarning, match="carry the same signal"):
        asp.calibrate(x)
    asp.calibrate(heard(LINE, [0, 30], np.ones(12), rng, count=3))  # Few snapshots are no sign.
