"""Files that hold a measured array response, an element's pattern, or a coupling matrix."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.errors import ArraySPError, warn
from arraysp.io.files import PathLike, existing_file
from arraysp.io.formats.registry import opened
from arraysp.io.formats.stored import Stored
from arraysp.io.formats.variables import choose, leaf, unit_of, with_context
from arraysp.io.tables import is_typed, read_table
from arraysp.io.text.cells import DEGREES, HERTZ, METRES, split_name
from arraysp.io.text.delimited import read_sheet
from arraysp.io.text.factors import factors_in, gain_role, linear
from arraysp.io.text.sheet import Sheet

_AXES = {  # The words that name each, and its units.
    "azimuth": ({"azimuth", "azimuths", "az", "azi"}, DEGREES),
    "elevation": ({"elevation", "elevations", "el", "elev"}, DEGREES),
    "frequency": ({"frequency", "frequencies", "freq", "freqs", "f"}, HERTZ),
    "wavelength": ({"wavelength", "wavelengths"}, METRES),
}


def read_response(path: PathLike, *, variable: str | None = None) -> xr.DataArray:
    """A table over direction, for `with_measured_response` or `with_elements`.

    Args:
        path: Text or a workbook, with a row for each combination of the columns ``sensor``,
            ``azimuth``, ``elevation`` and ``frequency`` that it has, and the values as ``real``
            and ``imag``, or ``gain (dB)`` and ``phase (deg)``. Or a netCDF, HDF5, MAT or .npz
            file, with the array of values and a vector named for each of its other axes.
        variable: The array or the sheet, in a file that holds several.

    Returns:
        Amplitudes over those dims that the file has, in degrees and hertz.

    Examples:
        >>> import pathlib, tempfile
        >>> import arraysp as asp
        >>> path = pathlib.Path(tempfile.mkdtemp(), "pattern.csv")
        >>> _ = path.write_text("azimuth,gain (dB)\\n0,0\\n120,-20\\n240,-20\\n")
        >>> asp.read_response(path).values.round(2).tolist()
        [1.0, 0.1, 0.1]
    """
    file = existing_file(path)
    if not is_typed(file, variable):
        return _from_arrays(file, variable)
    sheet = read_sheet(file, tab=variable)
    sheet.warn_of_notes()
    return _from_rows(sheet)


def read_coupling(path: PathLike) -> np.ndarray:
    """A coupling matrix, typed with complex cells such as ``0.2-0.1j``, or in a file of arrays."""
    table = read_table(path)
    words = [name for name in table.names[:1] if table.column(name).dtype.kind == "U"]
    return table.numbers(without=words)


def _axis_named(name: str) -> str | None:
    words = set(split_name(name)[0])
    return next((axis for axis, (names, _) in _AXES.items() if words & names), None)


def _in_our_unit(axis: str, values: np.ndarray, unit: str, path: Path) -> np.ndarray:
    units = _AXES[axis][1]
    if (unit and unit not in units) or np.iscomplexobj(values):
        raise ArraySPError(
            f"{path}: the {axis} is given in {unit or 'complex numbers'!r}. Give real numbers, in "
            f"one of {listing(units)}."
        )
    values = values * units.get(unit, 1.0)
    if axis == "azimuth" and not unit and values.size > 8 and np.abs(values).max() < 6.3:
        warn(f"{path}: the azimuths are read as degrees. If they are radians, name them so.")
    return values


def _from_rows(sheet: Sheet) -> xr.DataArray:
    keys: dict[str, np.ndarray] = {}
    roles: dict[int, str | None] = {}
    for i, name in enumerate(sheet.names):
        axis = "sensor" if sheet.names_sensors(i) else _axis_named(name)
        if axis in keys:
            raise ArraySPError(f"{sheet.path} has two columns for the {axis}: keep one.")
        if axis == "sensor":
            named = not sheet.is_numeric(i)
            keys[axis] = np.array(sheet.columns[i]) if named else sheet.numbers(i, finite=True)
        elif axis:
            unit = sheet.units[i]
            keys[axis] = _in_our_unit(axis, sheet.numbers(i, finite=True), unit, sheet.path)
        elif sheet.is_numeric(i):
            roles[i] = gain_role(name)
    _require_azimuth(keys, sheet.path, sheet.names)
    values, used = factors_in(sheet, roles)
    if unused := [sheet.column_name(i) for i in roles if i not in used]:
        raise ArraySPError(
            f"{sheet.path}: {listing(unused)} is neither an axis nor the values. Give each sensor "
            "rows of its own, under a column 'sensor', and remove other numbers."
        )
    return _gridded(values, keys, sheet)


def _gridded(values: np.ndarray, keys: dict[str, np.ndarray], sheet: Sheet) -> xr.DataArray:
    axes = {name: _distinct(column) for name, column in keys.items()}
    sizes = {name: len(axis) for name, (axis, _) in axes.items()}
    if math.prod(sizes.values()) > len(values):
        raise ArraySPError(
            f"{sheet.path} has {len(values)} rows, and its axes, {sizes}, have more combinations "
            "than that. A table needs a row for every one: fill the gaps, or resample to a grid."
        )
    flat = np.ravel_multi_index([index for _, index in axes.values()], tuple(sizes.values()))
    first = np.unique(flat, return_index=True)[1]
    if len(first) < len(values):
        row = int(np.setdiff1d(np.arange(len(values)), first)[0])
        raise sheet.refusal(row, 0, "the only row of its sensor, direction and frequency")
    coords = {name: axis for name, (axis, _) in axes.items()}
    table = xr.DataArray(values[first].reshape(*sizes.values()), coords, list(sizes))
    if "sensor" in coords and coords["sensor"].dtype.kind == "U":
        return table.drop_vars("sensor").assign_coords(sensor_label=("sensor", coords["sensor"]))
    return table


def _distinct(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rising numbers, or names as they first appear; and each row's index among them."""
    axis, first, index = np.unique(column, return_index=True, return_inverse=True)
    order = np.argsort(first) if column.dtype.kind == "U" else np.arange(len(axis))
    return axis[order], np.argsort(order)[index]


