"""One map, with its peaks and its true sources."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh

from arraysp.plot.axis import dated, onto_scan
from arraysp.plot.maps.image import Image
from arraysp.plot.maps.views import Flat
from arraysp.plot.style import FADED, FADED_LABEL, TRUE_LABEL, Entries, Locations

_MAP_RANGE_DB = 30
_PEAK_COLOUR = "#E8262B"


def colour_range(images: list[Image], range_db: float | None) -> float:
    """How many decibels the colours span: as asked, or else what the deepest image needs."""
    depths = [high - low for low, high in (image.extremes for image in images)]
    return range_db or min(_MAP_RANGE_DB, np.nanmax([*depths, 1e-3]))


def draw_cells(ax: Axes, view: Flat, levels: np.ndarray, **style: Any) -> QuadMesh:
    """Colour the cells of the view's image by `levels`, and frame the axes."""
    corners = view.project(*np.meshgrid(view.x, view.y))
    mesh = ax.pcolormesh(*corners, levels, rasterized=style.pop("rasterized", True), **style)
    view.frame(ax)
    return mesh


def draw_map(
    ax: Axes, view: Flat, peaks: Locations, truth: Locations, range_db: float | None, **style: Any
) -> Entries:
    """A map with a colour bar of its own."""
    image = view.image
    top = np.nan_to_num(image.extremes[1])
    limits = {} if "norm" in style else {"vmin": top - colour_range([image], range_db), "vmax": top}
    mesh = draw_cells(ax, view, image.levels, **limits | style)
    beside = ax.inset_axes((1.14 if view.projection else 1.03, 0, 0.035, 1))
    ax.figure.colorbar(mesh, cax=beside, label=image.quantity + image.remark)
    return mark_peaks(ax, view, peaks) + mark_truth(ax, view, truth)


def mark_peaks(
    ax: Axes, view: Flat, peaks: Locations, label: str = "peak", marker: str = "o"
) -> Entries:
    """Ring each peak, faintly if it is not detected."""
    if not (found := _projected(view, peaks)):
        return []
    x, y, detected = found
    style: Any = {"marker": marker, "fillstyle": "none", "color": _PEAK_COLOUR, "linestyle": ""}
    style["markersize"] = 4 if _is_series(view, peaks) else 10
    entries: Entries = [(ax.plot(x[detected], y[detected], **style)[0], label)]
    # Each of a radar's many empty ranges has its peaks, whose rings would hide the image.
    if not detected.all() and (view.image.x.name == "time" or not _is_series(view, peaks)):
        entries += [(ax.plot(x[~detected], y[~detected], alpha=FADED, **style)[0], FADED_LABEL)]
    return entries


def mark_truth(ax: Axes, view: Flat, truth: Locations) -> Entries:
    """Put a cross on each true source."""
    if not (found := _projected(view, truth)):
        return []
    size = 3 if _is_series(view, truth) else 8
    return [(ax.plot(*found[:2], "+", markersize=size, color="black")[0], TRUE_LABEL)]


def fade_quiet_times(ax: Axes, view: Flat, peaks: Locations) -> None:
    """Veil the segments in which nothing is detected."""
    if view.image.x.name != "time" or "detected" not in peaks:
        return
    detected = dated(peaks["detected"])
    heard = detected["time"].values[detected.any(set(detected.dims) - {"time"}).values]
    # A column of a long run holds several segments, from its own time on.
    columns = np.searchsorted(view.image.x.values, heard, side="right") - 1
    veil = np.ones((1, view.image.x.size, 4))
    veil[..., 3] = 1 - FADED
    veil[0, columns, 3] = 0
    ax.pcolormesh(view.x, view.y[[0, -1]], veil, rasterized=True)


def _is_series(view: Flat, locations: Locations) -> bool:
    """Whether there are locations in each row or column, as of each time or range."""
    along = {dim for value in locations.values() for dim in getattr(value, "dims", ())}
    return view.image.x.name == "time" or bool(along & set(view.image.dims))


def _projected(
    view: Flat, locations: Locations
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The locations on the axes, and which are detected. None if they lack an axis of the map."""
    image, columns = view.image, {name: _column(values) for name, values in locations.items()}
    if "azimuth" in columns:
        columns.setdefault("bearing", 90 - columns["azimuth"])
    known = [columns[dim] for dim in image.dims if dim in columns]
    for values in (image.x, image.y):
        if known and values.name not in columns:
            if values.name in known[0].dims and known[0][values.name].dtype.kind in "iuf":
                columns[values.name] = known[0][values.name]
            elif values.name == "time":
                columns["time"] = values  # A source that stands still.
    if not all(dim in columns for dim in image.dims):
        return None
    wanted = [*(columns[dim] for dim in image.dims), columns.get("detected", xr.DataArray(True))]
    x, y, detected = (column.values.ravel() for column in xr.broadcast(*wanted))
    x, y = onto_scan(image.x.name, x, image.x.values), onto_scan(image.y.name, y, image.y.values)
    there = np.isfinite(y) & (np.isfinite(x) | bool(view.projection))
    return *view.project(x[there], y[there]), detected[there].astype(bool)


def _column(values: Any) -> xr.DataArray:
    if isinstance(values, xr.DataArray):
        return dated(values)
    return xr.DataArray(np.atleast_1d(values), dims="location")
