"""The table ``[recording]``, and the keys for waveforms that ``[simulation]`` shares."""

from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any

from pydantic import PlainSerializer, WrapValidator

from arraysp.errors import ArraySPError
from arraysp.io.options import (
    ChannelOptions,
    FileOptions,
    FilePath,
    NonNegative,
    RepairOptions,
    TimeOptions,
)
from arraysp.scenario.section import Section
from arraysp.signals.times import is_moment, utc, utc_text

FRAMING_KEYS = ("band", "fft_size", "window", "overlap")


class WaveformKeys(Section, TimeOptions):
    """The keys for samples in time, simulated or recorded."""


FILE_KEYS = tuple(option.name for option in fields(FileOptions))


def _or_utc(value: Any, check: Callable[[Any], Any]) -> Any:
    return utc_text(utc(value)) if is_moment(value) else check(value)


def _or_several(value: Any, check: Callable[[Any], Any]) -> Any:
    if value == []:
        raise ArraySPError("the list of files is empty: name at least one.")
    return list(map(check, value)) if isinstance(value, list) else check(value)


# A union would report a bad value once for each of its members.
_AS_IT_IS = PlainSerializer(lambda value: value)


class RecordingSection(WaveformKeys, ChannelOptions, RepairOptions, FileOptions):
    """``[recording]``: measured snapshots, a covariance or waveforms.

    Attributes:
        file: A path, a folder or a pattern; or a list of them.
        start: Seconds, or a time in UTC as text.
    """

    file: Annotated[FilePath, WrapValidator(_or_several), _AS_IT_IS]
    start: Annotated[NonNegative | None, WrapValidator(_or_utc), _AS_IT_IS] = None

    def frames_among(self, available: int) -> range:
        """Those of the `available` snapshots or frames that are to be used."""
        first = self.first_snapshot or 0
        count = self.snapshots or available - first
        if count < 1 or first + count > available:
            given = self.given("first_snapshot", "snapshots")
            asked = ", ".join(f"{key} = {value}" for key, value in given.items())
            raise ArraySPError(
                f"recording.{asked}: the recording holds only {available} snapshots."
            )
        return range(first, first + count)
