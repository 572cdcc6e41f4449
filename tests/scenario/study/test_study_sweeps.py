import csv
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import arraysp as asp
from arraysp.cli.printing import format_json
from arraysp.doa.peaks.find import find_peaks
from arraysp.io.saving.destination import OutputFolder
from arraysp.plot.result import plot_result
from arraysp.scenario.loading import load_scenario, parse_scenario, with_overrides
from arraysp.scenario.outputs import output_files, result_summary
from arraysp.scenario.runner import run_scenario
from arraysp.scenario.study.run import run_study
from arraysp.scenario.study.statistics import estimate

STUDIES = sorted((Path(__file__).parents[3] / "scenarios" / "studies").glob("*.toml"))


def run(table, **changes):
    return run_scenario(table, {key.replace("__", "."): v for key, v in changes.items()}, jobs=1)


def test_the_metrics_are_those_of_a_plain_loop(table):
    result = run(table, study__trials=12).sel({"simulation.snapshots": 6}).isel(algorithm=0)
    sources = [asp.Source(azimuth=0, snr_db=10), asp.Source(azimuth=12, snr_db=10)]
    errors, biases = [], []
    for seed in np.random.SeedSequence(3).spawn(12):
        x = asp.simulate(asp.ula(8), sources, 6, wavelength=1, rng=seed)
        spectrum = asp.randomized_capon(x, asp.scan_grid(azimuth=np.linspace(-60, 60, 241)))
        peaks = asp.refine_peaks(asp.randomized_capon, x, find_peaks(spectrum, 2)).sortby("azimuth")
        errors.append(peaks["azimuth"].values - [0, 12])
        nearest = np.abs(peaks["azimuth"].values[:, None] - [0, 12]).argmin(axis=0)
        biases.append(10 * np.log10(peaks["power"].values[nearest] / 81))
    assert result["rmse"] == pytest.approx(np.sqrt(np.mean(np.square(errors))), abs=1e-3)
    assert result["resolution"] == pytest.approx((np.abs(errors).max(axis=1) < 6).mean())
    assert result["power_bias_db"] == pytest.approx(np.mean(biases), abs=0.01)


def test_music_and_locate_reach_the_bound(table):
    table["methods"] = [{"kind": "music", "n_sources": 2}, {"kind": "locate", "n_sources": 2}]
    table["study"] = {"trials": 60, "confidence": 0.999}
    result = run(table, simulation__snapshots=500, scan__azimuth__step=0.1)
    assert (result["rmse_low"] < result["rmse_bound"]).all()
    assert (result["rmse_bound"] < result["rmse_high"]).all()
    assert (result["rmse_high"] < 2 * result["rmse_low"]).all()


@pytest.mark.parametrize(
    ("source", "scan", "wave"),
    [
        (
            {"azimuth": 179.9, "elevation": 60},
            {"azimuth": (-180, 180, 5), "elevation": (30, 85, 5)},
            {"wavelength": 1.0},
        ),
        (
            {"x": 0.3, "y": 0.2, "z": 2},
            {"x": (-1, 1, 0.1), "y": (-1, 1, 0.1), "z": 2.0},
            {"wavelength": 1.0},
        ),
        (
            {"azimuth": 40, "slowness": 0.5},
            {"azimuth": (0, 90, 5), "slowness": (0, 0.9, 0.1)},
            {"frequency": 1.0},
        ),
    ],
)
def test_error_and_bound_share_their_unit_on_any_axes(table, source, scan, wave):
    keys = ("start", "stop", "step")
    table |= {
        "array": {"kind": "ura", "rows": 3, "columns": 3},
        "wave": wave,
        "simulation": {"snapshots": 100, "sources": [source | {"snr_db": 10}]},
        "scan": {k: v if k == "z" else dict(zip(keys, v, strict=True)) for k, v in scan.items()},
        "methods": [{"kind": "locate", "n_sources": 1}],
        "study": {"trials": 40},
    }
    result = run(table)
    assert 0.75 < result["rmse"].item() / result["rmse_bound"].item() < 1.3


