import csv
import json
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
import xarray as xr
from numpy.testing import assert_allclose

import arraysp as asp

ROOT = Path(__file__).parents[2]
FIRST = ROOT / "scenarios/01_two_sources.toml"


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_first_scenario_resolves_what_the_conventional_spectrum_cannot(cli):
    conventional, randomized = json.loads(cli("run", FIRST, "--json", "-o", "out").stdout)[
        "methods"
    ]
    assert_allclose(sorted(peak["azimuth"] for peak in randomized["peaks"]), [0, 1], atol=0.1)
    assert_allclose([peak["level_db"] for peak in randomized["peaks"]], 10, atol=2.5)
    assert min(peak["error"] for peak in conventional["peaks"]) > 0.3
    assert (randomized["kind"], randomized["L"]) == ("randomized_capon", 16)
    assert float(rows_of("out/peaks.csv")[2]["power_db"]) == randomized["peaks"][0]["power_db"]


def test_a_result_opens_in_plain_xarray_and_runs_again(cli):
    assert "randomized_capon" in cli("run", FIRST, "--set", "seed=7").stdout
    result = xr.load_dataset("results/01_two_sources/result.nc")
    assert (result.attrs["seed"], result.attrs["format_version"]) == (7, 1)
    assert result.attrs["arraysp_version"] == asp.__version__
    assert result["power"].sel(algorithm="conventional").dims == ("azimuth",)
    assert result["azimuth"].attrs["units"] == "deg"
    xr.testing.assert_equal(asp.run_scenario(tomllib.loads(result.attrs["scenario"])), result)


@pytest.mark.parametrize("file", sorted(ROOT.glob("scenarios/0[2-9]*.toml")), ids=lambda f: f.stem)
def test_each_example_finds_its_sources_and_draws_again(cli, file):
    cli("run", file, "-o", "out")
    errors = asp.read_result("out/result.nc")["peak_error"]
    tolerance = {"deg": 0.3, "m": 0.01, "s/m": 5e-6}[errors.attrs["units"]]
    assert errors[1].median() < tolerance
    cli("plot", "out", "-o", "again.png")
    assert Path("again.png").read_bytes() == Path("out/figure.png").read_bytes()


def test_new_writes_a_scenario_that_runs_and_replaces_nothing(cli):
    cli("new", "mine.toml")
    assert "Figure: " in cli("run", "mine.toml", "--format", "pdf").stdout
    assert Path("results/mine/figure.pdf").read_bytes().startswith(b"%PDF")
    assert "exists already" in cli("new", "mine.toml", "--example", "06_slowness", code=2).stderr
    assert "06_slowness" in cli("new", "--list").stdout
    cli("new", "--example", "06_slowness")
    assert Path("06_slowness.toml").read_text() == (ROOT / "scenarios/06_slowness.toml").read_text()
    assert "mean '06_slowness'" in cli("new", "--example", "slownes", code=2).stderr


