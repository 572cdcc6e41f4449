"""One axis of a figure: its values in order, its label and its ticks."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axis import Axis
from matplotlib.projections.polar import PolarAxes

from arraysp.geometry.angles import wrapped_degrees
from arraysp.geometry.grid import AXIS_UNITS
from arraysp.geometry.runs import axis_runs
from arraysp.plot.style import axis_label

_COMPASS = ("E", "45°", "N", "315°", "W", "225°", "S", "135°")


def in_order(data: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """`data` with `dim` rising, a sector across 0° in one piece, and NaN in the scan's gaps."""
    if data[dim].dtype.kind not in "iuf":
        return data.assign_coords({dim: np.arange(data.sizes[dim])})
    name = "azimuth" if dim == "bearing" else str(dim)
    runs = axis_runs(name, data[dim].values) if name in AXIS_UNITS else []
    if len(runs) < 2 and all(run.values[-1] <= data[dim].max() for run in runs):
        return data.sortby(dim)
    runs.sort(key=lambda run: run.values[0])
    values = np.concatenate([run.values for run in runs])
    joined = data.isel({dim: np.concatenate([run.index for run in runs])})
    step = np.diff(values).min()
    rims = [run.values[-1] + step for run in runs[:-1]] + [run.values[0] - step for run in runs[1:]]
    return joined.assign_coords({dim: values}).reindex({dim: np.unique([*values, *rims])})


def is_full_circle(azimuths: np.ndarray) -> bool:
    """Whether these go all the way round."""
    return axis_runs("azimuth", azimuths)[0].wraps


def onto_scan(name: Hashable, values: Any, axis: np.ndarray) -> np.ndarray:
    """`values`, with angles turned by whole circles to lie nearest the scanned ones."""
    values = np.asarray(values, float)
    middle = (axis.min() + axis.max()) / 2
    return middle + wrapped_degrees(values - middle) if name in ("azimuth", "bearing") else values


def dated(data: Any) -> Any:
    """Data whose ``time`` is Matplotlib's number for the date, if they carry a ``utc``."""
    if "utc" not in data.coords or data["utc"].dims != ("time",):
        return data
    from matplotlib.dates import date2num

    dates = np.char.rstrip(data["utc"].values.astype(str), "Z").astype("datetime64[us]")
    return data.drop_vars("utc").assign_coords(time=("time", date2num(dates), {"units": "UTC"}))


def label_axis(axis: Axis, values: xr.DataArray) -> None:
    """Name `axis` after the coordinate that it shows, and give dates and angles their ticks."""
    axis.set_label_text(axis_label(values.name, values.attrs.get("units")))
    if values.attrs.get("units") == "UTC":
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        axis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=9))
        axis.set_major_formatter(ConciseDateFormatter(locator))
    elif values.name in ("azimuth", "bearing") and values.max() > 360:
        axis.set_major_formatter(lambda angle, _: f"{angle % 360:g}")


def label_compass(ax: PolarAxes, *, geographic: bool) -> str:
    """Mark the azimuths round polar axes, as bearings if `geographic`. Returns what they are."""
    azimuths = np.arange(0, 360, 45)
    ax.set_thetagrids(azimuths, _COMPASS if geographic else [f"{angle}°" for angle in azimuths])
    return "Bearing (° clockwise from north)" if geographic else axis_label("azimuth")
