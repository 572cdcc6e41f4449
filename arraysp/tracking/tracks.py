"""Tracks through the peaks of successive segments."""

from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import positive_number, whole_number
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS, scan_kind
from arraysp.tracking.linking import Linker

_SECOND_AXIS = 1 / 3  # Most arrays measure elevation and slowness far worse than azimuth.


def track_peaks(
    peaks: xr.Dataset, *, gate: float = 10.0, min_length: int = 3, max_gap: float | None = None
) -> xr.Dataset:
    """Link any method's peaks over time into tracks, which last through pauses and crossings.

    Each track expects its source on a straight course through its latest detections, or where it
    was last seen. Peaks go to tracks one to one, as closely as can be. While two tracks share a
    peak, both hold their course.

    Args:
        peaks: With dims ``time`` and ``peak``, as from `find_peaks` or `locate` on segments. If
            `assess_peaks` has marked them, only detections count. Other dims stay apart.
        gate: How many degrees a peak may lie from where its track expects it. Beside an azimuth,
            elevation and relative slowness (in radians) count a third. Positions count by the angle
            that their distance spans from the origin.
        min_length: The fewest detections that make a track.
        max_gap: The longest pause within a track, in seconds. By default there is no limit: a
            source that comes back to where it was keeps its number.

    Returns:
        `peaks` with ``track``, numbered from 0 in order of appearance; NaN for a peak in none.

    Examples:
        >>> import arraysp as asp
        >>> moving = [asp.Source(azimuth=a, rates={"azimuth": -a}, snr_db=10) for a in (-30, 30)]
        >>> x = asp.simulate_waveforms(asp.ula(16, 0.05), moving, 2, sample_rate=8000, speed=343)
        >>> x = asp.stft(x, speed=343, band=(1000, 3000), segment=0.1)
        >>> peaks = asp.find_peaks(asp.wideband(asp.conventional, x), 2, within_db=3)
        >>> tracks = asp.track_peaks(peaks)
        >>> first = tracks["azimuth"].where(tracks["track"] == 0).max("peak")
        >>> bool(first[0] * first[-1] < 0)  # It has crossed the other.
        True
    """
    if not isinstance(peaks, xr.Dataset) or not {"time", "peak"} <= set(peaks.dims):
        raise ArraySPError(
            "track_peaks takes peaks with the dims time and peak: find them in stft(..., segment=)."
        )
    gap = np.inf if max_gap is None else positive_number("max_gap", max_gap)
    axes = [name for name in AXIS_UNITS if name in peaks]
    gate, min_length = positive_number("gate", gate), whole_number("min_length", min_length)
    linker = Linker(gate, min_length, gap, wraps="azimuth" in axes)
    times = _seconds(peaks["time"].values)
    if not axes or not peaks.sizes["peak"]:
        return peaks.assign(
            track=(("time", "peak"), np.full((len(times), peaks.sizes["peak"]), np.nan))
        )
    located = _in_degrees(peaks, axes).where(peaks.get("detected", True))
    located = located.transpose(..., "time", "peak", "axis")
    numbers = [
        linker.numbers(times, one) for one in located.values.reshape(-1, *located.shape[-3:])
    ]
    return peaks.assign(track=(located.dims[:-1], np.reshape(numbers, located.shape[:-1])))


def _seconds(times: np.ndarray) -> np.ndarray:
    if times.dtype.kind in "Mm":
        times = (times - times[:1]) / np.timedelta64(1, "s")
    if times.dtype.kind not in "iuf" or not (np.diff(times.astype(float)) > 0).all():
        raise ArraySPError("The peaks' time must be numbers or dates that rise: sort by it first.")
    return times.astype(float)


def _in_degrees(peaks: xr.Dataset, axes: list[str]) -> xr.DataArray:
    """The locations along a dim ``axis``, scaled so that their distances compare with a gate."""
    columns: dict[str, Any] = {name: peaks[name].reset_coords(drop=True) for name in axes}
    if scan_kind(axes) == "near":
        ranges = np.sqrt(np.asarray(sum(column**2 for column in columns.values())))
        typical = np.median(ranges[ranges > 0]) if (ranges > 0).any() else 1.0
        columns = {name: np.degrees(column / typical) for name, column in columns.items()}
    elif "slowness" in columns:
        columns["slowness"] = np.degrees(np.log(columns["slowness"].where(lambda s: s > 0)))
    if "azimuth" in columns and columns["azimuth"].std() > 0:
        columns |= {name: _SECOND_AXIS * columns[name] for name in axes[1:]}
    return xr.Dataset(columns).to_dataarray("axis")