def test_users_text_stays_text(cli):
    title, name = r"Cost $5 to $\frac{", "=SUM(A1) $x$"
    names = ["--set", f"methods.0.name='{name}'", "--set", "methods.1.name=_hidden"]
    cli("run", FIRST, "-o", "a $b", "--format", "svg", "--set", f"title='{title}'", *names)
    texts = {node.text for node in ElementTree.parse("a $b/figure.svg").iter()}
    assert {title, name, "_hidden, L = 16", "Azimuth (°)", "Power (dB)"} <= texts
    assert rows_of("a $b/peaks.csv")[0]["method"] == f"'{name}"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.toml", "-o", "out"], "missing.toml"),
        (["run", FIRST, "-o", "out", "--set", "array.sensor=8"], "Did you mean 'sensors'"),
        (["run", FIRST, "-o", "out", "--set", "methods.0.kind=capon"], "randomized_capon"),
        (
            ["run", FIRST, "-o", "out", "--set", "methods.1.L=17"],
            "methods.1 (randomized_capon): L=17",
        ),
        (["run", FIRST, "-o", "out", "--set", "simulation.snapshots=1e12"], "exceed the limit"),
        (["run", FIRST, "-o", "out/peaks.csv/inside"], "Cannot write"),
        (["run", "out/result.nc", "-o", "out"], "result.nc"),
        (["plot", "out/peaks.csv"], "peaks.csv"),
        (["plot", "out", "-o", "out/peaks.csv"], ".png, .pdf or .svg"),
        (["doa", "out/figure.png", "--array", "missing.csv", "-o", "out"], "missing.csv"),
        (["doa", "a.wav", "--array", "a.csv", "--azimuth", "0:90"], "START:STOP:STEP"),
        (["inspect", "out/figure.png"], "none of the known formats"),
    ],
)
def test_bad_input_exits_2_and_leaves_earlier_results_whole(cli, arguments, message):
    Path("out").mkdir()
    Path("out/result.nc").write_bytes((ROOT / "tests/stored/v1/spectrum.nc").read_bytes())
    Path("out/peaks.csv").write_text("method,peak\n")
    Path("out/figure.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(40)))
    before = contents("out")
    result = cli(*arguments, code=2)
    assert message in result.stderr
    assert not result.stdout
    assert contents("out") == before


def test_an_interrupt_while_writing_leaves_earlier_results_whole(cli, monkeypatch):
    cli("run", FIRST, "-o", "out")
    before = contents("out")

    def interrupt(figure, path):
        path.write_bytes(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr("arraysp.plot.style.save_figure", interrupt)
    cli("run", FIRST, "-o", "out", "--set", "seed=2", code=1)
    assert contents("out") == before


@pytest.fixture
def take(cli):
    array = asp.uca(6, 0.05)
    source = asp.Source(azimuth=-100, snr_db=10, rates={"azimuth": 5})
    samples = (
        asp.simulate_waveforms(array, source, 2, sample_rate=16000, speed=343, rng=0).values.T / 20
    )
    soundfile.write("take.wav", samples, 16000)
    np.savetxt(
        "mics.csv", 1000 * array.values[:, :2], delimiter=";", header="x (mm);y (mm)", comments=""
    )
    return ["take.wav", "--array", "mics.csv", "--speed", 343, "--band", 1000, 3000]


def test_doa_saves_a_scenario_that_gives_the_same(cli, take):
    options = ["--method", "music,n_sources=1", "--method", "locate", "--duration", 0.2]
    found = json.loads(cli("doa", *take, *options, "--exclude", "2", "--json").stdout)
    for method in found["methods"]:
        assert [peak["azimuth"] for peak in method["peaks"]] == pytest.approx([-99.5], abs=0.5)
    assert json.loads(cli("run", "results/take/scenario.toml", "--json").stdout) == found


def test_doa_follows_a_source_through_segments(cli, take):
    result = cli("doa", *take, "--segment", 0.05, "--peaks", 1, "-o", "out")
    assert "Segments: 100%" in result.stderr
    rows = [row for row in rows_of("out/peaks.csv") if row["method"] == "randomized_capon"]
    times, azimuths = (np.array([float(row[key]) for row in rows]) for key in ("time", "azimuth"))
    assert len(rows) == 40
    assert_allclose(azimuths, -100 + 5 * times, atol=2)


def test_inspect_knows_each_kind_of_file(cli, take):
    assert "6 sensors" in cli("inspect", "mics.csv").stdout
    assert "Nothing looks wrong" in cli("inspect", *take).stdout
    assert "alias" in cli("inspect", *take[:-1], 7000).stdout
    assert "3601 points over azimuth" in cli("inspect", FIRST).stdout
    assert "spectrum task" in cli("inspect", ROOT / "tests/stored/v1/spectrum.nc").stdout


def test_inspect_says_what_is_wrong(cli, take):
    samples = soundfile.read("take.wav")[0]
    samples[:, 0], samples[:, 1], samples[:, 2] = 0, samples[:, 3], (9 * samples[:, 2]).clip(-1, 1)
    soundfile.write("take.wav", samples, 16000)
    Path("mics.csv").write_text("x,y\n0,0\n0,0\n0,1\n1,0\n")
    report = cli("inspect", *take).stdout.lower()
    for word in ("dead", "clipped", "duplicate", "coincident", "6 channels but the array has 4"):
        assert word in report


def test_the_launchers_run_and_plot(tmp_path):
    for script, *arguments in (
        ("run_scenario.py", FIRST, "-o", tmp_path),
        ("plot_spectrum.py", tmp_path / "result.nc", "-o", tmp_path / "again.pdf"),
    ):
        subprocess.run([sys.executable, ROOT / "scripts" / script, *arguments], check=True)
    assert (tmp_path / "again.pdf").read_bytes().startswith(b"%PDF")
