"""A slowness scan through time, as seismologists read it: direction, velocity and coherence."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from arraysp.geometry.grid import compass_bearing
from arraysp.plot.axis import dated, label_axis, onto_scan
from arraysp.plot.style import FADED, FADED_LABEL, TRUE_LABEL, Entries, Locations, marker_style
from arraysp.units import decibels

_CROWDED = 150  # Segments, beyond which the markers shrink.


def draw_tracks(
    figure: Figure, scan: xr.DataArray, peaks: Mapping[str, Locations], truth: Locations
) -> Entries:
    """Each method's strongest peak in every segment of `scan`, and its other detections.

    Results from before peaks had a coherence show their power in its place.
    """
    figure.set_size_inches(8.5, 6.5)
    axes, time = figure.subplots(3, sharex=True), dated(scan)["time"]
    size = 4.5 if time.size < _CROWDED else 2.5
    entries: Entries = []
    for number, (name, found) in enumerate(peaks.items()):
        style: Any = marker_style(number) | {"linestyle": "", "markersize": size}
        style |= {"fillstyle": "none"} if number else {}  # So as not to hide the first method.
        entries.append((Line2D([], [], **style), name))
        if "slowness" not in found:
            continue
        strongest = found["slowness"]["peak"] == found["slowness"]["peak"][0]
        detected = found.get("detected", strongest).astype(bool)
        for ax, values in zip(axes, _quantities(found, scan), strict=True):
            _dots(ax, time, values.where(strongest & ~detected), alpha=FADED, **style)
            _dots(ax, time, values.where(detected), **style)
    if any("detected" in found for found in peaks.values()):
        entries.append((Line2D([], [], marker="o", ls="", color="0.3", alpha=FADED), FADED_LABEL))
    if "azimuth" in truth and "slowness" in truth:
        for ax, values in zip(axes, _quantities(truth, scan), strict=False):
            cross = _dots(ax, time, values, marker="+", linestyle="", color="black", markersize=3)
        entries.append((cross, TRUE_LABEL))
    _frame(axes, scan, has_coherence=any("coherence" in found for found in peaks.values()))
    label_axis(axes[-1].xaxis, time)
    return entries


def _quantities(locations: Locations, scan: xr.DataArray) -> list[xr.DataArray]:
    azimuth, slowness = locations["azimuth"], locations["slowness"]
    turned = azimuth.copy(data=onto_scan("azimuth", azimuth, scan["azimuth"].values))
    found = [
        compass_bearing(azimuth) if "bearing" in scan.coords else turned,
        1 / slowness.where(slowness > 0),
    ]
    if "coherence" in locations:
        return [*found, locations["coherence"]]
    return found + [p.copy(data=decibels(p)) for name, p in locations.items() if name == "power"]


def _dots(ax: Axes, time: xr.DataArray, values: xr.DataArray, **style: Any) -> Line2D:
    rows = values.transpose(..., "time").values
    return ax.plot(np.broadcast_to(time, rows.shape).ravel(), rows.ravel(), **style)[0]


def _frame(axes: Any, scan: xr.DataArray, *, has_coherence: bool) -> None:
    direction, velocity, strength = axes
    if "bearing" in scan.coords:
        direction.set(ylabel="Back azimuth (°)", yticks=range(0, 361, 90), ylim=(-10, 370))
    else:
        low, high = scan["azimuth"].values.min(), scan["azimuth"].values.max()
        direction.set(ylabel="Azimuth (°)", ylim=(low - 10, high + 10))
    velocity.set_ylabel("Trace velocity (m/s)")
    low, high = velocity.dataLim.intervaly
    if 0 < 4 * low < high:
        velocity.set_yscale("log")
        velocity.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 50 * low else (1,)))
        velocity.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    strength.set(
        **{"ylabel": "Coherence", "ylim": (0, 1.05)} if has_coherence else {"ylabel": "Power (dB)"}
    )
    for ax in axes:
        ax.grid(alpha=0.3)
    direction.figure.align_ylabels(axes)