def test_failed_trials_are_counted_reported_and_drawn(table, tmp_path):
    table["methods"].append({"kind": "capon", "name": "=$plain$"})
    with pytest.warns(asp.ArraySPWarning, match="failed in 4 of 8 trials.*singular"):
        result = run(table)
    capon = result.isel(algorithm=2)
    assert capon["failed"].values.tolist() == [4, 0]
    assert capon["trials"].values.tolist() == [4, 4]
    assert capon["resolution"][0] == 0
    assert np.isnan(capon["rmse"][0])
    assert result["failed"][:, :2].sum() == 0
    OutputFolder(tmp_path, []).write(output_files(result, "svg"))
    (failure,) = csv.DictReader((tmp_path / "failures.csv").read_text().splitlines())
    assert (failure["simulation.snapshots"], failure["failed"]) == ("6", "4")
    rows = list(csv.DictReader((tmp_path / "study.csv").read_text().splitlines()))
    assert float(rows[3]["rmse"]) == result["rmse"][1, 0]
    assert "=$plain$" in (tmp_path / "figure.svg").read_text()
    saved = xr.load_dataset(tmp_path / "result.nc", engine="h5netcdf")
    xr.testing.assert_equal(saved, result)
    point = json.loads(format_json(result_summary(saved)))["methods"][2]["points"][0]
    assert (point["simulation.snapshots"], point["rmse"], point["failed"]) == (6, None, 4)


def test_keys_give_their_product_unless_they_move_together(table):
    table["study"] = {
        "trials": 2,
        "sweep": {
            "simulation": {"snapshots": {"start": 8, "stop": 16, "step": 4}},
            "simulation.sources.*.snr_db": [5, 15],
            "array.sensors": [6, 8, 10],
        },
        "together": [["simulation.snapshots", "array.sensors"]],
    }
    result = run(table)
    assert result["rmse"].dims == (
        "simulation.snapshots",
        "simulation.sources.*.snr_db",
        "algorithm",
    )
    assert result["array.sensors"].dims == ("simulation.snapshots",)
    alone = {"study": {"trials": 2}, "array.sensors": 10, "simulation.sources.*.snr_db": 5}
    expected = run(table, **alone, simulation__snapshots=16)
    np.testing.assert_array_equal(result["rmse"][2, 0], expected["rmse"])
    assert len(plot_result(result).axes) == 2 * 3


def test_the_slices_of_a_lone_method_share_a_panel(table):
    table |= {"methods": [{"kind": "conventional"}], "study": {"trials": 2}}
    sweep = {"simulation.snapshots": [8, 4, 6], "array.sensors": [10, 12]}
    result = run(table, study__sweep=sweep, simulation__noise=False)
    figure = plot_result(result)
    expected = result["rmse"].sortby("simulation.snapshots").values[:, 1, 0]
    np.testing.assert_array_equal(figure.axes[0].lines[1].get_ydata(), expected)
    assert figure.legends[0].get_texts()[1].get_text() == "array.sensors = 12"


def test_a_method_keeps_one_name_while_its_argument_is_swept(table):
    table["methods"] = [{"kind": "randomized_capon"}, {"kind": "randomized_capon", "L": 3}]
    result = run(table, study__sweep={"methods.0.L": [2, 3]})
    assert result["algorithm"].values.tolist() == [
        "randomized_capon (L=swept)",
        "randomized_capon (L=3)",
    ]
    assert (
        result["rmse"][0, 0] != result["rmse"][1, 0] == result["rmse"][1, 1] == result["rmse"][0, 1]
    )


