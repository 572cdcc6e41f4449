"""The listening task: a waveform for each look or talker, with its level over time."""

from typing import Any

import numpy as np
import xarray as xr

from arraysp.acoustics.separation.listen import Listener
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.grid import AXIS_UNITS
from arraysp.geometry.wave import SPEED_OF_LIGHT
from arraysp.io.saving.sound import HEADROOM, Spool, wav_name, wav_rate
from arraysp.progress import Progress
from arraysp.scenario.data.observations import observe
from arraysp.scenario.sections.array import WaveSection
from arraysp.scenario.sections.recording import FRAMING_KEYS
from arraysp.scenario.task import Columns, Task, rows_of
from arraysp.scenario.tasks.listening.schema import ListeningScenario

_MOMENTS = 1000  # The most levels that are kept of a waveform,
_FEWEST_SAMPLES = 16  # and the fewest samples in each.


def run(scenario: ListeningScenario, rng: np.random.Generator, progress: Progress) -> xr.Dataset:
    """The waveforms, which stay on disk until they are used, and what describes them."""
    own, keys, wave = scenario.listening, scenario.origin, scenario.wave
    with observe(_as_waveforms(scenario), rng, own_frames=True) as seen:
        stream = seen.stream
        assert stream is not None
        if not stream.is_complex and wave.given("frequency", "wavelength"):
            raise ArraySPError(
                "frequency and wavelength describe complex baseband samples, but these are real. "
                "Give the speed alone, and perhaps a band."
            )
        speed = wave.known_speed or (SPEED_OF_LIGHT if wave.wavelength else None)
        framing = keys.given(*FRAMING_KEYS)
        listener = Listener.plan(
            stream, own.locations, own.method, speed, keys.segment, framing, own.options, progress
        )
        result = _recorded(listener, progress)
    notes = [*seen.notes, _how(listener, speed)]
    gain = HEADROOM / max(HEADROOM, result["peak"].values.max(initial=0))
    if gain < 1:
        notes.append(f"So that none clips, every WAV file is scaled by {gain:.6g}.")
    if (rate := wav_rate(stream.rate)) != round(stream.rate, 6):
        warn(f"A WAV file cannot state {stream.rate:.10g} samples a second: these say {rate}.")
    return result.assign_attrs(method=listener.method, wav_gain=gain, notes="\n".join(notes))


def _as_waveforms(scenario: ListeningScenario) -> ListeningScenario:
    """The same, with a recording that is read as waveforms whatever it may look like."""
    wave, section = scenario.wave, scenario.recording
    if section is None:
        return scenario
    speed = wave.known_speed or SPEED_OF_LIGHT  # Some speed spares a search for the slowest wave.
    carrier = wave.frequency or (wave.wavelength and speed / wave.wavelength)
    keys = {"content": "waveforms", "centre_frequency": section.centre_frequency or carrier}
    section = section.model_copy(update=keys | {"segment": None})
    return scenario.model_copy(update={"recording": section, "wave": WaveSection(speed=speed)})


def _recorded(listener: Listener, progress: Progress) -> xr.Dataset:
    stream, count = listener.frames.stream, len(listener.looks)
    step = max(-(-len(stream) // _MOMENTS), _FEWEST_SAMPLES)
    sizes = np.diff(np.r_[0 : len(stream) : step, len(stream)])
    spool = Spool(count, np.complex64 if stream.is_complex else np.float32)
    energy, peak = np.zeros((count + 1, len(sizes))), np.zeros(count)
    for piece in listener.pieces(progress):
        at = spool.shape[1] + np.arange(piece.shape[1])
        first = stream.read(stream.first + at[0], stream.first + at[-1] + 1)[0]
        for total, row in zip(
            energy, [*piece, np.nan_to_num(first, posinf=0, neginf=0)], strict=True
        ):
            total += np.bincount(at // step, np.abs(row).astype(float) ** 2, len(sizes))
        peak = np.maximum(peak, np.abs(piece).max(axis=1))
        spool.append(piece)
    middles = (stream.first + sizes.cumsum() - sizes / 2) / stream.rate
    variables = {
        "waveform": spool.variable(("talker", "sample")),
        "power": (("talker", "time"), energy[:-1] / sizes),
        "input_power": ("time", energy[-1] / sizes),
        "rms": ("talker", np.sqrt(energy[:-1].sum(axis=1) / len(stream))),
        "peak": ("talker", peak),
    }
    return xr.Dataset(variables, listener.coords | {"time": ("time", middles, {"units": "s"})})


def _how(listener: Listener, given_speed: float | None) -> str:
    frames, looks = listener.frames, listener.looks
    rate, size = frames.stream.rate, len(frames.taper)
    text = f"Method {listener.method}, on frames of {size / rate:.3g} s (fft_size {size})."
    if given_speed is None and looks.kind != "slowness":
        text += f" The speed is taken as {looks.speed:.9g} m/s."
    return text


def _columns(result: xr.Dataset) -> dict[str, Any]:
    numbers = result["talker"].values.tolist()
    names = [name for name in (*AXIS_UNITS, "bearing") if name in result.coords]
    with np.errstate(divide="ignore"):
        levels = {f"{name}_db": 20 * np.log10(result[name].values) for name in ("rms", "peak")}
    locations = {name: result[name].values for name in names}
    return {"talker": numbers, **locations, **levels, "file": list(map(wav_name, numbers))}


def tables(result: xr.Dataset) -> dict[str, Columns]:
    """A row for each waveform."""
    methods = [result.attrs["method"]] * result.sizes["talker"]
    return {"talkers.csv": {"method": methods, **_columns(result)}}


def summary(result: xr.Dataset) -> dict[str, Any]:
    """Those rows, and the factor by which the files are scaled."""
    rows, name = rows_of(_columns(result)), result.attrs["method"]
    method = {"name": name, "kind": name, "wav_gain": result.attrs["wav_gain"], "talkers": rows}
    return {"methods": [method]}


TASK = Task(ListeningScenario, run, tables, summary)
