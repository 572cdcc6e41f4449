import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import arraysp as asp
from arraysp.signals.frames.framing import Framing
from arraysp.signals.frames.overlap import effective_snapshots
from arraysp.signals.frames.stft import FrontEnd
from arraysp.signals.waveforms import Stream

ARRAY = asp.ula(4, 0.04)
GRID = asp.scan_grid(azimuth=np.arange(-90, 90.1, 0.5))


def noise(samples, seed=0, array=ARRAY):
    values = np.random.default_rng(seed).normal(size=(len(array), samples))
    return asp.as_waveforms(values, array, sample_rate=8000)


@pytest.mark.parametrize("window", [None, "blackman", ("kaiser", 6)])
def test_it_equals_scipys_transform(window):
    waveforms = noise(1000)
    x = asp.stft(waveforms, band=(500, 3000), fft_size=64, window=window, overlap=0.75)
    frequencies, _, expected = scipy.signal.spectrogram(
        waveforms.values, 8000, window or "hann", 64, 48, mode="complex"
    )
    keep = (frequencies >= 500) & (frequencies <= 3000)
    assert_allclose(x["frequency"], frequencies[keep])
    assert_allclose(x.transpose("sensor", ...), expected[:, keep] * np.sqrt(8000), atol=1e-12)


def test_a_lone_frame_has_no_window():
    waveforms = noise(128)
    assert_allclose(
        asp.stft(waveforms, fft_size=128)[:, :, 0].T, np.fft.rfft(waveforms)[:, 1:64] / 128**0.5
    )


@pytest.mark.parametrize("overlap", [0, 0.5, 0.85])
def test_the_effective_number_of_frames_gives_the_variance_of_a_power(overlap):
    x = asp.stft(noise(1024, array=asp.ula(200)), band=(300, 3700), fft_size=128, overlap=overlap)
    power = (abs(x) ** 2).mean("snapshot")
    assert power.mean() == pytest.approx(1, rel=0.02)
    assert 1 / power.var() == pytest.approx(effective_snapshots(x), rel=0.08)


def test_frames_that_no_longer_overlap_count_in_full():
    assert effective_snapshots(asp.stft(noise(2048), fft_size=128)[:, :, ::2]) == 16


def test_whole_sample_delays_give_their_direction(rng):
    signal = rng.normal(size=8010)
    # Each sensor further along +y hears the wave one sample sooner: sin(azimuth) = 160/8000/0.04.
    samples = np.column_stack([signal[k : 8000 + k] for k in range(4)])
    x = asp.stft(asp.as_waveforms(samples, ARRAY, sample_rate=8000), speed=160, band=(300, 1900))
    peak = asp.find_peaks(asp.wideband(asp.conventional, x, GRID), 1)
    assert peak["azimuth"] == pytest.approx(30, abs=0.1)


def test_simulated_delays_are_true_delays():
    source = asp.Source(azimuth=30)
    values = asp.simulate_waveforms(
        ARRAY, source, 0.2, sample_rate=8000, speed=160, noise=False, rng=0
    ).values
    assert_allclose(values[3, :-3], values[0, 3:], atol=1e-4)
    assert values.var() == pytest.approx(1, rel=0.1)


def test_baseband_samples_are_placed_about_their_centre_frequency():
    phases = np.exp(2j * np.pi * np.arange(4) * 0.04 * 0.5 * 3500 / 343)
    tone = np.outer(phases, np.exp(-2j * np.pi * 500 * np.arange(512) / 8000))
    waveforms = asp.as_waveforms(tone, ARRAY, sample_rate=8000, centre_frequency=4000)
    spectra = asp.conventional(asp.stft(waveforms, speed=343, band=(3000, 4200), fft_size=64), GRID)
    assert spectra.max("azimuth").idxmax() == 3500
    assert spectra.sel(frequency=3500).idxmax() == 30


def test_channels_gains_and_unsigned_samples():
    samples = np.arange(128, 188, dtype=np.uint8).reshape(10, 6)
    waveforms = asp.as_waveforms(
        samples, ARRAY, sample_rate=1, channels=[5, 0, 1, 2], gains=[2, 1, 1, 1]
    )
    assert_allclose(waveforms[:, 0], [10, 0, 1, 2])


def test_a_segment_equals_its_own_stretch_and_bad_ones_are_marked():
    waveforms = noise(8000)
    waveforms[:, 2000:4000] = 3.3
    waveforms[2, 7000] = np.nan
    with pytest.warns(asp.ArraySPWarning, match="channel 2, sample 7000"):
        x = asp.stft(waveforms, speed=343, fft_size=64, segment=0.25)
    assert [status[:6] for status in x["status"].values] == ["ok", "silent", "ok", "broken"]
    assert_allclose(x["time"], [0.125, 0.375, 0.625, 0.875])
    assert_allclose(x[2], asp.stft(waveforms, fft_size=64, start=0.5, duration=0.25))
    with pytest.warns(asp.ArraySPWarning, match="all zero"):
        spectra = asp.wideband(asp.randomized_capon, x, GRID)
    assert spectra.isnull().all("azimuth").values.tolist() == [False, True, False, True]


def test_a_long_stream_condenses_to_the_covariance_of_its_snapshots(monkeypatch):
    monkeypatch.setattr("arraysp.signals.frames.stft._BLOCK_VALUES", 2000)
    waveforms = noise(5000)
    stream = Stream.of(waveforms)
    front_end = FrontEnd(stream, Framing.plan(stream, len(stream), speed=343, fft_size=64))
    K = front_end.condensed(lambda blocks, count: blocks)
    x = asp.stft(waveforms, speed=343, fft_size=64)
    assert "other_sensor" in K.dims
    assert_allclose(asp.capon(K, GRID, unbiased=True), asp.capon(x, GRID, unbiased=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (1000, 5000)}, "Nyquist"),
        ({"band": (3000, 1000)}, "lower one first"),
        ({"band": (1010, 1020), "fft_size": 64}, "holds no FFT bin"),
        ({"fft_size": 10**9}, "1000 samples at hand"),
        ({"window": "hnan"}, "window='hnan'"),
        ({"overlap": 50}, "overlap=50"),
        ({"start": 2}, "lasts 0.125 s"),
        ({"segment": 1}, "segment=1"),
        ({"segment_step": 0.01}, "needs segment"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(asp.ArraySPError, match=message):
        asp.stft(noise(1000), **options)
