"""Spectra over one axis, as overlaid lines on flat or polar axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from arraysp.errors import ArraySPError
from arraysp.plot.axis import in_order, is_full_circle, label_axis, label_compass, onto_scan
from arraysp.plot.style import (
    FADED,
    TRUE_LABEL,
    Entries,
    Locations,
    axis_label,
    line_style,
    plain,
    power_label,
)
from arraysp.units import decibels

_RING_LABELS = 14.0  # Points.
_LINE_RANGE_DB = 80


def draw_lines(
    ax: Axes,
    spectra: Mapping[str, xr.DataArray],
    peaks: Mapping[str, Locations],
    truth: Locations,
    range_db: float | None = None,
    **style: Any,
) -> Entries:
    """Overlay spectra of one dim on the curves already there. One all NaN shows only its peaks."""
    (dim,) = next(iter(spectra.values())).dims
    polar = isinstance(ax, PolarAxes)
    if polar and dim not in ("azimuth", "elevation"):
        raise ArraySPError(f"Polar axes show an angle, and this runs along {dim}: use plain axes.")
    plotted: Any = np.radians if polar else np.asarray
    entries: Entries = []
    for number, (name, given) in enumerate(spectra.items(), start=len(_curves(ax))):
        spectrum, found = in_order(given, dim), peaks.get(name, {})
        axis, levels = spectrum[dim].values, decibels(spectrum)
        if polar:
            axis, levels = _as_loop(axis, levels, range_db or _LINE_RANGE_DB)
        own: Any = {"linewidth": 1.2, "label": plain(name)} | line_style(number)
        (handle,) = ax.plot(plotted(axis), levels, **own | normalize_kwargs(style, Line2D))
        if dim in found:
            tops = plotted(onto_scan(dim, found[dim], axis)), decibels(found["power"])
            dots = _mark_peaks(ax, *tops, found.get("detected"), handle.get_color())
            handle = dots if spectrum.isnull().all() else handle
        entries += [(handle, name)] * bool(name)
    marks = [
        ax.axvline(value, color="0.25", linestyle=":", linewidth=0.9, zorder=1)
        for value in plotted(onto_scan(dim, truth.get(dim, []), axis))
        if np.isfinite(value)
    ]
    for mark in marks[:1]:
        mark.set_label(TRUE_LABEL)
    _frame(ax, spectrum, range_db)
    return entries + [(mark, TRUE_LABEL) for mark in marks[:1]]


def _curves(ax: Axes) -> list[Line2D]:
    """The lines on `ax` that are neither markers alone nor rules across it."""
    return [
        line
        for line in ax.lines
        if line.get_transform() == ax.transData and line.get_linestyle() != "None"
    ]


def _as_loop(axis: np.ndarray, levels: np.ndarray, span: float) -> tuple[np.ndarray, np.ndarray]:
    """Nulls reach the centre, where they would leave a hole, and a full circle closes."""
    if np.isfinite(levels).any():
        levels = levels.clip(np.nanmax(levels) - span)
    if np.ptp(axis) < 360 and is_full_circle(axis):
        return np.r_[axis, axis[0] + 360], np.r_[levels, levels[0]]
    return axis, levels


def _mark_peaks(ax: Axes, x: np.ndarray, y: np.ndarray, detected: Any, colour: Any) -> Line2D:
    sure = np.isnan(y) | (True if detected is None else np.asarray(detected, bool))
    (dots,) = ax.plot(x[sure], y[sure], "v", color=colour, markersize=5)
    if not sure.all():
        ax.plot(x[~sure], y[~sure], "v", color=colour, markersize=5, alpha=FADED)
    return dots


def _frame(ax: Axes, spectrum: xr.DataArray, range_db: float | None) -> None:
    (dim,), (bottom, top) = spectrum.dims, ax.dataLim.intervaly
    along = np.concatenate([spectrum[dim].values[:0], *(c.get_xdata() for c in _curves(ax))])
    low, high = (np.nanmin(along), np.nanmax(along)) if along.size else (0, 0)
    if np.isfinite(top) and (range_db or top - bottom >= _LINE_RANGE_DB):
        span = range_db or _LINE_RANGE_DB
        ax.set_ylim(top - span, top + 0.05 * span)
    ax.grid(alpha=0.3)
    if isinstance(ax, PolarAxes):
        angle = axis_label(dim)
        if 0 < high - low <= 1.001 * np.pi:
            ax.set_thetalim(low, high)
            ax.set_thetagrids(MaxNLocator(6, steps=[1, 3]).tick_values(*np.degrees([low, high])))
            ax.set_thetalim(low, high)  # The ticks may have widened them.
        else:
            ax.set_thetalim(0, 2 * np.pi)
            angle = label_compass(ax, geographic="bearing" in spectrum.coords)
        ax.yaxis.set_major_locator(MaxNLocator(5, prune="lower"))
        # Under a fan that begins at 0°, the rings' labels take the usual place of this one.
        pad = _RING_LABELS if ax.get_thetamin() == 0 and ax.get_thetamax() < 120 else None
        ax.set_xlabel(f"{angle}; rings: {power_label(spectrum)}", fontsize="small", labelpad=pad)
        return
    label_axis(ax.xaxis, spectrum[dim])
    ax.set_ylabel(power_label(spectrum))
    if low < high:
        ax.set_xlim(low, high)
