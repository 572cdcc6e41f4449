"""What looks wrong in a recording or a geometry, in sentences for the user."""

import hashlib
from collections.abc import Iterable

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.geometry.outline import box_diagonal
from arraysp.io.recording import Recording

_BLOCK_VALUES = 2**20
_FAINT = 1e-3  # 60 dB under the median channel
_SAME_LEVEL = 1e-6


def diagnose_recording(recording: Recording) -> list[str]:
    """Name dead, constant, faint, clipped and duplicate channels, and NaN or gaps.

    The recording is read once, in blocks. A healthy one gives an empty list.
    """
    tally = _Tally(recording.n_channels, recording.full_scale)
    step = max(_BLOCK_VALUES // recording.n_channels, 1)
    for start in range(0, recording.n_samples, step):
        tally.add(recording.read(start, start + step), start)

    def name(channel: int) -> str:
        return f"{channel} ({recording.labels[channel]})" if recording.labels else str(channel)

    def sentence(problem: str, channels: Iterable[str]) -> list[str]:
        names = list(channels)
        return [f"{problem}: channel{'s' * (len(names) > 1)} {listing(names)}."] if names else []

    total = recording.n_samples
    present = tally.missing < total
    dead = present & (tally.peak == 0)
    constant = present & ~dead & ~tally.varies & (total - tally.missing >= 8)
    live = present & ~dead & ~constant
    faint = (
        live
        & (total >= 8)
        & (tally.peak < _FAINT * np.median(tally.peak[live] if live.any() else 0))
    )
    twins: dict[bytes, list[int]] = {}
    for channel in np.flatnonzero(live & (total >= 8)):
        twins.setdefault(tally.digests[channel].digest(), []).append(int(channel))
    return [
        *sentence("Dead (all zero)", map(name, np.flatnonzero(dead).tolist())),
        *sentence("Constant, so probably dead", map(name, np.flatnonzero(constant).tolist())),
        *sentence("Over 60 dB weaker than most", map(name, np.flatnonzero(faint).tolist())),
        *sentence(
            "Clipped",
            (
                f"{name(i)} in {tally.clipped[i]:,} of {total:,} samples"
                for i in np.flatnonzero(live & (tally.clipped >= 3)).tolist()
            ),
        ),
        *(
            text
            for group in twins.values()
            if len(group) > 1
            for text in sentence("Duplicates, identical in every sample", map(name, group))
        ),
        *sentence(
            "NaN, infinite or missing samples (gaps)",
            (
                f"{name(i)} has {tally.missing[i]:,} from sample {tally.first_missing[i]:,}"
                for i in np.flatnonzero(tally.missing).tolist()
            ),
        ),
    ]


class _Tally:
    """Running facts about each channel."""

    def __init__(self, channels: int, full_scale: float | None) -> None:
        self.full_scale = full_scale
        self.peak = np.zeros(channels)
        self.first_value = np.full(channels, np.nan, complex)
        self.varies = np.zeros(channels, bool)
        self.clipped, self.missing, self.first_missing = np.zeros((3, channels), np.int64)
        self.digests = [hashlib.sha256() for _ in range(channels)]

    def add(self, block: np.ndarray, start: int) -> None:
        for digest, row in zip(self.digests, block, strict=True):
            digest.update(row)
        finite = np.isfinite(block)
        self.first_missing = np.where(self.missing, self.first_missing, start + finite.argmin(1))
        self.missing += (~finite).sum(1)
        first = block[np.arange(len(block)), finite.argmax(1)]
        self.first_value = np.where(np.isfinite(self.first_value), self.first_value, first)
        self.varies |= (finite & (block != self.first_value[:, None])).any(1)
        # A converter clips I and Q separately.
        levels = np.where(finite, np.maximum(abs(block.real), abs(block.imag)), 0)
        peak = levels.max(1)
        if self.full_scale is not None:  # the positive limit is one step short of the negative
            highest = np.where(finite, np.maximum(block.real, block.imag), 0).max(1)
            limit = np.where(highest >= 0.99 * self.full_scale, highest, peak)
            levels = np.minimum(levels, limit[:, None])
        self.clipped[peak > 1.01 * self.peak] = 0  # a limit that is passed was none
        self.clipped += _at_limit(levels, self.full_scale) * (1.01 * peak >= self.peak)
        self.peak = np.maximum(self.peak, peak)


def _at_limit(levels: np.ndarray, full_scale: float | None) -> np.ndarray:
    """How many samples pile up at each channel's peak, beyond what a tone's crests explain.

    A quantised tone spends up to 2.4 times as long on its top level as on the next.
    """
    peak = levels.max(1)
    top = levels >= peak[:, None] * (1 - _SAME_LEVEL)
    below = np.where(top, 0, levels)
    second = below.max(1)
    ratio = top.sum(1) / (below >= second[:, None] * (1 - _SAME_LEVEL)).sum(1)
    flat = (top[:, 2:] & top[:, 1:-1] & top[:, :-2]).any(1)
    at_full_scale = peak >= 0.99 * (full_scale or np.inf)
    piled = (second > 0.8 * peak) & (ratio > np.where(at_full_scale, 2.5, 4))
    cut_off = flat & (second < 0.95 * peak) & (at_full_scale | ((second > 0) & (ratio > 2)))
    return top.sum(1) * (piled | cut_off)


def diagnose_geometry(array: xr.DataArray) -> list[str]:
    """Name coincident sensors."""
    xyz, sensors = array.values, array["sensor"].values
    cells = np.round((xyz - xyz[0]) / (1e-9 * box_diagonal(xyz) or 1))
    _, first, group, counts = np.unique(
        cells + 0.0, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    if not len(shared := np.flatnonzero(counts > 1)):
        return []
    ordered = shared[np.argsort(first[shared])]
    groups = [f"({listing(sensors[group.ravel() == g])})" for g in ordered[:8]]
    groups += [""] * (len(shared) - len(groups))
    return [f"Coincident sensors, at the same position: {listing(groups)}."]
