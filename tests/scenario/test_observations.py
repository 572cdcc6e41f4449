"""Recordings that the tests write themselves, through whole scenarios."""

import numpy as np
import pytest
import scipy.io
import soundfile
from numpy.testing import assert_allclose

import arraysp as asp

LINE, RING = asp.ula(8), asp.uca(6, 0.06)
X = asp.simulate(LINE, asp.Source(azimuth=25, snr_db=15), 20, wavelength=1, rng=0)
K = X.values @ X.values.conj().T / 20
GRID = asp.scan_grid(azimuth=np.arange(-90, 91))


@pytest.fixture
def narrowband(tmp_path):
    def run(values, **keys):
        np.save(tmp_path / "data.npy", values)
        return asp.run_scenario(
            {
                "array": {"kind": "ula", "sensors": 8},
                "wave": {"wavelength": 1},
                "recording": {"file": str(tmp_path / "data.npy"), **keys},
                "scan": {"azimuth": {"start": -90, "stop": 90, "step": 1}},
                "methods": [{"kind": "randomized_capon", "L": 4}],
            }
        )

    return run


@pytest.mark.parametrize(
    ("values", "keys", "expected"),
    [
        (X.values, {}, X),
        (X.values.T, {}, X),
        (X.values.conj(), {"conjugate": True}, X),
        (X.values, {"snapshots": 5, "first_snapshot": 3}, X[:, 3:8]),
        (X.values, {"exclude": [1, 7]}, X.drop_sel(sensor=[1, 7])),
        (X.values, {"channels": [0, 1, 2, 4, 5]}, X.sel(sensor=[0, 1, 2, 4, 5])),
        (np.vstack([X.values[::-1], X.values[:2]]), {"channels": list(range(7, -1, -1))}, X),
        (X.values / np.arange(1, 9)[:, None], {"gains": list(range(1, 9))}, X),
        (K, {}, X),
        (K.conj(), {"conjugate": True, "exclude": [2]}, X.drop_sel(sensor=2)),
        (K / np.outer(np.arange(1, 9), np.arange(1, 9)), {"gains": list(range(1, 9))}, X),
        (np.kron(K, [[0.25, 0.1], [0.1, 0.75]]), {"polarizations": 2}, X),
    ],
)
def test_each_key_gives_what_the_library_gives(narrowband, values, keys, expected):
    assert_allclose(narrowband(values, **keys)["power"][0], asp.randomized_capon(expected, GRID, 4))


def test_the_content_and_a_square_files_orientation_are_reported(narrowband):
    assert "as covariance (inferred" in narrowband(K).attrs["notes"]
    assert "rows are taken as channels" in narrowband(X.values[:, :8]).attrs["notes"]
    with pytest.warns(asp.ArraySPWarning, match="real.*waveforms"):
        narrowband(X.values.real)


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        (X.values[:7], {}, "7 channels but the array has 8 sensors.*`channels`"),
        (X.values, {"snapshots": 21}, "only 20 snapshots"),
        (X.values, {"exclude": [8]}, "sensor 8.*0 to 7"),
        (X.values, {"channels": [0, 9]}, "names 9"),
        (X.values, {"gains": [1, 2]}, "gains holds 2"),
        (X.values, {"content": "covariance"}, "must be square"),
        (X.values.real, {"band": [1, 2]}, "speed alone"),
        (K, {"start": 1}, "start cannot apply to covariance"),
        (
            np.where(np.arange(20) == 5, np.inf, X.values),
            {},
            "infinite value at channel 0, sample 5",
        ),
        (0 * X.values, {}, "Every sample is zero"),
    ],
)
def test_a_recording_that_does_not_fit_is_named(narrowband, values, keys, message):
    with pytest.raises(asp.ArraySPError, match=message):
        narrowband(values, **keys)


def test_narrowband_samples_are_cut_into_segments_too(narrowband):
    result = narrowband(X.values, sample_rate=10, segment=1, segment_step=0.5)
    assert_allclose(result["time"], [0.5, 1, 1.5])
    assert_allclose(result["power"][0, 1], asp.randomized_capon(X[:, 5:15], GRID, 4))


