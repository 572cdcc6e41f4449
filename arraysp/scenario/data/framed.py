"""A scenario's samples, cut into frames and segments."""

from dataclasses import replace

from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.geometry.wave import wave_coords
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.sections.array import WaveSection
from arraysp.scenario.sections.recording import FRAMING_KEYS, RecordingSection, WaveformKeys
from arraysp.signals.frames.framing import Framing
from arraysp.signals.frames.leakage import without_leakage
from arraysp.signals.frames.stft import FrontEnd, Segments
from arraysp.signals.times import later, utc_text
from arraysp.signals.waveforms import Stream

_COUNTING_KEYS = ("snapshots", "first_snapshot")


def framed(
    stream: Stream, content: str, wave: WaveSection, section: WaveformKeys, lead: str
) -> Observations:
    """The samples, with the frames and the segments that a spectrum takes."""
    segments = Segments.of(stream, section.segment, section.segment_step)
    length = segments.length if segments else len(stream)
    if content == "snapshots":
        frequency = wave.frequency or (None if wave.wavelength else stream.centre_frequency)
        framing = Framing.narrowband(wave_coords(wave.wavelength, frequency, wave.speed))
    else:
        _refuse_narrowband(wave)
        framing = Framing.plan(stream, length, speed=wave.speed, **section.given(*FRAMING_KEYS))
    if isinstance(section, RecordingSection) and section.given(*_COUNTING_KEYS):
        stream = _some_frames(stream, framing, section)
        length = len(stream)
    notes = [
        f"{lead} {len(stream.array)} sensors, {_described(stream, framing, length, segments)}."
    ]
    if (filtered := without_leakage(stream, framing)) is not stream:
        notes.append("Stronger waves outside the band would leak into it, and are filtered out.")
    return Observations(stream.array, content, FrontEnd(filtered, framing), segments, notes)


def unframed(stream: Stream, wave: WaveSection, section: WaveformKeys, lead: str) -> Observations:
    """The waveforms, for a task that cuts its own frames."""
    _refuse_narrowband(wave)
    notes = []
    if section.band or (isinstance(section, RecordingSection) and section.given(*_COUNTING_KEYS)):
        # A spectrum's frames decide what would leak into the band, and what a snapshot is.
        seen = framed(stream, "waveforms", wave, section, lead)
        stream, notes = seen.front_end.stream, seen.notes[1:]
    note = f"{lead} {len(stream.array)} sensors, {_extent(stream)}."
    return Observations(stream.array, "waveforms", stream, None, [note, *notes])


def _refuse_narrowband(wave: WaveSection) -> None:
    if stray := wave.given("wavelength", "frequency"):
        raise ArraySPError(
            f"wave.{listing(stray)} describes narrowband snapshots, but these data are waveforms. "
            'Give the speed alone, and a band of frequencies; or set content = "snapshots".'
        )


def _some_frames(stream: Stream, framing: Framing, section: RecordingSection) -> Stream:
    if section.segment:
        raise ArraySPError("With segment, choose the stretch by start and duration, not snapshots.")
    wanted = section.frames_among(framing.frames_in(len(stream)))
    start = stream.first + wanted.start * framing.hop
    return replace(stream, first=start, stop=start + framing.samples_for(len(wanted)))


def _extent(stream: Stream) -> str:
    since = ""
    if stream.start_time is not None:
        since = f" from {utc_text(later(stream.start_time, stream.first / stream.rate))}"
    return f"{len(stream) / stream.rate:g} s{since} at {stream.rate:g} Hz"


def _described(stream: Stream, framing: Framing, length: int, segments: Segments | None) -> str:
    count = framing.frames_in(length)
    text = f"{count} snapshot{'s' * (count != 1)}"
    if framing.is_wideband:
        bins = framing.waves["frequency"].values
        text = (
            f"{_extent(stream)}; {len(bins)} bins from "
            f"{bins[0]:g} to {bins[-1]:g} Hz (fft_size {framing.size}: frames of "
            f"{len(framing.taper) / stream.rate:.3g} s), each with {text}"
        )
    pieces = len(segments.starts) if segments else 1
    return text + f" in each of {pieces} segments" * (pieces > 1)
