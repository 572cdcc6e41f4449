"""Who is where and when: numbered tracks, and talkers' turns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from arraysp.geometry.grid import compass_bearing
from arraysp.plot.axis import dated, label_axis, onto_scan
from arraysp.plot.style import Locations, axis_label, line_style, marker_style, plain

_MOST_NUMBERED = 20
_LEAST_SHOWN = 0.2  # Of the scan.


def has_tracks(peaks: Locations) -> bool:
    """Whether any of a method's peaks lies in a track through several segments."""
    return "track" in peaks and "time" in peaks["track"].dims and bool(peaks["track"].count())


def draw_linked(
    ax: Axes, name: str, peaks: Locations, scan: xr.DataArray, dim: str, **style: Any
) -> None:
    """One method's tracks along the axis `dim`, each in its own colour and with its number."""
    time, numbers = dated(scan)["time"], peaks["track"].transpose("time", "peak").values
    scanned = scan[dim].values
    values = onto_scan(dim, peaks[dim].transpose("time", "peak"), scanned)
    if dim == "azimuth" and "bearing" in scan.coords:
        dim, values = "bearing", compass_bearing(values)
    tracks, lengths = np.unique(numbers[np.isfinite(numbers)], return_counts=True)
    numbered = tracks[np.argsort(-lengths)[:_MOST_NUMBERED]]
    for track in tracks:
        steps, ranks = np.nonzero(numbers == track)
        x, y = time.values[steps], values[steps, ranks]
        own = {
            "color": line_style(int(track))["color"],
            "marker": marker_style(int(track))["marker"],
        }
        own |= style
        wraps = np.abs(np.diff(y)) > (180 if dim in ("azimuth", "bearing") else np.inf)
        ax.plot(*_broken(x, y, wraps), ":", color=own["color"], linewidth=0.8)
        ax.plot(*_broken(x, y, wraps | (np.diff(steps) > 1)), markersize=3, linewidth=1.2, **own)
        if track in numbered:
            label: Any = {"textcoords": "offset points", "ha": "center", "fontweight": "bold"}
            ax.annotate(f"{track:.0f}", (x[0], y[0]), (0, 5), color=own["color"], **label)
    if name:
        ax.set(ylabel=axis_label(dim), ymargin=0.15)
        ax.set_title(f"Tracks of {plain(name)}", fontsize="medium")
        label_axis(ax.xaxis, time)
        ax.grid(alpha=0.3)
        # Or the scatter of a source that stands still would fill the panel.
        (low, high), least = ax.get_ylim(), _LEAST_SHOWN * np.ptp(scanned)
        more = max(least - (high - low), 0) / 2
        ax.set_ylim(low - more, high + more)


def _broken(x: np.ndarray, y: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A line with a gap `after` some of its points."""
    cuts = np.flatnonzero(after) + 1
    return np.insert(x, cuts, np.nan), np.insert(y, cuts, np.nan)


def draw_turns(
    ax: Axes, active: xr.DataArray, talkers: Mapping[str, xr.DataArray], dim: str
) -> None:
    """A row for each of one method's `talkers`, filled while they speak."""
    count, moments = int(talkers["share"].count()), active["moment"].values
    for row, speaks in enumerate(active.values[:count]):
        style: Any = {"step": "mid", "color": line_style(0)["color"], "linewidth": 0}
        ax.fill_between(moments, row - 0.35 * speaks, row + 0.35 * speaks, **style)
    angles, shares = talkers[dim].values[:count], talkers["share"].values[:count]
    labels = [f"{angle:.0f}° ({share:.0%})" for angle, share in zip(angles, shares, strict=True)]
    ax.set_yticks(range(count), labels)
    ax.set(xlabel=axis_label("time"), ylabel="Talker (share)", ylim=(count - 0.5, -0.5), xmargin=0)
    ax.grid(axis="x", alpha=0.3)
