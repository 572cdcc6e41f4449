"""miniSEED, SAC, SEG-2, SEG-Y and the other files that ObsPy reads."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import EntryPoint, distribution
from pathlib import Path
from typing import Any

from arraysp.checks import check_size, listing
from arraysp.errors import MissingExtraError
from arraysp.io.files import damaged, reading
from arraysp.io.formats.seismic.traces import aligned
from arraysp.io.formats.stored import Request, Stored

_SMALLEST_RECORD = 128
_MAX_BYTES = 2**31 - 1
# Even ObsPy's test for a pickle loads it. WAV has a better reader here.
_NEVER = ("PICKLE", "WAV")
_NAMES = {"MSEED": "miniSEED", "SEG2": "SEG-2", "SEGY": "SEG-Y"}


def read_seismic(path: Path, request: Request, stack: ExitStack) -> Stored:
    """The traces of one file, as (channel, sample)."""
    return read_seismic_files([path], request, path)


def read_seismic_files(files: Sequence[Path], request: Request, path: Path) -> Stored:
    """The traces of all `files`, which lie at `path`, on one time axis."""
    traces, names, formats = [], [], []
    for file in files:
        format, own = _traces(file)
        traces += own
        names += [file.stem] * len(own)
        formats.append(_NAMES.get(format, format))
    kinds = listing(dict.fromkeys(formats))
    with reading(path, kinds):
        stored = aligned(traces, request.channel_pattern, path, names if files[1:] else ())
    return replace(stored, format=kinds)


def obspy_format(path: Path) -> str | None:
    """ObsPy's name for the file's format. None if it knows none, or is not installed."""
    try:
        plugins = _plugins()
    except ImportError:
        return None
    for name, functions in plugins.items():
        # Some of these tests fail on foreign bytes.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            if functions["isFormat"].load()(str(path)):
                return name
    return None


def _plugins() -> dict[str, dict[str, EntryPoint]]:
    """Each format's functions, in the order in which ObsPy tries them."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        from obspy.core.util.base import ENTRY_POINTS
    return _functions(tuple(name for name in ENTRY_POINTS["waveform"] if name not in _NEVER))


@cache
def _functions(formats: tuple[str, ...]) -> dict[str, dict[str, EntryPoint]]:
    points = distribution("obspy").entry_points
    groups = {name: points.select(group=f"obspy.plugin.waveform.{name}") for name in formats}
    return {name: {point.name: point for point in own} for name, own in groups.items() if own}


def _traces(path: Path) -> tuple[str, list[Any]]:
    try:
        plugins = _plugins()
    except ImportError as error:
        raise MissingExtraError.naming(f"Reading {path}", "obspy", "seismic") from error
    size = path.stat().st_size
    check_size(f"bytes in {path}", size, "Split the file by time.", _MAX_BYTES)
    if (format := obspy_format(path)) is None:
        raise damaged(path, "ObsPy knows no seismic format in it")
    if format == "MSEED" and size % _SMALLEST_RECORD:
        raise damaged(path, "it ends inside a record")
    # The format's own function, since obspy.read takes a name as a pattern or an address.
    with reading(path, _NAMES.get(format, format)), _complaints() as complaints:
        stream = plugins[format]["readFormat"].load()(str(path))
    if complaints:
        raise damaged(path, complaints[0])
    if format == "SEGY" and stream.stats.binary_file_header.measurement_system == 2:
        for trace in stream:
            trace.stats.in_feet = True
    return format, list(stream)


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """What libmseed says of damaged records, once the block has ended.

    Where its message holds damaged bytes, ObsPy's callback fails, and Python would print that.
    """
    found: list[str] = []
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: found.append("a record is garbled")
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield found
    finally:
        sys.unraisablehook = hook
    for warning in caught:
        text = str(warning.message)
        harmless = "fractional second" in text or "Number of blockettes" in text
        if warning.category.__name__ == "InternalMSEEDWarning" and not harmless:
            found.append(text)
