import csv
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import arraysp as asp
from arraysp import plot_pattern
from arraysp.beamforming.output import beam_pattern, output_sinr
from arraysp.beamforming.weights import conventional_weights, mvdr_weights
from arraysp.io.saving.destination import write_files
from arraysp.plot.result import plot_result
from arraysp.scenario.outputs import output_files, result_summary
from arraysp.scenario.runner import run_scenario

NULLS = Path(__file__).parents[3] / "scenarios" / "beamformer_nulls.toml"
SIGNAL, JAMMER = {"azimuth": 5.0, "snr_db": 10}, {"azimuth": 40.0, "snr_db": 30}
TABLE = {
    "task": "beamforming",
    "array": {"kind": "ula", "sensors": 6},
    "wave": {"wavelength": 1.0},
    "simulation": {"snapshots": 12, "sources": [JAMMER, SIGNAL]},
    "beam": {"look": {"azimuth": 5.0}},
    "methods": [{"kind": "mvdr_weights"}],
}


def saved(result, folder):
    files = {folder / name: content for name, content in output_files(result, "svg").items()}
    write_files(files)
    return all(path.exists() for path in files)


def test_the_shipped_scenario_nulls_its_jammers(tmp_path):
    result = run_scenario(NULLS)
    conventional, randomized, lcmv = result_summary(result)["methods"]
    assert conventional["sinr_loss_db"] < -20
    assert -2 < min(randomized["sinr_loss_db"], lcmv["sinr_loss_db"]) < 0
    assert conventional["white_noise_gain_db"] == pytest.approx(10 * np.log10(24))
    assert randomized["L"] > 3
    assert result["pattern"].sel({"algorithm": "lcmv_weights", "azimuth": -12}) < 1e-25
    assert saved(result, tmp_path)
    stored = xr.load_dataset(tmp_path / "result.nc", engine="h5netcdf")
    np.testing.assert_array_equal(stored["weights"], result["weights"])
    rows = csv.DictReader((tmp_path / "weights.csv").read_text().splitlines())
    written = [complex(float(row["real"]), float(row["imag"])) for row in rows]
    np.testing.assert_array_equal(written, result["weights"].values.ravel())


@pytest.mark.filterwarnings("ignore:.*appears to cancel")  # With the signal present, it does.
@pytest.mark.parametrize("training", ["signal_free", "signal_present"])
def test_the_sinr_is_that_of_the_true_array(training):
    result = run_scenario(TABLE, {"beam.training": training, "simulation.errors.gain": 0.1})
    array, signal, jammer = asp.ula(6), asp.Source(**SIGNAL), asp.Source(**JAMMER)
    options = {"wavelength": 1, "errors": asp.ArrayErrors(gain=0.1), "rng": 0}
    heard = [jammer, signal] if training == "signal_present" else [jammer]
    weights = mvdr_weights(asp.simulate(array, heard, 12, **options), asp.scan_grid(azimuth=5))
    wanted = asp.true_covariance(array, signal, noise=False, **options)
    rest = asp.true_covariance(array, jammer, **options)
    sinr = output_sinr(weights, wanted, rest)
    optimum = np.trace(np.linalg.solve(rest.values, wanted.values)).real
    np.testing.assert_allclose(result["weights"][0], weights)
    assert result["sinr_db"].item() == pytest.approx(10 * np.log10(sinr))
    assert result["sinr_loss_db"].item() == pytest.approx(10 * np.log10(sinr / optimum))


def test_with_no_source_in_the_beam_all_interfere():
    result = run_scenario(TABLE, {"beam.look.azimuth": -30, "simulation.snapshots": 2000})
    assert result["interferer_azimuth"].values.tolist() == [40, 5]
    assert -0.1 < result["sinr_loss_db"].item() < 0


def test_a_study_of_sample_mvdr_follows_reed_mallett_brennan():
    study = {"trials": 200, "confidence": 0.999, "sweep": {"simulation.snapshots": [6, 18]}}
    result = run_scenario(TABLE | {"study": study}, jobs=1).isel(algorithm=0)
    count = result["simulation.snapshots"]
    expected = 10 * np.log10((count - 6 + 2) / (count + 1))
    assert (
        (result["sinr_loss_db_low"] < expected) & (expected < result["sinr_loss_db_high"])
    ).all()
    np.testing.assert_allclose(result["sinr_db"] - result["sinr_db_bound"], result["sinr_loss_db"])


def test_a_recording_gives_the_beams_output(tmp_path):
    x = asp.simulate(asp.ula(6), asp.Source(**JAMMER), 20, wavelength=1, rng=0)
    np.save(tmp_path / "take.npy", x.values)
    recording = {"file": str(tmp_path / "take.npy"), "exclude": [2]}
    result = run_scenario(TABLE, {"simulation": None, "recording": recording})
    assert "sinr_db" not in result
    expected = result["weights"].values.conj() @ x.drop_sel(sensor=2).values
    np.testing.assert_allclose(result["output"], expected, atol=1e-10)


def test_waveforms_get_weights_for_each_bin(tmp_path):
    timed = {"duration": 0.2, "sample_rate": 8000, "band": [1500, 3000], "fft_size": 64}
    changes = {"simulation": timed | {"sources": [JAMMER, SIGNAL]}, "wave": {"speed": 3000}}
    result = run_scenario(TABLE, changes)
    assert result["weights"].dims == ("algorithm", "frequency", "sensor")
    assert result["pattern"].sel(azimuth=5).item() == pytest.approx(1)
    assert result["pattern"].sel(azimuth=40).item() < 1e-3
    assert saved(result, tmp_path)


