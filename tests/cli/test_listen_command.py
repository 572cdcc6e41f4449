import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import soundfile

import arraysp as asp

LINE = ("--array", "line.csv", "--look", "azimuth=0")


@pytest.fixture
def wave(cli, rng):
    np.savetxt("line.csv", asp.ula(3, 0.05).values, delimiter=",")
    return rng.uniform(-0.5, 0.5, 900)


def test_each_look_gets_a_file_as_long_as_the_stretch_with_the_repairs_made(cli, wave):
    soundfile.write("take.wav", np.c_[wave, -wave, wave], 8000, "FLOAT")
    more = ("--look", "azimuth=60", "--method", "das", "--reverse", 1, "--start", 0.01, "-o", "out")
    report = json.loads(cli("listen", "take.wav", *LINE, *more, "--json").stdout)
    first, second = report["methods"][0]["talkers"]
    heard, rate = soundfile.read(Path("out", first["file"]))
    assert (rate, second["file"], second["azimuth"]) == (8000, "talker_1.wav", 60)
    assert np.allclose(heard, wave[80:], atol=1e-6)
    assert first["rms_db"] == pytest.approx(10 * np.log10(np.mean(heard**2)), abs=0.01)
    assert "waveform" not in asp.read_result("out/result.nc")


def test_loud_baseband_samples_are_scaled_into_two_channels(cli, wave):
    samples = 1e4 * (wave + 1j * wave[::-1])
    np.save("take.npy", np.tile(samples, (3, 1)))
    more = ("--frequency", 3e9, "--sample-rate", 2000.5, "-o", "out")
    assert "cannot state 2000.5" in cli("listen", "take.npy", *LINE, *more).stderr
    heard, gain = soundfile.read("out/talker_0.wav")[0], asp.read_result("out/result.nc").wav_gain
    assert 0.7 < np.abs(heard).max() < 1
    assert np.allclose(heard @ [1, 1j], gain * samples, atol=1e-6)


def test_a_scenario_returns_the_waveforms(wave):
    np.save("take.npy", np.tile(wave, (3, 1)))
    scenario = {
        "task": "listening",
        "array": {"file": "line.csv"},
        "recording": {"file": "take.npy", "sample_rate": 20},
        "listening": {"looks": [{"azimuth": 0, "slowness": 1e-3}, {"slowness": 0}]},
    }
    result = pickle.loads(pickle.dumps(asp.run_scenario(scenario)))
    for index in (np.s_[1, 5:90:3], np.s_[1, ::-2], np.s_[1, -1], np.s_[1, [7, 3]]):
        assert np.allclose(result["waveform"][index], wave[index[1]], atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--look", "x=1"), "given alike"),
        (("--look", "azimut=1"), "azimuth"),
        (("--method", "superdirective,L=2"), "min_white_noise_gain_db"),
        (("--combine", "phat"), "combine cannot apply"),
        (("--frequency", 1000), "real"),
    ],
)
def test_bad_input_writes_nothing(cli, wave, options, message):
    soundfile.write("take.wav", np.c_[wave, wave, wave], 8000)
    assert message in cli("listen", "take.wav", *LINE, *options, "-o", "out", code=2).stderr
    assert not Path("out").exists()


def test_noise_gives_a_warning_and_no_wav_file(cli, wave, rng):
    soundfile.write("take.wav", rng.uniform(-0.1, 0.1, (4000, 3)), 8000)
    assert "No talker was found" in cli("listen", "take.wav", *LINE[:2], "-o", "out").stderr
    assert not [*Path("out").glob("*.wav")]


def test_a_users_own_file_is_not_replaced(cli, wave):
    soundfile.write("talker_0.wav", np.c_[wave, wave, wave], 8000)
    cli("listen", "talker_0.wav", *LINE, "-o", ".", code=2)
    assert soundfile.info("talker_0.wav").channels == 3