def test_paths_are_relative_to_the_scenario_file(tmp_path):
    folder = tmp_path / "take [1] é"
    folder.mkdir()
    scipy.io.savemat(folder / "take.mat", {"data": X.values, "other": X.values[::-1]})
    np.savetxt(folder / "mics.csv", LINE.values, delimiter=",", header="x,y,z", comments="")
    (folder / "take.toml").write_text(
        'array.file = "mics.csv"\nwave.wavelength = 1\n'
        'recording = {file = "take.mat", variable = "data"}'
    )
    assert_allclose(asp.run_scenario(folder / "take.toml")["peak_azimuth"], [[25]] * 2, atol=0.3)


def speech(duration=1.0):
    source = asp.Source(azimuth=120, snr_db=10)
    waveforms = asp.simulate_waveforms(RING, source, duration, sample_rate=8000, speed=343, rng=0)
    return waveforms.values.T / 20


def run_waveforms(file, methods=({"kind": "randomized_capon"},), **keys):
    return asp.run_scenario(
        {
            "array": {"positions": RING.values.tolist()},
            "wave": {"speed": 343},
            "recording": {"file": str(file), "band": [500, 2500], "fft_size": 128, **keys},
            "scan": {"azimuth": {"start": 0, "stop": 360, "step": 2}, "peaks": 1},
            "methods": list(methods),
        }
    )


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "FLOAT"])
def test_audio_of_any_sample_type_gives_the_same_source(subtype, tmp_path):
    soundfile.write(tmp_path / "a.wav", speech(), 8000, subtype)
    result = run_waveforms(tmp_path / "a.wav")
    assert result["peak_azimuth"].item() == pytest.approx(120, abs=0.5)
    assert result["peak_level"].item() == pytest.approx(10 / 400, rel=0.1)


def test_reading_a_stretch_gives_the_librarys_map(tmp_path):
    soundfile.write(tmp_path / "a.flac", speech(), 8000)
    result = run_waveforms(tmp_path / "a.flac", start=0.2, duration=0.3, combine="power")
    waveforms = asp.read_waveforms(tmp_path / "a.flac", RING, start=0.2, duration=0.3)
    x = asp.stft(waveforms, speed=343, band=(500, 2500), fft_size=128)
    grid = asp.scan_grid(azimuth=result["azimuth"])
    assert_allclose(
        result["power"][0], asp.wideband(asp.randomized_capon, x, grid, combine="power")
    )


def test_silent_broken_and_failing_segments_are_marked_and_the_rest_goes_on(tmp_path):
    samples = speech(4)
    samples[800:1600] = 0
    samples[2500, 3] = np.nan
    samples[28000:28800, 1] = samples[28000:28800, 0]
    soundfile.write(tmp_path / "a.wav", samples, 8000, "FLOAT")
    with pytest.warns(asp.ArraySPWarning, match="3 of 40 segments"):
        result = run_waveforms(tmp_path / "a.wav", [{"kind": "capon"}], segment=0.1)
    status = result["status"].values
    marked = {k: status[k].split(":")[0] for k in np.flatnonzero(status != "ok")}
    assert marked == {1: "silent", 3: "broken", 35: "failed"}
    assert_allclose(result["peak_azimuth"][0, :, 0], np.where(status == "ok", 120, np.nan), atol=3)


def test_a_method_that_fails_on_every_segment_is_an_error(tmp_path):
    soundfile.write(tmp_path / "a.wav", speech(), 8000)
    for duration in (0.1, 1):
        with pytest.raises(asp.ArraySPError, match="singular"):
            run_waveforms(tmp_path / "a.wav", [{"kind": "capon"}], segment=0.03, duration=duration)


def test_channels_are_matched_to_sensors_by_name(tmp_path):
    names, order = np.array(list("abcdef")), [3, 0, 5, 1, 4, 2]
    header = ",".join(names[order])
    np.savetxt(tmp_path / "a.csv", speech(0.2)[:, order], delimiter=",", header=header, comments="")
    array = asp.sensor_array(RING.values, labels=names)
    assert_allclose(asp.read_waveforms(tmp_path / "a.csv", array, sample_rate=8000).T, speech(0.2))
    larger = asp.sensor_array([*RING.values, [0, 0, 1]], labels=[*names, "spare"])
    with pytest.warns(asp.ArraySPWarning, match="no channel.*spare"):
        assert len(asp.read_waveforms(tmp_path / "a.csv", larger, sample_rate=8000)) == 6
