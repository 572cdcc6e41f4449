"""What a recording, a geometry or a scenario holds, and what looks wrong with it."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import listing, positive_number
from arraysp.errors import ArraySPError, ArraySPWarning, MissingExtraError
from arraysp.geometry.wave import radio_speed
from arraysp.io.channels.connection import wiring_of
from arraysp.io.formats.registry import TEXT, identify, list_variables
from arraysp.io.gains import read_gains
from arraysp.io.geometry import read_geometry
from arraysp.io.recording import open_recording
from arraysp.io.text.decoding import is_xml, read_xml
from arraysp.scenario.data.observations import observe, opened
from arraysp.scenario.inspecting.beam import add_beam
from arraysp.scenario.inspecting.fit import add_fit
from arraysp.scenario.inspecting.report import Report, add_geometry, add_recording
from arraysp.scenario.loading import load_scenario, parse_scenario
from arraysp.scenario.sections.array import ArrayScenario
from arraysp.scenario.sections.recording import FILE_KEYS
from arraysp.scenario.tasks.spectrum.schema import SpectrumScenario

_MOST_SENSORS_UNLABELLED = 1024  # A longer table of two or three columns is likelier a recording.
_UNCHECKED = "Whether the array model fits the data is not checked"

Tables = dict[str, Any]


def inspect_file(tables: Tables) -> Report:
    """Report on a file of any kind but a result, given as the recording of a scenario's tables."""
    report, file = Report(), tables["recording"]["file"]
    path = Path(file) if isinstance(file, str) and Path(file).is_file() else None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ArraySPWarning)
        if path and path.suffix.lower() == ".toml":
            _add_scenario(report, path)
        elif path and is_xml(path) and read_xml(path).tag == "Calib":
            gains = np.abs(read_gains(path))
            report.facts.append(f"{path}: {len(gains)} gains, {gains.min():g} to {gains.max():g}")
        elif path and not _names_an_array(tables) and _is_a_geometry(path, tables):
            _add_lone_geometry(report, path, tables)
        else:
            _add_recorded(report, path, tables)
    said = [str(w.message) for w in caught if w.category is ArraySPWarning]
    if any(problem.startswith("Dead") for problem in report.problems):
        said = [message for message in said if "dead (all zero)" not in message]
    report.problems = [*dict.fromkeys([*report.problems, *said])]
    return report


def _names_an_array(tables: Tables) -> bool:
    return bool({"file", "kind"} & {*tables.get("array", ())})


def _file_options(tables: Tables) -> dict[str, Any]:
    return {key: value for key, value in tables["recording"].items() if key in FILE_KEYS}


def _is_a_geometry(path: Path, tables: Tables) -> bool:
    """Whether that is what the file seems to hold."""
    if is_xml(path):
        return True
    options, unit = _file_options(tables), tables.get("array", {}).get("unit")
    variable = options.get("variable")
    if set(options) - {"variable"} or (len(list_variables(path)) > 1 and variable is None):
        return False
    try:
        with open_recording(path, variable=variable) as recording:
            sizes = sorted((recording.n_channels, recording.n_samples))
            long = sizes[1] > _MOST_SENSORS_UNLABELLED and not recording.labels
            if recording.sample_rate or recording.is_complex or sizes[0] > 8 or long:
                return False
    except ArraySPError:
        if identify(path) != TEXT:
            return False
    try:
        read_geometry(path, variable=variable, unit=unit)
    except ArraySPError:
        if unit is not None:
            raise
        return False
    return True


def _shortest_wave(scenario: ArrayScenario, array: xr.DataArray) -> tuple[Any, Any]:
    """The wavelength at which to look for aliasing, and the speed. Either may be None."""
    wave, band = scenario.wave, scenario.origin.band
    top = positive_number("The band's top", max(band)) if band else wave.frequency
    speed = wave.known_speed or (None if wave.wavelength else radio_speed(array.values, top))
    return wave.wavelength or (speed / top if speed and top else None), speed


def _add_lone_geometry(report: Report, path: Path, tables: Tables) -> None:
    own = {"file": str(path), **tables.get("array", {}), **_file_options(tables)}
    scenario = parse_scenario(tables | {"array": own, "scan": {}})
    assert isinstance(scenario, ArrayScenario)
    array = scenario.array.build()
    wavelength, speed = _shortest_wave(scenario, array)
    add_geometry(report, str(path), array, wavelength, speed)
    if wavelength:
        add_beam(report, array, wavelength, speed, tables["scan"])
    else:
        report.facts.append("For its beam, give --frequency and --speed, or --wavelength.")


def _add_recorded(report: Report, path: Path | None, tables: Tables) -> None:
    options = _file_options(tables)
    variables = list_variables(path) if path and "dtype" not in options else {}
    if len(variables) > 1:
        report.facts.append(f"{path} holds {len(variables)} variables:")
        report.facts += [f"  {name}: {shape}, {kind}" for name, (shape, kind) in variables.items()]
    scenario = parse_scenario(tables)
    assert isinstance(scenario, SpectrumScenario)
    try:
        is_wired = _add_files(report, scenario, tables.get("array", {}).get("file", "Its array"))
    except ArraySPError:
        count = len(scenario.array.build()) if _names_an_array(tables) else None
        try:
            recording = open_recording(tables["recording"]["file"], n_channels=count, **options)
        except ArraySPError as error:
            if len(variables) < 2 or "variable" in options or isinstance(error, MissingExtraError):
                raise
            report.facts.append("Name one with --variable to look into it.")
            return
        with recording:
            add_recording(report, recording)
        report.facts.append(f"{_UNCHECKED}: give the sensors' positions as --array.")
        return
    try:
        if is_wired:
            _add_data(report, scenario)
    except ArraySPError as error:
        # With no wave given, the file may be in order and only the command short of an option.
        lacks_wave = "wave" not in tables and "wavelength" in str(error)
        (report.facts if lacks_wave else report.problems).append(f"{_UNCHECKED}: {error}")


def _add_files(report: Report, scenario: ArrayScenario, geometry: str) -> bool:
    """Describe the recording and its array, and say whether each sensor has its channel."""
    section = scenario.recording
    assert section is not None
    with opened(scenario) as (array, file):
        add_recording(report, file)
        add_geometry(report, geometry, array, *_shortest_wave(scenario, array))
        try:
            _ = section.polarizations or wiring_of(file, array, section.channels, None)
        except ArraySPError as error:
            report.problems.append(str(error))
            return False
    return True


def _add_data(report: Report, scenario: ArrayScenario) -> None:
    with observe(scenario, np.random.default_rng(scenario.seed)) as seen:
        if scenario.simulation:
            add_geometry(report, "Its array", seen.array, *_shortest_wave(scenario, seen.array))
        report.facts += [note for note in seen.notes if f"  {note}" not in report.facts]
        if isinstance(scenario, SpectrumScenario):
            add_fit(report, scenario, seen)


def _add_scenario(report: Report, path: Path) -> None:
    scenario = load_scenario(path)
    study = f", as a study of {scenario.study.trials} trials a point" if scenario.study else ""
    report.facts.append(f"{path}: a valid scenario of the {scenario.task} task{study}")
    report.facts += [f"  {scenario.title}"] * bool(scenario.title)
    if methods := getattr(scenario, "methods", ()):
        report.facts.append(f"  methods {listing(m.name or m.kind for m in methods)}")
    if isinstance(scenario, ArrayScenario):
        if scenario.recording:
            _add_files(report, scenario, "Its array")
        _add_data(report, scenario)