def test_swept_files_lie_beside_the_scenario(table, tmp_path):
    for count in (6, 9):
        (tmp_path / f"{count}.csv").write_text(
            "x,y\n" + "".join(f"0,{k / 2}\n" for k in range(count))
        )
    table["array"] = {"file": "6.csv"}
    table["study"]["sweep"] = {"array.file": ["6.csv", "9.csv"]}
    result = run_study(parse_scenario(table, tmp_path), jobs=1)
    assert result["array.file"].values.tolist() == ["6.csv", "9.csv"]
    assert result["rmse_bound"][1] < result["rmse_bound"][0]


def test_waveforms_and_noise_alone_can_be_studied(table):
    timed = {"duration": 0.05, "sample_rate": 8000, "band": [1500, 3000], "fft_size": 32}
    table["study"] = {"trials": 2}
    sources = table["simulation"]["sources"]
    result = run(table, simulation=timed | {"sources": sources}, wave={"speed": 3000})
    assert (result["resolution"] == 1).all()
    quiet = run(table, simulation__sources=[], methods=[{"kind": "locate"}])
    assert quiet["exact"].item() == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"study.sweep": {"simulation.snapshots": [8, 0]}}, "at simulation.snapshots = 0"),
        ({"study.sweep": {"simulation.snapshot": [8]}}, "Did you mean 'snapshots'"),
        ({"study.sweep": {"simulation.snapshots": [8, 10**12]}}, "exceed the limit"),
        ({"study.sweep": {"simulation.correlation": [0.5, 2]}}, "correlation"),
        ({"study.sweep": {"methods.7.L": [2]}}, "picks none"),
        ({"study.sweep": {"simulation.snapshots": []}}, "must be a list"),
        ({"study.sweep": {"simulation.snapshots": [8, 8]}}, "repeats"),
        ({"study.sweep": {"study.trials": [8]}}, "cannot be swept"),
        ({"study.sweep": {"seed": {"start": 0, "stop": 1e15}}}, "sweep points"),
        ({"study.sweep": {"seed": {"start": 0, "stop": 5, "step": 0}}}, "no range"),
        ({"study.trials": 10**12}, "trials in all"),
        ({"study.together": [["simulation.snapshots", "seed"]]}, "not in sweep"),
        ({"simulation.sources": []}, "there are none"),
        (
            {"simulation": None, "recording": {"file": "take.npy"}, "study": {}},
            "in place of .recording.",
        ),
    ],
)
def test_a_bad_study_is_refused_before_any_work(table, tmp_path, changes, message):
    with pytest.raises(asp.ArraySPError, match=message):
        run_scenario(with_overrides(table, changes), checkpoint=tmp_path / "kept")
    assert not list(tmp_path.iterdir())


@given(hits=st.integers(0, 20), misses=st.integers(1, 20), failures=st.integers(0, 5))
def test_a_probability_has_wilsons_interval_over_all_trials(hits, misses, failures):
    scores = np.repeat([1, 0, np.nan], [hits, misses, failures])
    test = stats.binomtest(hits, len(scores))
    expected = (test.statistic, *test.proportion_ci(0.9, "wilson"))
    assert estimate(scores, np.isnan(scores), "probability", 0.9) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("statistic", "truth"), [("mean", 4), ("root_mean", 2), ("decibel_mean", 6.0206)]
)
def test_intervals_cover_the_truth_as_often_as_they_say(rng, statistic, truth):
    draws = rng.exponential(4, (1000, 100))
    _, low, high = np.transpose([estimate(row, row < 0, statistic, 0.95) for row in draws])
    assert 0.92 < np.mean((low < truth) & (truth < high)) < 0.97


@pytest.mark.filterwarnings("ignore:.*failed in")
@pytest.mark.filterwarnings("ignore:.*appears to cancel")  # Which two studies are there to show.
@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_each_shipped_study_runs(path):
    result = run_study(load_scenario(path, {"study.trials": 1}), jobs=1)
    assert (result["failed"] < result["trials"]).any(result["trials"].dims[:-1]).all()
