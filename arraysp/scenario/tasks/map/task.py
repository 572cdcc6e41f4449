"""The map task: sound pressure levels over a plane, band by band."""

import numpy as np
import xarray as xr

from arraysp.acoustics.maps.pressure import SPEEDS
from arraysp.acoustics.maps.sound_map import sound_maps
from arraysp.errors import ArraySPError
from arraysp.io.photos import read_photo
from arraysp.progress import Progress
from arraysp.scenario.data.observations import observe
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.schema import method_names
from arraysp.scenario.task import Task
from arraysp.scenario.tasks.map.full_scale import checked_sensitivity
from arraysp.scenario.tasks.map.report import assumptions, summary, tables
from arraysp.scenario.tasks.map.schema import MapScenario
from arraysp.signals.waveforms import Stream


def run(scenario: MapScenario, rng: np.random.Generator, progress: Progress) -> xr.Dataset:
    """Each method's map in each band."""
    own, names = scenario.map, method_names(scenario.methods)
    methods = [method.build() for method in scenario.methods]
    photo = read_photo(own.photo) if own.photo else None
    with observe(_whole(scenario), rng, own_frames=True) as seen:
        result = sound_maps(
            seen.source if isinstance(seen.source, Stream) else seen.whole(progress),
            scenario.scan.grid(seen.array),
            methods,
            scenario.bands,
            scenario.origin.given("fft_size", "window", "overlap"),
            progress,
            speed=scenario.wave.speed,
            sensitivity=checked_sensitivity(scenario, seen),
            **own.keywords,
        )
    result = result.assign_coords(algorithm=names, kind=("algorithm", [m.kind for m in methods]))
    notes = [_first_note(seen, result), *seen.notes[1:], *assumptions(scenario, result, seen)]
    if photo is not None:
        result["photo"] = _with_extent(photo, own.photo_extent, result)
        notes += ["The photograph is taken to span the scan."] * (not own.photo_extent)
    return result.assign_attrs(notes="\n".join(notes))


def _whole(scenario: MapScenario) -> MapScenario:
    """The same with a speed, and with no band: each band is cut out later, by its own frames."""
    table = "recording" if scenario.recording else "simulation"
    update: dict[str, object] = {table: scenario.origin.model_copy(update={"band": None})}
    if not (scenario.wave.speed or scenario.wave.wavelength):
        speed = SPEEDS[scenario.map.medium or "air"]
        update["wave"] = scenario.wave.model_copy(update={"speed": speed})
    return scenario.model_copy(update=update)


def _first_note(seen: Observations, result: xr.Dataset) -> str:
    """What was read, with the frames that the map used."""
    if not (sizes := sorted(set(result["fft_size"].values.tolist()) - {0})):
        return seen.notes[0]
    span = " to ".join(map(str, dict.fromkeys([sizes[0], sizes[-1]])))
    return f"{seen.notes[0].removesuffix('.')}; fft_size {span}."


def _with_extent(photo: np.ndarray, extent: list[float] | None, result: xr.Dataset) -> xr.Variable:
    axes = result.attrs["plane"].split()
    if any(result.sizes.get(name, 1) < 2 for name in axes):
        raise ArraySPError(f"A photo lies under a map: scan both {' and '.join(axes)}.")
    spans = [end for name in axes for end in (result[name].values.min(), result[name].values.max())]
    return xr.Variable(("row", "column", "colour"), photo, {"extent": np.array(extent or spans)})


TASK = Task(MapScenario, run, tables, summary)
