"""ObsPy's traces, set on one time axis."""

from collections import Counter
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

import numpy as np

from arraysp.checks import as_numbers, listing
from arraysp.errors import ArraySPError
from arraysp.io.formats.seismic.headers import header_notes, header_sensors, is_corrected
from arraysp.io.formats.stored import Index, Stored
from arraysp.signals.filtering import delayed

_LEAST_SLIP = 1e-3  # Of a sample: under 0.2° of phase at the Nyquist frequency.
Segments = dict[str, list[tuple[int, np.ndarray]]]


def is_stream(data: Any) -> bool:
    """Whether `data` is an ObsPy Stream or a list of its traces. ObsPy is not imported."""
    traces = getattr(data, "traces", data)
    return isinstance(traces, list) and all(hasattr(trace, "stats") for trace in traces)


def aligned(
    traces: Iterable[Any], pattern: str | None, source: object, names: Sequence[str] = ()
) -> Stored:
    """Values as (channel, sample), in the order of the traces, with NaN in the gaps.

    Args:
        traces: Those of one id are the pieces of one channel.
        pattern: For the ids to keep.
        source: What holds the traces, for messages.
        names: One for each trace, to stand in where the ids tell no channels apart.
    """
    traces = list(traces)
    fallback = dict(zip(map(id, traces), names, strict=False))
    traces = _selected([trace for trace in traces if _is_waveform(trace)], pattern, source)
    channels = _channels(traces, fallback)
    rate = float(traces[0].stats.sampling_rate)
    origin = max(pieces[0].stats.starttime for pieces in channels.values())
    segments: Segments = {name: [] for name in channels}
    slips = {}
    for name, pieces in channels.items():
        for trace in pieces:
            at = (trace.stats.starttime.ns - origin.ns) * 1e-9 * rate
            if abs(at - round(at)) > _LEAST_SLIP:
                slips[name, len(segments[name])] = at - round(at)
            masked = np.ma.is_masked(trace.data)
            segments[name].append(
                (round(at), as_numbers(name, trace.data) if masked else trace.data)
            )
    first, last, notes = _span(segments, rate)
    notes += _breaks(segments, first, last, rate)
    if slips:
        shifts = {name: f"{name} by {slip / rate:+.3g} s" for (name, _), slip in slips.items()}
        notes.append(f"Samples are interpolated to common instants: {listing(shifts.values())}.")
    dtype = np.dtype("f4" if all(trace.data.dtype == "f4" for trace in traces) else "f8")

    @cache
    def on_the_axis(name: str, piece: int) -> np.ndarray:
        data = segments[name][piece][1]
        return delayed(data, slips[name, piece]) if (name, piece) in slips else data

    def fetch(index: Index) -> np.ndarray:
        start, stop = (first + end for end in index[1].indices(last - first)[:2])
        values = np.full((len(segments), stop - start), np.nan, dtype)
        for row, (name, pieces) in zip(values, segments.items(), strict=True):
            for piece, (at, data) in enumerate(pieces):
                low, high = max(at, start), min(at + len(data), stop)
                if low < high:
                    row[low - start : high - start] = on_the_axis(name, piece)[low - at : high - at]
        return values[index[0]]

    leading = [pieces[0].stats for pieces in channels.values()]
    labels = None if all(map(str.isdigit, channels)) else tuple(channels)
    return Stored(
        (len(segments), last - first),
        dtype,
        fetch,
        channel_axis=0,
        labels={0: labels} if labels else {},
        sample_rate=rate,
        start_time=str(origin + first / rate) if origin.ns else None,  # 1970 is ObsPy's default.
        is_waveform=True,
        array=header_sensors(leading, labels),
        is_corrected=all(map(is_corrected, leading)),
        notes=(*notes, *header_notes(leading)),
    )


def _is_waveform(trace: Any) -> bool:
    return bool(trace.stats.sampling_rate > 0 and trace.data.dtype.kind in "iuf" and len(trace))


def _channels(traces: list[Any], fallback: dict[int, str]) -> dict[str, list[Any]]:
    """Each channel's traces, in order of time, under its id if the ids tell channels apart."""
    starts = Counter((trace.id, trace.stats.starttime.ns) for trace in traces)
    nameless = not any(trace.stats.station for trace in traces)
    one_id = len({trace.id for trace in traces}) == 1
    names = [trace.id for trace in traces]
    if (one_id and nameless) or (len(starts) < len(traces) and (one_id or nameless)):
        names = [fallback.get(id(trace), "") for trace in traces]
        if len(set(names) - {""}) < len(traces):
            names = [str(number) for number in range(len(traces))]
    channels: dict[str, list[Any]] = {}
    for name, trace in zip(names, traces, strict=True):
        channels.setdefault(name, []).append(trace)
    return {k: sorted(v, key=lambda trace: trace.stats.starttime) for k, v in channels.items()}


def _selected(traces: list[Any], pattern: str | None, path: object) -> list[Any]:
    chosen = [t for t in traces if fnmatchcase(t.id.upper(), (pattern or "*").upper())]
    if not chosen:
        present = listing(dict.fromkeys(trace.id for trace in traces)) or "no waveforms"
        wanted = f"channel_pattern={pattern!r} matches no channel: " if pattern else ""
        raise ArraySPError(f"{wanted}{path} holds {present}.")
    rate = chosen[0].stats.sampling_rate
    for trace in chosen:
        if abs(trace.stats.sampling_rate / rate - 1) * len(trace) > 0.1:  # samples of drift
            raise ArraySPError(
                f"{path} mixes sample rates: {chosen[0].id} has {rate:.9g} Hz and {trace.id} "
                f"{trace.stats.sampling_rate:.9g} Hz. Select channels of one rate with "
                f"`channel_pattern`, such as '*.{chosen[0].stats.channel}', or resample them."
            )
    return chosen


def _span(segments: Segments, rate: float) -> tuple[int, int, list[str]]:
    """The samples that all channels share, unless that loses most of the recording."""
    starts = {name: pieces[0][0] for name, pieces in segments.items()}
    ends = {name: max(at + len(data) for at, data in pieces) for name, pieces in segments.items()}
    first, last = max(starts.values()), min(ends.values())
    earliest, latest = min(starts.values()), max(ends.values())
    if 2 * (last - first) < latest - earliest:
        return earliest, latest, []
    notes = []
    if first > earliest:
        notes.append(
            f"The channels start at different times: the first {(first - earliest) / rate:g} s "
            f"are trimmed, and times count from the start of {max(starts, key=starts.__getitem__)}."
        )
    if last < latest:
        notes.append(
            f"The channels end at different times: the last {(latest - last) / rate:g} s are "
            f"trimmed, after the end of {min(ends, key=ends.__getitem__)}."
        )
    return first, last, notes


def _breaks(segments: Segments, first: int, last: int, rate: float) -> list[str]:
    gaps, overlaps = [], []
    for name, pieces in segments.items():
        reached = None
        for at, data in [*pieces, (last, np.empty(0))]:
            low, high = max(first, first if reached is None else reached), min(at, last)
            if low < high:
                gaps.append(f"{name} from {(low - first) / rate:g} to {(high - first) / rate:g} s")
            if reached is not None and at < reached and len(data):
                overlaps.append(f"{name} at {(at - first) / rate:g} s")
            reached = at + len(data) if reached is None else max(reached, at + len(data))
    notes = [f"Gaps are read as NaN: {listing(gaps)}."] if gaps else []
    if overlaps:
        notes.append(f"Where records overlap, the later one is used: {listing(overlaps)}.")
    return notes
