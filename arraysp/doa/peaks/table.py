"""The one form in which every method reports the sources that it found."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS, KIND_AXES, compass_bearing, scan_grid, scan_points
from arraysp.geometry.wave import CONVENTION

Found = Mapping[str, np.ndarray]
"""One slice's sources, strongest first: a column for each axis, ``power``, and any others."""
Columns = dict[str, np.ndarray]
"""The same for all slices, each column of shape (slices, peaks) and filled up with NaN or False."""

_SCAN_ATTRS = {False: "scan_grid", True: "scan_points"}


def peak_table(
    slices: Sequence[Found],
    sizes: Mapping[Hashable, int],
    coords: Mapping[Hashable, Any],
    *,
    geographic: bool = False,
    attrs: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """A Dataset along ``peak``, after the extra dims `sizes` that `slices` count through.

    A slice with fewer sources than the others is filled up with NaN (False in a flag column).
    A slice with none may be an empty mapping.
    """
    count = max((len(found["power"]) for found in slices if found), default=0)
    columns: Columns = {}
    for row, found in enumerate(slices):
        for name, values in found.items():
            if name not in columns:
                empty = False if values.dtype == bool else np.nan
                columns[name] = np.full((len(slices), count), empty)
            columns[name][row, : len(values)] = values
    return table_of_columns(columns, sizes, coords, geographic=geographic, attrs=attrs)


def table_of_columns(
    columns: Columns,
    sizes: Mapping[Hashable, int],
    coords: Mapping[Hashable, Any],
    *,
    geographic: bool = False,
    attrs: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """`peak_table`, from columns that are filled up already."""
    count = max((values.shape[1] for values in columns.values()), default=0)
    _settle_directions(columns, geographic)
    if shared := [name for name in columns if name in coords or name in sizes]:
        raise ArraySPError(
            f"The data have a coordinate {shared[0]!r}, which is also what is estimated. Rename "
            f"it; or, if a division by gains brought it, use apply_gains(x, 1 / gains)."
        )
    dims, shape = (*sizes, "peak"), (*sizes.values(), count)
    shaped = {name: values.reshape(shape) for name, values in columns.items()}
    if sizes or coords:
        table = _table(shaped, dims, {**coords, "peak": np.arange(count)})
    else:
        table = _blank_table(tuple(shaped), count).copy(data=shaped)
    table.attrs = {"convention": CONVENTION, **(attrs or {})}
    return table


def _table(columns: Columns, dims: tuple, coords: Mapping[Hashable, Any]) -> xr.Dataset:
    return xr.Dataset({k: (dims, values, _units(k)) for k, values in columns.items()}, coords)


@lru_cache(maxsize=32)
def _blank_table(names: tuple[str, ...], count: int) -> xr.Dataset:
    """For a lone spectrum. xarray copies a Dataset in a sixth of the time that it builds one in."""
    return _table(dict.fromkeys(names, np.zeros(count)), ("peak",), {"peak": np.arange(count)})


def _settle_directions(columns: Columns, geographic: bool) -> None:
    if "slowness" in columns and "azimuth" in columns:
        columns["azimuth"][columns["slowness"] == 0] = np.nan  # The wave has no direction there.
    if geographic and "azimuth" in columns:
        columns["bearing"] = compass_bearing(columns["azimuth"])


def peak_columns(peaks: xr.Dataset, sizes: Mapping[Hashable, int]) -> Columns:
    """Copies of a table's columns, with its slices in the order of `sizes`."""
    dims, variables = (*sizes, "peak"), peaks.data_vars.variables
    return {
        str(name): column.transpose(*dims).values.reshape(-1, peaks.sizes["peak"]).copy()
        for name, column in variables.items()
        if set(column.dims) == set(dims)
    }


def with_columns(peaks: xr.Dataset, columns: Columns, sizes: Mapping[Hashable, int]) -> xr.Dataset:
    """`peaks`, with new values for what `peak_columns` gave."""
    _settle_directions(columns, "bearing" in columns)
    dims, shape, changed = (*sizes, "peak"), (*sizes.values(), -1), peaks.copy()
    for name, values in columns.items():
        variable = changed.variables[name]
        variable.values = values.reshape(shape).transpose([dims.index(k) for k in variable.dims])
    return changed


def with_scan(
    peaks: xr.Dataset, axes: Mapping[Hashable, np.ndarray], *, paired: bool
) -> xr.Dataset:
    """`peaks`, whose axes now record the values that were scanned, for `refine_peaks`."""
    for name, values in axes.items():
        peaks.variables[name].attrs[_SCAN_ATTRS[paired]] = values
    return peaks


def scan_of(peaks: xr.Dataset) -> xr.Dataset | None:
    """The grid or the points that `with_scan` recorded."""
    axes = {name: peaks.variables[name].attrs for name in AXIS_UNITS if name in peaks.variables}
    for paired, key in _SCAN_ATTRS.items():
        if axes and all(key in attrs for attrs in axes.values()):
            make = scan_points if paired else scan_grid
            once = np.asarray if paired else _each_once
            return make(**{name: once(attrs[key]) for name, attrs in axes.items()})
    return None


def _each_once(values: np.ndarray) -> np.ndarray:
    return np.unique(values) if np.ndim(values) else values


def peak_slices(peaks: xr.Dataset) -> list[Found]:
    """The inverse of `peak_table`: each slice's sources, without the filling."""
    shape = (math.prod(peaks["power"].shape[:-1]), peaks.sizes["peak"])
    columns = {str(name): column.values.reshape(shape) for name, column in peaks.items()}
    return [
        {name: values[row, present] for name, values in columns.items()}
        for row, present in enumerate(~np.isnan(columns["power"]))
    ]


def peak_locations(peaks: xr.Dataset, kind: str) -> list[np.ndarray]:
    """Each slice's sources as rows, like `Scan.locations`. An undefined azimuth is 0."""
    return [
        np.nan_to_num([one.get(name, 0 * one["power"]) for name in KIND_AXES[kind]]).T
        for one in peak_slices(peaks)
    ]


def _units(column: str) -> dict[str, str]:
    units = (AXIS_UNITS | {"bearing": "deg"}).get(column.removesuffix("_std"))
    return {"units": units} if units else {}