def test_fixed_beams_are_those_of_the_library(tmp_path):
    methods = [
        {"kind": "conventional_weights", "taper": ["chebwin", 30], "phase_bits": 3},
        {"kind": "null_weights", "constraints": [{"azimuth": 40}], "taper": "hamming"},
        {"kind": "superdirective_weights", "min_white_noise_gain_db": 0},
        {"kind": "difference_weights", "shape": "linear"},
    ]
    result = run_scenario(TABLE | {"methods": methods})
    look = asp.scan_grid(azimuth=5)
    w = conventional_weights(asp.ula(6), look, taper=("chebwin", 30), wavelength=1)
    np.testing.assert_allclose(result["weights"][0], asp.quantize_phases(w, 3))
    assert result["pattern"][1].sel(azimuth=40) < 1e-20
    assert result["pattern"][3].sel(azimuth=5) < 1e-20
    assert saved(result, tmp_path)


def test_a_pattern_over_two_axes_is_a_map():
    scan = {"azimuth": [0, 5, 40, 90], "elevation": [0, 30, 60]}
    result = run_scenario(
        TABLE, {"array": {"kind": "uca", "sensors": 6, "radius": 0.5}, "scan": scan}
    )
    pattern = plot_result(result).axes[0]
    bar = pattern.collections[0].colorbar.ax
    assert (pattern.get_ylabel(), bar.get_ylabel()) == ("Elevation (°)", "Gain (dB)")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"beam.target": 2}, "must be under 2"),
        ({"beam": {}, "simulation.sources": []}, "beam.look is missing"),
        ({"beam.look.azimut": 1}, "beam.look.azimut: unknown key. Did you mean 'azimuth'"),
        ({"beam.look.x": 1}, "are no direction or position"),
        ({"methods.0.gains": 0.5}, "go with .lcmv_weights"),
        ({"methods.0.kind": "null_weights"}, "constraints is missing"),
        ({"methods.0.loading": "yes"}, "loading"),
        ({"simulation.snapshots": 3}, "methods.0 .mvdr_weights.: The covariance is singular"),
        ({"simulation.noise": False, "study": {}}, "with noise"),
    ],
)
def test_a_bad_scenario_is_refused(changes, message):
    with pytest.raises(asp.ArraySPError, match=message):
        run_scenario(TABLE, changes)


def test_plot_pattern_draws_a_line_in_decibels_for_each_look():
    x = asp.simulate(asp.ula(6), [], 3, wavelength=1, rng=0)
    weights = conventional_weights(x, asp.scan_grid(azimuth=[0, 30]))
    pattern = beam_pattern(weights, asp.scan_grid(azimuth=np.arange(-89.5, 90)))
    ax = plot_pattern(pattern, ax=Figure().add_subplot())
    np.testing.assert_allclose(ax.lines[1].get_ydata(), 10 * np.log10(pattern[1]))
    assert ax.get_legend().get_texts()[1].get_text() == "look_azimuth = 30.0"
    with pytest.raises(asp.ArraySPError, match="beam_pattern"):
        plot_pattern(weights, ax=ax)


def test_a_recording_may_be_trained_on_another_or_on_its_own_start(tmp_path):
    quiet = asp.simulate(asp.ula(6), asp.Source(**JAMMER), 20, wavelength=1, rng=0)
    sources = [asp.Source(**JAMMER), asp.Source(azimuth=7, snr_db=20)]
    x = asp.simulate(asp.ula(6), sources, 30, wavelength=1, rng=1)
    np.save(tmp_path / "quiet.npy", quiet.values)
    np.save(tmp_path / "take.npy", np.hstack([quiet, x]))
    recording = {"file": str(tmp_path / "take.npy"), "exclude": [2], "first_snapshot": 20}
    w = mvdr_weights(quiet.drop_sel(sensor=2), asp.scan_grid(azimuth=5))
    for training in ({"file": str(tmp_path / "quiet.npy")}, {"snapshots": 20}):
        changes = {"simulation": None, "recording": recording, "training": training}
        result = run_scenario(TABLE, changes)
        np.testing.assert_allclose(result["output"][0], asp.apply_weights(w, x.drop_sel(sensor=2)))
    with pytest.raises(asp.ArraySPError, match="beam.training instead"):
        run_scenario(TABLE, {"training": training})


def test_training_waveforms_take_the_recordings_bins(tmp_path):
    options = {"sample_rate": 8000, "speed": 3000, "rng": 0}
    for name, seconds in (("take", 0.03), ("quiet", 1)):
        waveforms = asp.simulate_waveforms(asp.ula(6), asp.Source(**JAMMER), seconds, **options)
        np.save(tmp_path / f"{name}.npy", waveforms.values)
    changes = {"simulation": None, "wave": {"speed": 3000}}
    changes["recording"] = {"file": str(tmp_path / "take.npy"), "sample_rate": 8000}
    result = run_scenario(TABLE, changes | {"training": {"file": str(tmp_path / "quiet.npy")}})
    assert result["pattern"].sel(azimuth=40).item() < 1e-2


def test_the_users_own_weights_run_beside_ours():
    def mine(x, look):
        return np.linalg.solve(x.values @ x.values.conj().T, conventional_weights(x, look).values)

    methods = [{"kind": "mvdr_weights"}, {"kind": "mine"}]
    ours, theirs = run_scenario(TABLE | {"methods": methods}, methods={"mine": mine})["weights"]
    np.testing.assert_allclose(theirs, ours)
