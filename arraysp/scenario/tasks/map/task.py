"""The map task: sound pressure levels over a plane, band by band."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import xarray as xr

from arraysp.acoustics.maps.pressure import SPEEDS
from arraysp.acoustics.maps.sound_map import sound_maps
from arraysp.errors import ArraySPError
from arraysp.io.photos import read_photo
from arraysp.scenario.array_schema import RecordingSection
from arraysp.scenario.data.framed import Observations
from arraysp.scenario.data.observations import observe, opened
from arraysp.scenario.schema import method_names
from arraysp.scenario.task import Progress, Task
from arraysp.scenario.tasks.map.full_scale import checked_sensitivity
from arraysp.scenario.tasks.map.report import assumptions, summary, tables
from arraysp.scenario.tasks.map.schema import MapScenario
from arraysp.signals.frames.stft import FrontEnd


def run(scenario: MapScenario, rng: np.random.Generator, progress: Progress) -> xr.Dataset:
    """Each method's map in each band."""
    own, names = scenario.map, method_names(scenario.methods)
    photo = read_photo(own.photo) if own.photo else None
    with _observed(scenario, rng) as seen:
        source = seen.source
        is_waveform = isinstance(source, FrontEnd) and source.framing.is_wideband
        result = sound_maps(
            source.stream if is_waveform and isinstance(source, FrontEnd) else seen.whole(progress),
            scenario.scan.grid(seen.array),
            [method.build() for method in scenario.methods],
            scenario.bands,
            scenario.origin.given("fft_size", "window", "overlap"),
            progress,
            speed=scenario.wave.speed,
            sensitivity=checked_sensitivity(scenario, seen),
            **own.keywords,
        )
    kinds = [method.build().kind for method in scenario.methods]
    result = result.assign_coords(algorithm=names, kind=("algorithm", kinds))
    notes = [_first_note(seen, result), *seen.notes[1:], *assumptions(scenario, result, seen)]
    if photo is not None:
        result["photo"] = _with_extent(photo, own.photo_extent, result)
        notes += ["The photograph is taken to span the scan."] * (not own.photo_extent)
    return result.assign_attrs(notes="\n".join(notes))


@contextmanager
def _observed(scenario: MapScenario, rng: np.random.Generator) -> Iterator[Observations]:
    """The data, whole: the bands are chosen later, each with its own frames."""
    table = "recording" if scenario.recording else "simulation"
    origin = scenario.origin.model_copy(update={"band": None})
    if isinstance(origin, RecordingSection) and not (origin.content or origin.axes):
        with opened(scenario) as (_, file):
            is_narrowband = file.is_complex or scenario.wave.given("frequency", "wavelength")
        if not (is_narrowband or file.is_waveform or file.cube):  # If it has no rate, ask for that.
            origin = origin.model_copy(update={"content": "waveforms"})
    update: dict[str, object] = {table: origin}
    if not (scenario.wave.speed or scenario.wave.wavelength):
        speed = SPEEDS[scenario.map.medium or "air"]
        update["wave"] = scenario.wave.model_copy(update={"speed": speed})
    with observe(scenario.model_copy(update=update), rng) as seen:
        yield seen


def _first_note(seen: Observations, result: xr.Dataset) -> str:
    """What was read, with the frames that the map used."""
    if not (sizes := sorted(set(result["fft_size"].values.tolist()) - {0})):
        return seen.notes[0]
    span = " to ".join(map(str, dict.fromkeys([sizes[0], sizes[-1]])))
    return f"{seen.notes[0].rpartition(';')[0]}; fft_size {span}."


def _with_extent(photo: np.ndarray, extent: list[float] | None, result: xr.Dataset) -> xr.Variable:
    axes = result.attrs["plane"].split()
    if any(result.sizes.get(name, 1) < 2 for name in axes):
        raise ArraySPError(f"A photo lies under a map: scan both {' and '.join(axes)}.")
    spans = [end for name in axes for end in (result[name].values.min(), result[name].values.max())]
    return xr.Variable(("row", "column", "colour"), photo, {"extent": np.array(extent or spans)})


TASK = Task(MapScenario, run, tables, summary)
