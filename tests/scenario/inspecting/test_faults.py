import numpy as np
import pytest
import soundfile

from arraysp.geometry.arrays import sensor_array, ula
from arraysp.io.recording import open_recording
from arraysp.scenario.inspecting import faults as diagnosis
from arraysp.scenario.inspecting.faults import diagnose_geometry, diagnose_recording


def findings(path):
    with open_recording(path) as recording:
        return diagnose_recording(recording)


@pytest.mark.parametrize("block", [2**20, 9000])
def test_each_fault_names_its_channel(tmp_path, rng, monkeypatch, block):
    monkeypatch.setattr(diagnosis, "_BLOCK_VALUES", block)
    x = rng.normal(size=(9, 4000))
    x[1], x[2], x[3], x[4], x[5] = 0, 0.3, 1e-5 * x[3], x[4].clip(-2, 2), x[0]
    x[6, 1500:2500] = np.nan
    np.save(tmp_path / "x.npy", x)
    assert findings(tmp_path / "x.npy") == [
        "Dead (all zero): channel 1.",
        "Constant, so probably dead: channel 2.",
        "Over 60 dB weaker than most: channel 3.",
        f"Clipped: channel 4 in {(abs(x[4]) == 2).sum()} of 4,000 samples.",
        "Duplicates, identical in every sample: channels 0, 5.",
        "NaN, infinite or missing samples (gaps): channel 6 has 1,000 from sample 1,500.",
    ]


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "FLOAT"])
def test_loud_tones_and_quiet_noise_are_not_clipping(tmp_path, rng, subtype):
    t = np.arange(16000) / 16000
    tones = [a * np.sin(2 * np.pi * f * t) for a, f in [(1, 1000), (0.995, 440), (0.5, 20)]]
    overdriven = (1.5 * tones[0]).clip(-1, 1)
    x = np.array([*tones, rng.normal(size=len(t)) / 200, overdriven])
    soundfile.write(tmp_path / "x.wav", x.T, 16000, subtype)
    assert findings(tmp_path / "x.wav") == ["Clipped: channel 4 in 10,000 of 16,000 samples."]


def test_geometry():
    assert diagnose_geometry(ula(8, 0.5)) == []
    assert diagnose_geometry(sensor_array([0, 1, 2, 1, 0, 1])) == [
        "Coincident sensors, at the same position: (0, 4), (1, 3, 5)."
    ]
