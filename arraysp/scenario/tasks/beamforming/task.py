"""The beamforming task: one beam's weights, pattern and SINR, by each of several methods."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from arraysp.beamforming.output import apply_weights, beam_pattern, output_power, white_noise_gain
from arraysp.covariance.decomposition import Decomposition, decompose
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS, Scan
from arraysp.progress import Progress
from arraysp.scenario.data.observations import observe
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.schema import blaming_method, method_names
from arraysp.scenario.task import Task
from arraysp.scenario.tasks.beamforming.report import SETTINGS, summary, tables
from arraysp.scenario.tasks.beamforming.scene import Aim, BandScene, Scene, Truth
from arraysp.scenario.tasks.beamforming.schema import BeamformingScenario
from arraysp.scenario.tasks.beamforming.trials import band_scene, experiment, has_truth, true_ratios
from arraysp.signals.frames.stft import FrontEnd
from arraysp.units import decibels


def run(scenario: BeamformingScenario, rng: np.random.Generator, progress: Progress) -> xr.Dataset:
    """Every method's weights, their pattern, and how well they do."""
    aim, names = Aim.of(scenario), method_names(scenario.methods)
    scene: Scene | BandScene | None = (
        Truth(scenario, aim, scenario.array.build()).scene(rng) if has_truth(scenario) else None
    )
    with observe(aim.training, rng) as seen:
        data = decompose(seen.whole(progress))
        grid = scenario.scan.grid(seen.array, seen.middle_wave, azimuth_only=True)
    scene = scene or band_scene(scenario, aim, seen.array, data)
    training, notes = _training(scenario, seen, rng, progress) or (data, [])
    rows = []
    for number, method in enumerate(scenario.methods):
        with blaming_method(number, names[number]):
            weights = method.apply(training, aim.grid)
        rows.append(_findings(weights, data, grid, scene, keep_output=bool(scenario.recording)))
    result = xr.concat(rows, "algorithm", data_vars="all", coords="minimal", compat="override")
    result = result.assign_coords(
        algorithm=names, kind=("algorithm", [m.kind for m in scenario.methods])
    )
    result = result.assign(_marks(scenario, aim, Scan.of(grid)))
    notes = [*seen.notes, *notes, *_notes(scenario, aim)]
    result.attrs = {"content": seen.content, "notes": "\n".join(notes)}
    if scene:
        result["optimum_sinr_db"] = 10 * np.log10(scene.optimum)
    return result


def _training(
    scenario: BeamformingScenario, seen: Observations, rng: np.random.Generator, progress: Progress
) -> tuple[Decomposition, list[str]] | None:
    """The data of ``[training]``, if there is one, in the frequency bins of those `seen`."""
    if (section := scenario.training) is None:
        return None
    if isinstance(source := seen.source, FrontEnd) and source.framing.is_wideband:
        bins, size = source.framing.waves["frequency"].values, source.framing.size
        section = section.model_copy(update={"fft_size": size, "band": bins[[0, -1]].tolist()})
    try:
        with observe(scenario.model_copy(update={"recording": section}), rng) as own:
            data = decompose(own.whole(progress))
    except ArraySPError as error:
        raise ArraySPError(f"training: {error}") from None
    return data, [f"Training: {own.notes[0]}"]


def _findings(
    weights: xr.DataArray,
    data: Decomposition,
    grid: xr.Dataset,
    scene: Scene | BandScene | None,
    *,
    keep_output: bool,
) -> xr.Dataset:
    """One method's part of the result. Of several bins, it has the mean pattern and figures."""
    chosen = {k: float(np.median(weights[k])) if k in weights.coords else np.nan for k in SETTINGS}
    weights = weights.drop_vars([*SETTINGS, *AXIS_UNITS, "bearing"], errors="ignore")
    ratios: dict[str, Any] = true_ratios(weights.values, scene) if scene else {}
    ratios["white_noise_gain_db"] = white_noise_gain(weights).mean()
    ratios["output_power_db"] = output_power(weights, data).mean()
    found: dict[str, Any] = {k: decibels(v) for k, v in ratios.items()}
    found |= chosen | {"weights": weights, "pattern": _mean_pattern(weights, grid)}
    if keep_output and not data.is_covariance:
        found["output"] = apply_weights(weights, data.data)
    dataset = xr.Dataset(found)
    for variable in dataset.data_vars.values():
        variable.attrs = {}
    return dataset


def _mean_pattern(weights: xr.DataArray, grid: xr.Dataset) -> xr.DataArray:
    if "frequency" not in weights.dims:
        return beam_pattern(weights, grid)
    heard = weights.dropna("frequency")
    patterns = (
        beam_pattern(one, grid).drop_vars(["frequency", "wavelength"], errors="ignore")
        for one in heard
    )
    return sum(patterns, next(patterns)) / len(heard)


def _marks(scenario: BeamformingScenario, aim: Aim, scan: Scan) -> dict[Hashable, Any]:
    """The look, and the interferers on the pattern's axes."""
    sources = scenario.simulation.source_list if scenario.simulation else []
    others = [source.place for k, source in enumerate(sources) if k != aim.target]
    marks: dict[Hashable, Any] = {
        f"look_{axis}": ((), value, {"units": AXIS_UNITS[axis]})
        for axis, value in aim.look.place.items()
    }
    for axis in scan.scanned if others else ():
        values = [other.get(axis, np.nan) for other in others]
        marks[f"interferer_{axis}"] = ("interferer", values, {"units": AXIS_UNITS[axis]})
    return marks


def _notes(scenario: BeamformingScenario, aim: Aim) -> list[str]:
    if scenario.recording:
        return []
    if aim.target is None:
        return ["No source lies in the beam: all interfere, and the SINR is for 0 dB on the look."]
    held = "hold" if scenario.beam.training == "signal_present" else "do not hold"
    return [f"The signal is source {aim.target}, which the training data {held}."]


TASK = Task(BeamformingScenario, run, tables, summary, experiment)
