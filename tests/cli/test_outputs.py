"""A command spares the user's files, and replaces only its own."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import arraysp as asp
from arraysp.io.saving.destination import check_files, claimed_folder, write_files
from arraysp.io.saving.manifest import MANIFEST
from arraysp.scenario.loading import load_scenario
from arraysp.scenario.outputs import output_files, output_names

STORED = Path(__file__).parents[1] / "stored/v1"
SPECTRUM, STUDY = STORED / "spectrum.toml", STORED / "study.toml"
FAILING = ["--set", "methods=[{kind='capon'}]", "--set", "study.sweep={simulation.snapshots=[2]}"]


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir() if file.is_file()}


@pytest.fixture(autouse=True)
def _quick_figures(monkeypatch):
    from matplotlib.figure import Figure

    monkeypatch.setattr("arraysp.plot.result.plot_result", lambda _: Figure((0.2, 0.2)))


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr("arraysp.scenario.runner.run_checked", lambda *_, **__: pytest.fail("ran"))


def doa(cli, file, azimuth, *options, code=0):
    array = asp.ula(8, 0.5)
    x = asp.simulate(array, asp.Source(azimuth=azimuth, snr_db=20), 40, wavelength=1, rng=0)
    Path(file).parent.mkdir(exist_ok=True)
    np.save(file, x.values)
    np.savetxt("line.csv", array.values, delimiter=",", header="x,y,z", comments="")
    return cli("doa", file, "--array", "line.csv", "--wavelength", 1, *options, code=code)


@pytest.mark.parametrize("name", ["peaks.csv", "figure.png", "result.nc"])
def test_a_file_of_the_users_is_found_before_the_work(cli, no_work, name):
    Path(name).write_text("method,mine\n")
    assert f"{name}: arraysp did not write it" in cli("run", SPECTRUM, "-o", ".", code=2).stderr
    assert contents(".") == {name: b"method,mine\n"}


@pytest.mark.parametrize("folder", ["file/inside", "n" * 300])
def test_an_unusable_folder_is_found_before_the_work(cli, no_work, folder):
    Path("file").touch()
    assert "Cannot write" in cli("run", SPECTRUM, "-o", folder, code=2).stderr


def test_an_input_is_never_replaced(cli, rng):
    np.savetxt("covariance.csv", rng.normal(size=(12, 4)), delimiter=",")
    Path("a.toml").write_text('task = "covariance"\n[data]\nfile = "covariance.csv"\n')
    before = contents(".")
    assert "an input of this run" in cli("run", "a.toml", "-o", ".", code=2).stderr
    assert contents(".") == before


@pytest.mark.parametrize("recorded", [True, False])
def test_a_saved_scenario_is_replaced_until_the_user_edits_it(cli, recorded):
    def forget():
        if not recorded:
            Path("out", MANIFEST).unlink()

    doa(cli, "take.npy", 10, "-o", "out")
    forget()
    cli("run", "out/scenario.toml", "-o", "out")
    doa(cli, "take.npy", 10, "-o", "out", "--peaks", 2)
    forget()
    Path("out/scenario.toml").write_text("# mine\n" + Path("out/scenario.toml").read_text())
    before = contents("out")
    assert "scenario.toml" in doa(cli, "take.npy", 10, "-o", "out", code=2).stderr
    assert contents("out") == before


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize("figure", ["pdf", "svg"])
def test_a_rerun_clears_its_stale_files_and_no_others(cli, recorded, figure):
    cli("run", STUDY, "-o", "out", "--format", figure, *FAILING)
    assert "failures.csv" in contents("out")
    if not recorded:  # as the first release left it
        Path("out", MANIFEST).unlink()
    Path("out/scores.csv").write_text("method,mine\n")
    Path("out/.partial-0123456789ab").mkdir()
    Path("out/.partial-0123456789ab/result.nc").touch()
    Path("out/.partial-notes").mkdir()
    cli("run", STUDY, "-o", "out")
    names = {MANIFEST, "result.nc", "study.csv", "figure.png", "scores.csv", ".partial-notes"}
    assert {path.name for path in Path("out").iterdir()} == names


def test_a_folder_takes_one_run_at_a_time(cli):
    with claimed_folder(Path("out"), [SPECTRUM]):
        assert "Another run" in cli("run", SPECTRUM, "-o", "out", code=2).stderr
    cli("run", SPECTRUM, "-o", "out")


def test_a_manifest_cannot_name_files_elsewhere(cli):
    cli("run", SPECTRUM, "-o", "out")
    shutil.copy("out/peaks.csv", "kept.csv")
    record = json.loads(Path("out", MANIFEST).read_text())
    record["digests"]["../kept.csv"] = record["digests"]["peaks.csv"]
    record["results"].append("../kept.csv")
    for text in (json.dumps(record), "[1", "[]"):
        Path("out", MANIFEST).write_text(text)
        cli("run", SPECTRUM, "-o", "out")
    assert Path("kept.csv").exists()


def test_restart_removes_only_a_checkpoint(cli):
    Path("study.checkpoint").write_text("my notes")
    for options in ([], ["--restart"]):
        assert "is no checkpoint" in cli("run", STUDY, "-o", ".", *options, code=2).stderr
    assert contents(".") == {"study.checkpoint": b"my notes"}


def test_named_files_replace_only_earlier_ones(cli):
    check_files([Path("new/gains.csv")])
    assert not Path("new").exists()
    for text in ("first", "second"):
        write_files({Path("gains.csv"): text})
    Path("photo.png").write_text("mine")
    with pytest.raises(asp.ArraySPError, match="did not write"):
        write_files({Path("gains.csv"): "third", Path("photo.png"): "drawn"})
    assert Path("gains.csv").read_text() == "second"
    cli("plot", STORED / "spectrum.nc", "-o", "photo.png", code=2)
    for _ in range(2):
        cli("plot", STORED / "spectrum.nc", "-o", "figures/a.pdf")
    assert list(contents("figures")) == ["a.pdf"]


@pytest.mark.parametrize("file", sorted(STORED.glob("*.nc")), ids=lambda file: file.stem)
def test_names_that_are_checked_early_are_written(file):
    names = output_names(load_scenario(file.with_suffix(".toml")), "png")
    sounds = {name for name in names if name.endswith(".wav")}  # A saved result holds no samples.
    assert set(names) - sounds <= set(output_files(asp.read_result(file), "png"))


def test_a_disk_that_fills_is_a_refusal(tmp_path):
    pytest.importorskip("resource")
    shutil.copy(STORED / "spectrum.nc", tmp_path / "result.nc")
    before = contents(tmp_path)
    program = (
        "import resource, arraysp; result = arraysp.read_result('result.nc')\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))\n"
        "try: arraysp.write_result(result, 'result.nc')\n"
        "except arraysp.ArraySPError as error: print(error)"
    )
    command = [sys.executable, "-B", "-c", program]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("Cannot write result.nc")
    assert not done.stderr
    assert contents(tmp_path) == before


def test_a_name_may_begin_with_a_tilde(cli):
    assert "does not exist" in cli("run", "~nobody-has-this-name.toml", code=2).stderr
    shutil.copy(SPECTRUM, "~mine.toml")
    cli("run", "~mine.toml")
