"""A scenario's recording: what the file holds, joined to its array."""

from dataclasses import replace

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.geometry.wave import SPEED_OF_LIGHT, radio_speed
from arraysp.io.channels.connection import wiring_of
from arraysp.io.formats.stored import in_memory
from arraysp.io.gains import read_gains
from arraysp.io.recording import Recording, recording_of
from arraysp.io.signals import holds_covariance, in_one_tuning, stream_of
from arraysp.scenario.data.cube import cube_observations, frequencies_of
from arraysp.scenario.data.framed import framed, unframed
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.sections.array import WaveSection
from arraysp.scenario.sections.recording import FRAMING_KEYS, RecordingSection, WaveformKeys
from arraysp.signals.snapshots import OTHER_SENSOR, as_covariance, check_hermitian, warn_if_real
from arraysp.signals.waveforms import Stream
from arraysp.signals.wiring import Wiring


def recorded(
    array: xr.DataArray,
    wave: WaveSection,
    section: RecordingSection,
    file: Recording,
    *,
    own_frames: bool = False,
) -> Observations:
    """What an open recording holds, as the scenario's tables describe it. See `observe`."""
    file = in_one_tuning(file, section.start, section.duration, section.sample_rate)
    wants_waveforms = own_frames and not wave.given("frequency", "wavelength")
    content, reason = _content(section, file, wants_waveforms)
    _refuse_keys_for_other_content(section, content, file)
    lead = f"Read {_name(file)} as {content}{reason}:"
    notes = [note for note in file.notes if content != "covariance" or "square" not in note]
    if section.polarizations:
        matrix = _summed_polarizations(file.read(), section.polarizations)
        file = recording_of(in_memory(matrix, channel_axis=0), file.path)
    gains = read_gains(section.gains) if isinstance(section.gains, str) else section.gains
    wiring = wiring_of(file, array, section.channels, gains, section)
    frequency = wave.frequency or section.centre_frequency or file.centre_frequency
    several = frequencies_of(file.cube, frequency, section.frequency_step)
    frequency = frequency if several is None else float(np.median(several))
    unknown = not (wave.speed or wave.wavelength)
    if unknown and frequency and radio_speed(wiring.array.values, frequency):
        wave = wave.model_copy(update={"speed": SPEED_OF_LIGHT})
        notes.append(f"At {frequency / 1e6:g} MHz the speed is taken as that of light.")
    if content != "waveforms" and several is None:
        if wave.wavelength and wave.speed:
            frequency = wave.speed / wave.wavelength
        wiring = wiring.at(frequency, conjugate=section.conjugate)
    if file.cube:
        seen = cube_observations(file, several, wiring, wave, section, lead)
    elif content == "covariance":
        seen = _covariance(file.read(), wiring, wave, section, lead)
    elif own_frames and content == "waveforms":
        seen = unframed(_stream(file, content, wiring, section), wave, section, lead)
    else:
        seen = framed(_stream(file, content, wiring, section), content, wave, section, lead)
    return replace(seen, notes=[*seen.notes, *wiring.notes, *notes], gains=wiring.calibration)


def _name(file: Recording) -> str:
    name = f"{len(file.files)} files in " * (len(file.files) > 1) + file.path.name
    return name + (f" ({file.variable})" if file.variable else "")


def _stream(file: Recording, content: str, wiring: Wiring, section: RecordingSection) -> Stream:
    options = section.given("sample_rate", "centre_frequency", "conjugate")
    stream = stream_of(file, wiring, **options).stretch(section.start, section.duration)
    if content == "snapshots":
        warn_if_real(stream.read(stream.first, min(stream.stop, stream.first + 64)))
    return stream.without_mean() if section.remove_mean else stream


def _content(section: RecordingSection, file: Recording, wants_waveforms: bool) -> tuple[str, str]:
    """What the file holds, and how that was inferred."""
    if file.cube:
        square = any(axis.role == OTHER_SENSOR for axis in file.cube)
        content = "covariance" if square else "snapshots"
        if section.content not in (None, content):
            names = listing(axis.name for axis in file.cube)
            raise ArraySPError(f"Data along {names} are {content}: leave out content.")
        return content, ""
    if section.content:
        return section.content, ""
    if wants_waveforms and not (file.is_complex or file.is_waveform or section.axes):
        return "waveforms", ""  # If it has no rate, that is asked for.
    if framing := section.given(*FRAMING_KEYS):
        return "waveforms", f" (inferred from {listing(framing)})"
    if file.is_waveform and not file.is_complex:
        return "waveforms", f" (inferred from its format, {file.format})"
    if holds_covariance(file):
        return "covariance", " (inferred: square and Hermitian)"
    if not file.is_complex and (section.sample_rate or file.sample_rate):
        return "waveforms", " (inferred: real, with a sample rate)"
    return "snapshots", f" (inferred: {'complex' if file.is_complex else 'no sample rate'})"


def _refuse_keys_for_other_content(
    section: RecordingSection, content: str, file: Recording
) -> None:
    foreign = {
        "covariance": (*WaveformKeys.model_fields, "first_snapshot", "centre_frequency"),
        "snapshots": (*FRAMING_KEYS, "combine", "polarizations"),
        "waveforms": ("polarizations",),
    }[content]
    if file.cube:
        foreign = (
            *(k for k in WaveformKeys.model_fields if k not in ("band", "combine")),
            "polarizations",
        )
    elif section.range_step:
        raise ArraySPError("range_step needs an axis named range or fast_time: give `axes`.")
    stray = [*section.given(*foreign)]
    stray += ["remove_mean"] * (section.remove_mean and content == "covariance")
    if stray:
        raise ArraySPError(
            f"recording.{listing(stray)} cannot apply to {content}, which is what "
            f"{file.path} is read as. Leave that out, or set content."
        )


def _summed_polarizations(matrix: np.ndarray, count: int) -> np.ndarray:
    """The sum of the covariances of each of `count` interleaved sets of channels."""
    check_hermitian(np.nan_to_num(matrix))
    if len(matrix) % count:
        raise ArraySPError(f"{len(matrix)} channels do not divide into polarizations={count}.")
    return np.sum([matrix[k::count, k::count] for k in range(count)], axis=0)


def _covariance(
    matrix: np.ndarray, wiring: Wiring, wave: WaveSection, section: RecordingSection, lead: str
) -> Observations:
    check_hermitian(np.nan_to_num(matrix))
    matrix = wiring.apply(wiring.apply(matrix).conj().T).conj().T
    count = section.snapshots and section.snapshots * (section.polarizations or 1)
    options = {"n_snapshots": count, "conjugate": section.conjugate, **wave.keywords}
    K = as_covariance(matrix, wiring.array, **options)
    note = f"{lead} {len(matrix)} sensors, from {count or 'an unknown number of'} snapshots."
    return Observations(wiring.array, "covariance", K, None, [note])
