"""Spectra as lines, maps and polar maps, each on one set of axes."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes

from arraysp.errors import ArraySPError
from arraysp.model.checks import listing, positive_number
from arraysp.model.grid import AXIS_UNITS
from arraysp.model.sources import Source, source_list
from arraysp.plot.style import add_legend, axes_or_new, axis_label, decibels, line_style, plain

Places = Mapping[Any, Any]
"""The values of some places on each axis, such as a Dataset of peaks."""
Entries = list[tuple[Artist, str]]

TRUE_LABEL = "true source"
_LINE_RANGE_DB = 80
_MAP_RANGE_DB = 30
_MOST_CELLS = 1500  # Along one side of a map: more than a printed page shows.


def plot_spectrum(
    spectra: xr.DataArray | Mapping[str, xr.DataArray],
    *,
    ax: Axes | None = None,
    sources: Iterable[Source] = (),
    peaks: xr.Dataset | None = None,
    range_db: float | None = None,
) -> Axes:
    """Draw spectra in decibels: lines over one axis, or a map over two.

    Azimuth with slowness gives a polar map, and azimuth with ``time`` a bearing-time map. Of a
    map with more axes, the maximum over the others is shown.

    Args:
        spectra: One spectrum, or several over one axis by their names.
        ax: Where to draw; polar axes for a polar map. By default, a new pyplot figure.
        sources: True sources to mark.
        peaks: Peaks to mark, from `find_peaks` or `locate`.
        range_db: How far under the maximum to show.
    """
    if isinstance(spectra, xr.DataArray) and "algorithm" in spectra.dims:
        spectra = {str(s["algorithm"].values): s for s in spectra.transpose("algorithm", ...)}
    named = (
        {spectra.attrs.get("method", ""): spectra} if isinstance(spectra, xr.DataArray) else spectra
    )
    if not isinstance(named, Mapping) or not all(
        isinstance(s, xr.DataArray) for s in named.values()
    ):
        raise ArraySPError("plot_spectrum takes a spectrum, or a dict of them by name.")
    named = {name: spectrum.squeeze() for name, spectrum in named.items()}
    range_db = None if range_db is None else positive_number("range_db", range_db)
    places = [source.place for source in source_list(sources)]
    truth = {axis: [place.get(axis, np.nan) for place in places] for axis in AXIS_UNITS if places}
    dims = {spectrum.dims for spectrum in named.values()}
    if len(dims) == 1 and len(next(iter(dims))) == 1:
        ax = axes_or_new(ax)
        entries = draw_lines(ax, named, dict.fromkeys(named, peaks or {}), truth, range_db)
    elif len(named) == 1 and () not in dims:
        ((name, spectrum),) = named.items()
        ax = axes_or_new(ax, polar=is_polar(spectrum))
        entries = draw_map(ax, spectrum, peaks or {}, truth, range_db)
        ax.set_title(plain(name))
    else:
        raise ArraySPError(
            f"Spectra with the dims {sorted(dims, key=str)} cannot share one plot: overlay "
            "spectra over one and the same axis, and draw maps one at a time."
        )
    add_legend(ax, entries)
    return ax


def _power_label(spectrum: xr.DataArray) -> str:
    return (
        "Relative power (dB)"
        if spectrum.attrs.get("combine") in ("equal", "votes")
        else "Power (dB)"
    )


def draw_lines(
    ax: Axes,
    spectra: Mapping[str, xr.DataArray],
    peaks: Mapping[str, Places],
    truth: Places,
    range_db: float | None = None,
) -> Entries:
    """Overlay spectra of one dim. One that is all NaN shows only its peaks, as stems."""
    entries: Entries = []
    for number, (name, spectrum) in enumerate(spectra.items()):
        (dim,), style, found = spectrum.dims, line_style(number), peaks.get(name, {})
        axis = spectrum[dim].values
        (handle,) = ax.plot(axis, decibels(spectrum), linewidth=1.2, **style)
        if dim in found:
            tops = (_onto(dim, found[dim], axis), decibels(found["power"]))
            (dots,) = ax.plot(*tops, "v", color=style["color"], markersize=5)
            handle = dots if spectrum.isnull().all() else handle
        entries += [(handle, name)] * bool(name)
    marks = [
        ax.axvline(value, color="0.25", linestyle=":", linewidth=0.9, zorder=1)
        for value in _onto(dim, truth.get(dim, []), axis)
        if np.isfinite(value)
    ]
    bottom, top = ax.dataLim.intervaly
    if np.isfinite(top) and (range_db or top - bottom > _LINE_RANGE_DB):
        span = range_db or _LINE_RANGE_DB
        ax.set_ylim(top - span, top + 0.05 * span)
    ax.set(xlabel=axis_label(dim), ylabel=_power_label(spectrum), xlim=(axis.min(), axis.max()))
    ax.grid(alpha=0.3)
    return entries + [(mark, TRUE_LABEL) for mark in marks[:1]]


def _onto(name: Hashable, values: Any, axis: np.ndarray) -> np.ndarray:
    """`values`, with angles turned by whole circles to lie nearest the scanned ones."""
    values = np.asarray(values, float)
    middle = (axis.min() + axis.max()) / 2
    return (
        (values - middle + 180) % 360 - 180 + middle if name in ("azimuth", "bearing") else values
    )


def is_polar(spectrum: xr.DataArray) -> bool:
    """Whether its map is the polar one of azimuth and slowness."""
    return set(spectrum.dims) == {"azimuth", "slowness"}


def draw_map(
    ax: Axes, spectrum: xr.DataArray, peaks: Places, truth: Places, range_db: float | None = None
) -> Entries:
    """A map of `spectrum` with its colour bar, its peaks and the true sources."""
    polar = is_polar(spectrum) and isinstance(ax, PolarAxes)
    if "time" in spectrum.dims and "azimuth" in spectrum.dims and "bearing" in spectrum.coords:
        spectrum = spectrum.swap_dims(azimuth="bearing").drop_duplicates("bearing")
        truth = {**truth, "bearing": 90 - truth["azimuth"]} if "azimuth" in truth else truth
    across, up, *hidden = _map_dims(spectrum)
    shown = _thinned(spectrum.reduce(np.fmax.reduce, hidden) if hidden else spectrum, across, up)
    x, y = shown[across].values, shown[up].values
    levels = decibels(shown)
    if np.isfinite(levels).any():
        top = np.nanmax(levels)
        low = top - (range_db or min(_MAP_RANGE_DB, max(top - np.nanmin(levels), 1e-3)))
        cells = (np.radians(_edges(x)), _edges(y).clip(0)) if polar else (_edges(x), _edges(y))
        mesh = ax.pcolormesh(*cells, levels, vmin=low, vmax=top, rasterized=True)
        label = _power_label(spectrum) + (f"\nmaximum over {listing(hidden)}" if hidden else "")
        beside = ax.inset_axes((1.14 if polar else 1.03, 0, 0.035, 1))
        ax.figure.colorbar(mesh, cax=beside, label=label)
    entries = _mark_places(ax, shown, peaks, truth, polar)
    if isinstance(ax, PolarAxes) and polar:
        _label_polar(ax, y.max(), geographic="bearing" in spectrum.coords)
    else:
        ax.set(xlabel=axis_label(across), ylabel=axis_label(up))
        ax.set(xlim=_edges(x)[[0, -1]], ylim=_edges(y)[[0, -1]])
        if {across, up} <= set("xyz") and 0.2 < np.ptp(x) / np.ptp(y) < 5:
            ax.set_aspect("equal")
    return entries


def _map_dims(spectrum: xr.DataArray) -> list[Any]:
    """The dim across, the dim up, and then any others."""
    order = ("time", "frequency", "bearing", *AXIS_UNITS)
    return sorted(spectrum.dims, key=lambda dim: (*order, dim).index(dim))


def _thinned(spectrum: xr.DataArray, across: Hashable, up: Hashable) -> xr.DataArray:
    """The map in rising order, with only the maxima of runs of cells too small to see."""
    spectrum = spectrum.sortby([across, up]).transpose(up, across)
    for number, dim in enumerate(spectrum.dims):
        starts = np.arange(0, spectrum.sizes[dim], -(-spectrum.sizes[dim] // _MOST_CELLS))
        values = np.fmax.reduceat(spectrum.values, starts, axis=number)
        spectrum = spectrum.isel({dim: starts}).copy(data=values)
    return spectrum


def _edges(centres: np.ndarray) -> np.ndarray:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _mark_places(
    ax: Axes, shown: xr.DataArray, peaks: Places, truth: Places, polar: bool
) -> Entries:
    up, across = shown.dims
    small = across == "time"
    ring: dict[str, Any] = {
        "marker": "o",
        "markersize": 4 if small else 10,
        "fillstyle": "none",
        "color": "#E8262B",
    }
    cross: dict[str, Any] = {"marker": "+", "markersize": 3 if small else 8, "color": "black"}
    entries: Entries = []
    for places, style, label in ((peaks, ring, "peak"), (truth, cross, TRUE_LABEL)):
        if up in places and (across in places or small):
            x, y = (places.get(dim, shown[dim]) for dim in (across, up))
            if isinstance(x, xr.DataArray) or isinstance(y, xr.DataArray):
                x, y = xr.broadcast(
                    *(v if isinstance(v, xr.DataArray) else xr.DataArray(v) for v in (x, y))
                )
            x, y = _onto(across, x, shown[across].values), _onto(up, y, shown[up].values)
            x = np.radians(np.nan_to_num(x)) if polar else x
            entries.append((ax.plot(x.ravel(), y.ravel(), linestyle="", **style)[0], label))
    return entries


def _label_polar(ax: PolarAxes, reach: float, *, geographic: bool) -> None:
    from matplotlib.patheffects import withStroke
    from matplotlib.ticker import MaxNLocator

    azimuths = np.arange(0, 360, 45)
    names = ("E", "45°", "N", "315°", "W", "225°", "S", "135°")
    ax.set_thetagrids(azimuths, names if geographic else [f"{angle}°" for angle in azimuths])
    ax.set_ylim(0, reach)
    ax.yaxis.set_major_locator(MaxNLocator(4, prune="both"))
    ax.yaxis.set_major_formatter(lambda slowness, _: f"{1000 * slowness:g}")
    for label in ax.get_yticklabels():
        label.set(color="white", path_effects=[withStroke(linewidth=1.5, foreground="0.2")])
    ax.grid(alpha=0.4)
    angle = "Bearing (° clockwise from north)" if geographic else axis_label("azimuth")
    ax.set_xlabel(f"{angle}; rings: slowness (s/km)", fontsize="small")