def _from_arrays(path: Path, variable: str | None) -> xr.DataArray:
    with opened(path) as contents:
        variables = contents if isinstance(contents, dict) else {}
        names = {
            axis: key
            for key, v in variables.items()
            if v.is_numeric and len(v.long_axes) < 2 and (axis := _axis_named(leaf(key)))
        }
        _require_azimuth(names, path, variables)
        preferences = [
            lambda name, _: name not in names.values(),
            lambda _, v: variables[names["azimuth"]].size in v.shape,
            lambda _, v: v.dtype.kind == "c",
        ]
        name, stored = choose(contents, variable, path, preferences)
        axes = {
            axis: _in_our_unit(axis, v.load().ravel(), unit_of(key, v), path)
            for axis, key in names.items()
            for v in [variables[key]]
        }
        stored = with_context(name or "", variables)
        values = linear(stored.load(), unit_of(name or "", stored))
    if "frequency" in axes and len(axes.get("wavelength", ())) == len(axes["frequency"]) > 1:
        beside = {"wavelength": ("frequency", axes.pop("wavelength"))}
    else:
        beside = {}
    dims = _dims_of(stored, axes, path)
    coords: dict[str, Any] = {k: v if k in dims else v[0] for k, v in axes.items()} | beside
    if "sensor" in dims and (labels := stored.labels.get(stored.long_axes[dims.index("sensor")])):
        coords["sensor_label"] = ("sensor", list(labels))
    return xr.DataArray(np.squeeze(values), coords, dims)


def _dims_of(stored: Stored, axes: dict[str, np.ndarray], path: Path) -> list[str]:
    """The name of each long axis: as the file gives it, or else the one that its length fits."""
    dims = []
    for at in stored.long_axes:
        fitting = [name for name, values in axes.items() if len(values) == stored.shape[at]]
        if stored.dims and not stored.dims[at].startswith("phony"):
            fitting = [name for name in fitting if name == _axis_named(stored.dims[at])]
        dims += fitting or ["sensor"]
    wanted = {name for name, values in axes.items() if len(values) > 1}
    if len(set(dims)) != len(stored.long_axes) or len(dims) != len(set(dims)) or wanted - {*dims}:
        lengths = {name: len(values) for name, values in axes.items()}
        raise ArraySPError(
            f"{path}: the lengths {lengths} do not tell which axis of the shape {stored.shape} is "
            "which. Save the table as netCDF with named dims, or as rows of text."
        )
    return dims


def _require_azimuth(found: Any, path: Path, names: Any) -> None:
    if "azimuth" not in found:
        raise ArraySPError(
            f"{path} has no column or vector named 'azimuth' (it has "
            f"{listing(filter(None, names)) or 'no names'}). A response is a table over azimuth, "
            "in degrees from +x toward +y, and perhaps elevation and frequency."
        )
