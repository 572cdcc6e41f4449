"""Sensor positions from text, MAT, NumPy, HDF5, Acoular XML and StationXML files."""

from pathlib import Path

import numpy as np
import xarray as xr

from arraysp.checks import MAX_SENSORS, one_of
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.arrays import sensor_array
from arraysp.io.files import PathLike, existing_file
from arraysp.io.formats.registry import opened
from arraysp.io.formats.stored import Contents, Stored
from arraysp.io.formats.variables import as_text, choose, names_positions, unit_of
from arraysp.io.stations import from_inventory, from_stations, is_inventory
from arraysp.io.tables import is_typed
from arraysp.io.text.cells import METRES, folded, split_name
from arraysp.io.text.decoding import is_xml, read_xml, xml_number
from arraysp.io.text.delimited import read_sheet
from arraysp.io.text.lengths import unit_size
from arraysp.io.text.positions import array_in


def read_geometry(
    path: PathLike,
    *,
    variable: str | None = None,
    unit: str | None = None,
    geographic: bool | None = None,
) -> xr.DataArray:
    """Read sensor positions, in the file's order and with its labels.

    Args:
        path: Delimited text, .xlsx, MAT, NumPy, HDF5, netCDF, Acoular XML or StationXML. Or an
            ObsPy ``Inventory``.
        variable: The array of positions or the sheet, in a file that holds several.
        unit: The unit of length, where the file states none: ``"m"`` (the default), ``"mm"``,
            ``"cm"``, ``"km"``, ``"in"``, ``"ft"``, ...
        geographic: Whether x points east and y north. None takes it from the file: true for
            columns named east and north or longitude and latitude, and for StationXML.

    Returns:
        Positions in metres with dims ``(sensor, axis)``, as from `sensor_array`.

    Examples:
        >>> from pathlib import Path
        >>> import arraysp as asp
        >>> _ = Path("mics.csv").write_text("x (mm),y (mm)\\n0,0\\n42,0\\n")
        >>> asp.read_geometry("mics.csv").sel(axis="x").values
        array([0.   , 0.042])
    """
    if is_inventory(path):
        if unit is not None:
            raise ArraySPError(f"An Inventory has fixed units: leave out unit={unit!r}.")
        array = from_inventory(path)
    else:
        array = _from_file(existing_file(path), variable, unit)
    return array if geographic is None else array.assign_attrs(geographic=int(geographic))


def _from_file(file: Path, variable: str | None, unit: str | None) -> xr.DataArray:
    if unit is not None:
        unit = one_of("unit", folded(unit) if isinstance(unit, str) else unit, METRES)
    if not is_typed(file, variable):
        with opened(file) as contents:
            return _array(_stored_positions(contents, variable, unit, file), file)
    if is_xml(file):
        return _from_xml(file, unit)
    sheet = read_sheet(file, tab=variable)
    array = array_in(sheet, unit)
    sheet.warn_of_notes()
    return array


def _array(positions: np.ndarray, path: Path, labels: list[str] | None = None) -> xr.DataArray:
    try:
        return sensor_array(positions, labels=labels)
    except ArraySPError as error:
        raise ArraySPError(f"{path}: {error}") from None


def _in_metres(name: str | None, stored: Stored, unit: str | None, path: Path) -> np.ndarray:
    stated = unit_of(name or "", stored)
    outer = folded(as_text(stored.attrs.get("group_units", "")))
    if not (stated or unit) and METRES.get(outer, 1) != 1:
        warn(f"{path} is read in metres. If its units={outer!r} are the positions', give `unit`.")
    return stored.load() * np.float64(unit_size(stated, unit, f"{path}: {name!r}"))


def _stored_positions(
    contents: Contents, variable: str | None, unit: str | None, path: Path
) -> np.ndarray:
    variables = contents if isinstance(contents, dict) and variable is None else {}
    names = {"_".join(split_name(name)[0]): name for name, v in variables.items() if v.is_numeric}
    for prefix in ("sensor_", ""):  # one vector for each axis
        axes = {(name := names[prefix + a]): variables[name] for a in "xyz" if prefix + a in names}
        shapes = {tuple(v.shape[axis] for axis in v.long_axes) for v in axes.values()}
        if {prefix + "x", prefix + "y"} <= names.keys() and [*map(len, shapes)] == [1]:
            return np.column_stack([_in_metres(*pair, unit, path).ravel() for pair in axes.items()])
    preferences = [
        lambda _, v: _could_be_positions(v),
        lambda name, _: names_positions(name),
        lambda _, v: len(v.long_axes) == 2,
    ]
    values = _in_metres(*choose(contents, variable, path, preferences), unit, path)
    if values.shape == (3, 3) and not values[2].any() and values[:, 2].any():
        warn(f"{path} holds 3 x 3 positions: its rows are taken as sensors. Transpose it if not.")
    return np.squeeze(values) if values.ndim > 2 else values


def _could_be_positions(stored: Stored) -> bool:
    lengths = sorted(stored.shape[axis] for axis in stored.long_axes)
    narrow = len(lengths) == 1 or (len(lengths) == 2 and lengths[0] <= 3)
    return narrow and stored.dtype.kind != "c" and lengths[-1] <= MAX_SENSORS


def _from_xml(path: Path, unit: str | None) -> xr.DataArray:
    root = read_xml(path)
    if root.tag == "FDSNStationXML":
        if METRES[unit or "m"] != 1:
            raise ArraySPError(f"{path} is StationXML, with fixed units: leave out unit={unit!r}.")
        return from_stations(root, path)
    points = [point for point in root.iter("pos") if "factor" not in point.attrib]
    if not points:
        raise ArraySPError(
            f"{path} is XML with the root <{root.tag}> and no positions. A geometry is StationXML, "
            'or Acoular\'s list of <pos x="..." y="..." z="..."/>.'
        )
    positions = [
        [xml_number(point.get(axis), f"{axis} of <pos> {i}", path) for axis in "xyz"]
        for i, point in enumerate(points)
    ]
    labels = [point.get("Name", "").strip() for point in points]
    return _array(np.array(positions) * METRES[unit or "m"], path, labels if all(labels) else None)
