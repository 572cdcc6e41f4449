"""The spectrum task on raw samples from a pipe, one segment at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, BinaryIO

import numpy as np

from arraysp.checks import check_size, listing, positive_number
from arraysp.errors import ArraySPError, warn
from arraysp.io.formats.raw import interleaved, item_size
from arraysp.io.recording import recording_of
from arraysp.scenario.data.recorded import recorded
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.sections.recording import RecordingSection
from arraysp.scenario.tasks.spectrum.analysis.analysis import Analysis
from arraysp.scenario.tasks.spectrum.analysis.plan import Plan
from arraysp.scenario.tasks.spectrum.analysis.talkers import in_air
from arraysp.scenario.tasks.spectrum.report import summary
from arraysp.scenario.tasks.spectrum.schema import SpectrumScenario
from arraysp.signals.frames.stft import OK

_SEGMENT = 1.0  # Seconds, unless one is given.
_HEADERS = (b"RIFF", b"RF64", b"fLaC", b"OggS", b"\x93NUMPY", b"\x89HDF")
_ONLY_FOR_FILES = ("variable", "axes", "channel_pattern", "first_snapshot", "polarizations")
_AT_ONCE = 2**20


@dataclass(frozen=True)
class _Cuts:
    """Stretches of `length` samples, `hop` apart from `first`, that end by `stop`.

    With no sample rate they are counted in snapshots, and `rate` is 1.
    """

    rate: float
    length: int
    hop: float
    first: int
    stop: float

    @classmethod
    def of(cls, section: RecordingSection) -> "_Cuts":
        if section.snapshots and not section.given("sample_rate", "segment", "start", "duration"):
            return cls(1.0, section.snapshots, section.snapshots, 0, np.inf)
        if section.sample_rate is None or section.snapshots:
            raise ArraySPError(
                "A pipe is cut into segments: give --sample-rate, with --segment in seconds; or "
                "for narrowband data --snapshots alone, the number in each."
            )
        rate, seconds = section.sample_rate, section.segment or _SEGMENT
        first = round(positive_number("start", section.start or 0, or_zero=True) * rate)
        stop = first + round(section.duration * rate) if section.duration else np.inf
        hop = max(1.0, (section.segment_step or seconds) * rate)
        return cls(rate, max(1, round(seconds * rate)), hop, first, stop)

    def starts(self) -> Iterator[int]:
        for number in count():
            if (start := self.first + round(number * self.hop)) + self.length > self.stop:
                return
            yield start


def piped_segments(scenario: SpectrumScenario, pipe: BinaryIO) -> Iterator[dict[str, Any]]:
    """For each segment, as soon as it is whole: its time, its status and each method's peaks."""
    scenario = in_air(scenario)
    section = scenario.recording
    assert section is not None
    array, cuts = scenario.array.build(), _Cuts.of(section)
    channels = _channel_count(section, len(array))
    width = channels * item_size(section.dtype)
    check_size("samples", cuts.length * channels, "Use a shorter segment.")
    whole = {"segment": cuts.length / cuts.rate, "sample_rate": cuts.rate, "start": None}
    whole |= dict.fromkeys(("duration", "segment_step", "snapshots"))
    own, has_worked, has_heard = section.model_copy(update=whole), False, False
    for start, data in _stretches(pipe, cuts, width, section.offset or 0):
        file = recording_of(interleaved(data, section.dtype, channels), "the pipe")
        try:
            line = _analysed(scenario, recorded(array, scenario.wave, own, file), not has_heard)
        except ArraySPError as error:
            if not has_worked and any(data):  # Then the options are at fault.
                raise
            line = {"status": f"failed: {error}", "methods": []}
        has_worked |= line["status"] == OK
        has_heard |= any(peak["detected"] for m in line["methods"] for peak in m["peaks"])
        where = {"time": (start + cuts.length / 2) / cuts.rate}
        yield (where if section.sample_rate else {"snapshot": start}) | line


def _channel_count(section: RecordingSection, n_sensors: int) -> int:
    if section.dtype is None:
        raise ArraySPError("Raw samples do not state their type: give --dtype, such as int16.")
    stray = [*section.given(*_ONLY_FOR_FILES)] + ["layout"] * (section.layout == "channels_first")
    if stray:
        raise ArraySPError(f"{listing(stray)} cannot apply to a pipe of interleaved samples.")
    if section.shape is None:
        return n_sensors
    if len(section.shape) != 2 or section.shape[0] != -1 or section.shape[1] < 1:
        raise ArraySPError(f"shape={section.shape} of a pipe must be -1 and the channels, as -1,8.")
    return int(section.shape[1])


def _stretches(pipe: BinaryIO, cuts: _Cuts, width: int, offset: int) -> Iterator[tuple[int, bytes]]:
    """Each segment's first sample and its bytes. No more is read than it needs."""
    held, position, size = bytearray(), 0, cuts.length * width  # `held` ends at `position`.
    for start in cuts.starts():
        while (missing := offset + start * width + size - position) > 0:
            if not (data := pipe.read(min(missing, _AT_ONCE))):
                return _ended(position, offset + start * width, size, start == cuts.first)
            if not position and not offset and data.startswith(_HEADERS):
                raise ArraySPError(
                    "The pipe begins with a file's header, and not with raw samples. Ask its "
                    "source for raw output, as in `arecord -t raw`, or skip the header by --offset."
                )
            position += len(data)
            held += data
            del held[:-size]
        yield start, bytes(held)


def _ended(position: int, start: int, size: int, is_first: bool) -> None:
    if is_first:
        raise ArraySPError(
            f"The pipe ended after {position:,} bytes, and the first segment needs "
            f"{start + size:,}. Check its source, or use a shorter segment."
        )
    if position > start:
        warn("The pipe ended inside a segment, which is left out.")


def _analysed(scenario: SpectrumScenario, seen: Observations, diagnosed: bool) -> dict[str, Any]:
    """One segment. The model's fit is `diagnosed` only until a first wave has been heard."""
    x = seen.segmented()
    if (status := x["status"].item()) != OK:
        return {"status": status, "methods": []}
    analysis = Analysis(Plan(scenario, seen))
    analysis.findings.add(analysis.checkup.watch(x) if diagnosed else x, np.zeros(1, int))
    result = analysis.findings.dataset()
    result = analysis.concluded(result) if diagnosed else result
    found = summary(result.isel(time=0, drop=True))
    return {"status": OK, "methods": found["methods"], "notes": found["notes"]}
