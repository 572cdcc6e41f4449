"""Programs written against a release keep working, and its files keep opening."""

import inspect
import pickle
import re
import tomllib
import typing
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pydantic import BaseModel

import arraysp as asp
import arraysp.doa.methods
from arraysp.cli.main import main
from arraysp.scenario.loading import parse_scenario
from arraysp.scenario.outputs import result_tables
from arraysp.scenario.schema import MethodSection
from arraysp.scenario.task import TASK_NAMES, task_named

STORED = Path(__file__).with_name("stored")
RESULTS = sorted(STORED.glob("v*/*.nc"))
METHODS = (
    "fit",
    "predict",
    "predict_proba",
    "decision_function",
    "score",
    "get_params",
    "set_params",
)


def arguments_of(name, function):
    """A line for the name, and one for each argument with its place and its default."""
    yield name
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        position = f" at {place}" if p.kind is p.POSITIONAL_OR_KEYWORD else ""
        default = "" if p.default is p.empty else f" = {p.default!r}"
        yield f"{name}({p.name}{position}{default})"


def library():
    for name in asp.__all__:
        value = getattr(asp, name)
        if isinstance(value, type) and issubclass(value, Exception):
            yield name
            continue
        yield from arguments_of(name, value)
        for method in filter(lambda m, value=value: hasattr(value, m), METHODS):
            yield from arguments_of(f"{name}.{method}", getattr(value, method))


def returned():
    """The members of objects that public calls return, though their classes are not exported."""
    snapshots = STORED / "v1/snapshots.csv"
    K = np.diag([3.0, 2, 1, 0])
    with asp.open_recording(snapshots) as recording:
        objects = [recording, asp.read_table(snapshots), asp.choose_L(K), asp.invcov_operator(K, 2)]
    for value in objects:
        for member in dir(value):
            name, found = f"{type(value).__name__}.{member}", getattr(value, member, None)
            if member in ("__matmul__", "__rmatmul__", "__enter__"):
                yield name
            elif not member.startswith("_") and (member != "of"):
                yield from arguments_of(name, found) if inspect.ismethod(found) else [name]


def commands():
    for name, command in main.commands.items():
        for parameter in command.params:
            yield from (f"arraysp {name} {flag}" for flag in parameter.opts)


def keys(prefix, annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield f"{prefix}.{name}"
            yield from keys(f"{prefix}.{name}", field.annotation)
        for kind in annotation.functions if issubclass(annotation, MethodSection) else ():
            yield f"{prefix}[{kind}]"
            yield from keys(f"{prefix}[{kind}]", annotation.arguments(kind))
    for inner in typing.get_args(annotation):
        yield from keys(prefix, inner)


def interface():
    scenarios = (
        key for task in TASK_NAMES for key in keys(f"task {task}", task_named(task).schema)
    )
    return {*library(), *returned(), *commands(), *scenarios}


def test_the_interface_only_grows():
    pinned = set((STORED / "interface.txt").read_text(encoding="utf-8").splitlines())
    current = interface()
    # An argument that gains a default can still be given.
    required = {re.sub(r" = .*", ")", line) for line in current}
    assert not pinned - current - required, "These were released, and must keep working."
    assert not current - pinned, "Add these to tests/stored/interface.txt, if users need them."


@pytest.mark.parametrize("file", RESULTS, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_a_stored_result_opens_whole_and_its_scenario_still_runs(file, cli):
    result = asp.read_result(file)
    xr.testing.assert_identical(result, xr.load_dataset(file, engine="h5netcdf"))
    assert "result of the" in cli("inspect", file).stdout
    cli("plot", file, "-o", "figure.svg")
    assert parse_scenario(tomllib.loads(result.attrs["scenario"])).task == result.attrs["task"]
    again = asp.run_scenario(file.with_suffix(".toml"))
    assert set(result.variables) <= set(again.variables)


def test_a_stored_scenario_of_a_recording_gives_its_source():
    # Each sensor leads the last by a quarter cycle, at half a wavelength: sin(azimuth) = 1/2.
    with pytest.warns(asp.ArraySPWarning, match="L = 1"):
        result = asp.run_scenario(STORED / "v1/recording.toml")
    assert result["peak_azimuth"].values.ravel() == pytest.approx([30, 30], abs=0.01)


@pytest.mark.parametrize("file", sorted(STORED.glob("v*/*.pickle")), ids=lambda file: file.stem)
def test_a_pickled_estimator_predicts_as_it_did_and_can_be_fitted_again(file):
    estimator, X, y, predicted = pickle.loads(file.read_bytes())
    assert estimator.predict(X).tolist() == pytest.approx(predicted)
    again = type(estimator)(**estimator.get_params()).fit(X, y)
    assert again.predict(X).tolist() == pytest.approx(predicted)
    assert set(vars(again)) == set(vars(estimator))


def test_a_spectrum_written_by_the_first_recipe_runs_in_a_scenario(monkeypatch):
    from arraysp.covariance.decomposition import Data
    from arraysp.doa.evaluate import Grid, evaluate

    def matrix_power(x: Data, grid: Grid = None, *, exponent: float = 0.5) -> xr.DataArray:
        def kernel(eigen, manifold):
            factor = eigen.u * eigen.d[:, None, :] ** (exponent / 2)
            return manifold.quadratic(factor) ** (1 / exponent)

        return evaluate("matrix_power", kernel, x, grid, exponent=exponent)

    monkeypatch.setitem(arraysp.doa.methods.SPECTRA, "matrix_power", matrix_power)
    methods = [{"kind": "matrix_power", "exponent": 1}, {"kind": "conventional"}]
    power = asp.run_scenario(STORED / "v1/spectrum.toml", {"methods": methods})["power"].values
    assert power[0] == pytest.approx(power[1])


def test_every_task_has_a_stored_result():
    assert {*TASK_NAMES, "study"} <= {file.stem for file in RESULTS}


def test_a_result_from_a_later_format_asks_for_an_upgrade(tmp_path):
    later = asp.read_result(RESULTS[0]).assign_attrs(format_version=99)
    later.to_netcdf(tmp_path / "later.nc", engine="h5netcdf")
    with pytest.raises(asp.ArraySPError, match="format_version 99.*upgrade"):
        asp.read_result(tmp_path / "later.nc")


@pytest.mark.parametrize("file", RESULTS, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_every_table_names_its_methods_in_a_column_method(file):
    assert all("method" in table for table in result_tables(asp.read_result(file)).values())
