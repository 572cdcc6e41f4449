"""The captures of a SigMF recording: where samples were lost, and where the radio was retuned."""

from dataclasses import replace
from typing import Any

import numpy as np

from arraysp.checks import finite_number, whole_number
from arraysp.io.formats.stored import Index, Stored

_SAME_TUNING = 1e-4  # Such a share of the frequency moves a source at 45° by under 0.006°.
_MOST_LOST = 10  # Times what was kept. More is a series of bursts, not a stream with gaps.


def with_captures(stored: Stored, captures: list[dict[str, Any]], offset: int) -> Stored:
    """(sample, channel) values on the receiver's own count of samples, with zeros for those lost.

    Args:
        stored: The dataset, as it lies on disk.
        captures: From the metadata.
        offset: ``core:offset``, the index of the dataset's first sample.
    """
    count = stored.shape[0]
    starts = np.array([_index(capture, "core:sample_start", 0) for capture in captures])
    starts -= offset * (starts.min() >= offset)  # Some writers count from the file's start.
    order = [k for k in np.argsort(starts, kind="stable") if starts[k] < count] or [0]
    captures, starts = [captures[k] for k in order], starts[order]
    # How far each capture's samples lie behind their place in the original stream.
    behind = [offset]
    for number, (capture, start) in enumerate(zip(captures, starts.tolist(), strict=True)):
        own = _index(capture, "core:global_index", start + behind[-1]) - start
        behind.append(max(own, behind[-1]) if number else own)
    lost = np.array(behind[1:]) - behind[1]
    stored = replace(stored, first_index=behind[1], start_time=captures[0].get("core:datetime"))
    starts[0], notes = 0, []
    if 0 < lost[-1] <= _MOST_LOST * count:
        notes.append(
            f"core:global_index shows {lost[-1]:,} lost samples beside {count:,} recorded ones. "
            "Zeros stand for them, which keeps the times right and lowers the mean levels."
        )
        stored, starts = _with_gaps(stored, starts, lost), starts + lost
    elif lost[-1] or any("core:global_index" not in capture for capture in captures[1:]):
        notes.append(f"{len(captures)} captures are joined end to end, with no pauses.")
    tunings = _tunings(captures, starts.tolist())
    if len(tunings) > 1:
        notes.append(f"The captures are tuned differently: the first is at {tunings[0][1]:g} Hz.")
    return replace(
        stored,
        centre_frequency=tunings[0][1] if tunings else None,
        retunings=tuple(tunings[1:]),
        notes=tuple(notes),
    )


def _index(capture: dict[str, Any], key: str, default: int) -> int:
    return whole_number(key, capture[key], 0) if key in capture else default


def _tunings(captures: list[dict[str, Any]], starts: list[int]) -> list[tuple[int, float]]:
    """The first sample at each new centre frequency."""
    tunings: list[tuple[int, float]] = []
    for capture, start in zip(captures, starts, strict=True):
        if "core:frequency" in capture:
            hertz = finite_number("core:frequency", capture["core:frequency"])
            if not tunings or abs(hertz - tunings[-1][1]) > _SAME_TUNING * abs(hertz):
                tunings.append((start, hertz))
    return tunings


def _with_gaps(stored: Stored, starts: np.ndarray, lost: np.ndarray) -> Stored:
    """`lost` counts all the samples that are missing before each of the `starts`."""
    ends = np.append(starts[1:], stored.shape[0])
    shape = (int(stored.shape[0] + lost[-1]), stored.shape[1])

    def fetch(index: Index) -> np.ndarray:
        wanted = np.arange(*index[0].indices(shape[0]))
        capture = np.searchsorted(starts + lost, wanted, "right") - 1
        rows = wanted - lost[capture]
        kept = rows < ends[capture]
        values = np.zeros((len(wanted), shape[1]), stored.dtype)
        if (rows := rows[kept]).size:
            block = stored.fetch((slice(rows[0], rows[-1] + 1), slice(None)))
            values[kept] = block[rows - rows[0]]
        return values[:, index[1]]

    return replace(stored, shape=shape, fetch=fetch)
