"""From a user's captures, through the file of gains, to a direction."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

import arraysp as asp

ANGLES = np.radians(72 * np.arange(5))
CIRCLE = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
GAINS = np.array([1, 1.3, 0.7, 1.1, 0.9]) * np.exp(1j * np.radians([0, 170, -100, 60, -150]))
DELAYS, SIZES = np.array([0, 130, -250, 20, -5]) * 1e-6, np.array([1, 2, 0.5, -1, 1])
RADIO = ["--array", "ring.csv", "--wavelength", 0.125]
SOUND = ["--array", "ring.csv", "--speed", 343, "--band", 500, 3000]


@pytest.fixture(autouse=True)
def geometry(cli):
    rows = [f"m{k},{x:.6f},{y:.6f}" for k, (x, y) in enumerate(0.05 * CIRCLE)]
    Path("ring.csv").write_text("\n".join(["name,x,y", *rows]))


def leads(azimuth):
    """Metres by which each sensor is nearer the source. None is a splitter."""
    return np.zeros(5) if azimuth is None else 0.05 * np.cos(ANGLES - np.radians(azimuth))


def save_iq(name, azimuth, rng, gains=GAINS, conjugate=False):
    signal, *noise = rng.normal(size=(6, 300, 2)).view(complex)[..., 0]
    values = gains[:, None] * (
        10 * np.c_[np.exp(2j * np.pi * leads(azimuth) / 0.125)] * signal + noise
    )
    np.save(name, values.conj() if conjugate else values)


def sound(azimuth, rng):
    turns = np.outer(DELAYS - leads(azimuth) / 343, np.fft.rfftfreq(4000, 1 / 8000))
    waves = np.fft.irfft(np.fft.rfft(rng.normal(size=4000)) * np.exp(-2j * np.pi * turns))
    return 0.05 * SIZES * (waves + 0.1 * rng.normal(size=waves.shape)).T


def direction(cli, *arguments):
    result = cli("doa", *arguments, "--method", "locate", "--azimuth", "0:360:2", "--json")
    return json.loads(result.stdout)["methods"][0]["peaks"][0]["azimuth"]


@pytest.mark.parametrize("flags", [[], ["--conjugate"]])
def test_a_splitter_capture_of_five_arbitrary_phases(cli, rng, flags):
    save_iq("split.npy", None, rng, conjugate=bool(flags))
    save_iq("take.npy", 200, rng, conjugate=bool(flags))
    result = cli("calibrate", "split.npy", *RADIO, *flags, "--common", "-o", "gains.csv")
    assert "behind the splitter" in result.stdout
    assert not result.stderr
    assert Path("gains.png").read_bytes().startswith(b"\x89PNG")
    found = direction(cli, "take.npy", *RADIO, *flags, "--gains", "gains.csv")
    assert found == pytest.approx(200, abs=0.5)


def test_two_wav_captures_give_the_delays_and_mend_a_third(cli, rng):
    for azimuth in (20, 140, 250):
        soundfile.write(f"{azimuth}.wav", sound(azimuth, rng), 8000)
    sources = ["--source", "azimuth=20", "--source", "azimuth=140"]
    result = cli("calibrate", "20.wav", "140.wav", *SOUND, *sources, "-o", "out", "--json")
    (method,) = json.loads(result.stdout)["methods"]
    assert [row["delay_s"] for row in method["channels"]] == pytest.approx(DELAYS, abs=2e-6)
    assert method["unexplained_after_db"] < -18 < -6 < method["unexplained_before_db"]
    found = direction(cli, "250.wav", *SOUND, "--gains", "out/gains.csv")
    assert found == pytest.approx(250, abs=0.5)
    again = asp.run_scenario("out/scenario.toml")["gain"]
    np.testing.assert_allclose(asp.read_gains("out/gains.csv"), again)


def test_a_file_for_each_channel_is_one_capture(cli, rng):
    for number, channel in enumerate(sound(None, rng).T):
        soundfile.write(f"m{number}.wav", channel, 8000)
    files = [f"m{number}.wav" for number in range(5)]
    cli("calibrate", *files, *SOUND, "--common", "--exclude", "m2", "-o", "gains.csv")
    sizes = abs(asp.read_gains("gains.csv")).mean(axis=1) * abs(SIZES[[0, 1, 3, 4]])
    assert np.ptp(sizes) < 0.02


def test_gains_that_were_given_are_part_of_the_new_ones(cli, rng):
    antennas = np.exp(1j * np.radians([10, -15, 0, 20, 5]))
    save_iq("split.npy", None, rng)
    save_iq("beacon.npy", 30, rng, GAINS * antennas)
    cli("calibrate", "split.npy", *RADIO, "--common", "-o", "first.csv")
    options = ["--gains", "first.csv", "--source", "azimuth=30", "-o", "both.csv"]
    cli("calibrate", "beacon.npy", *RADIO, *options)
    left = asp.read_gains("both.csv") * GAINS * antennas
    assert np.std(left) < 0.02 * abs(left.mean())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--common --source azimuth=3", "not both"),
        ("--source azimut=3", "azimuth"),
        ("--source 20", "must name each axis"),
        ("--source azimuth=3 --source x=1", "given alike"),
        ("--common --azimuth 0:90:1", "blind fit"),
        ("--common -o gains.xlsx", "name the file .csv"),
        ("--common -o ring.csv", "ring.csv"),
    ],
)
def test_bad_options_write_nothing(cli, rng, options, words):
    save_iq("take.npy", 20, rng)
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert words in cli("calibrate", "take.npy", *RADIO, *options.split(), code=2).stderr
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_a_study_scores_the_error_that_is_left():
    errors = {"gain": 0.1, "phase": np.degrees(0.1)}
    result = asp.run_scenario(
        {
            "task": "calibration",
            "array": {"kind": "ula", "sensors": 16, "spacing": 0.5},
            "wave": {"wavelength": 1},
            "simulation": {
                "snapshots": 10,
                "sources": [{"azimuth": 9, "snr_db": 30}],
                "errors": errors,
            },
            "calibration": {"sources": [{"azimuth": 9}]},
            "study": {"trials": 8},
        },
        jobs=1,
    )
    # In percent: the two errors together, and then 1/√(N · SNR).
    assert result["gain_error"].values == pytest.approx([14, 1], rel=0.2)
    assert result["uncertainty"].sel(algorithm="calibrated") == pytest.approx(1, rel=0.2)
