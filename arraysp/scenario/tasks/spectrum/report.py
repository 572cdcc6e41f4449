"""The spectrum task's result as a table of peaks, and as JSON."""

from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from arraysp.geometry.grid import AXIS_UNITS
from arraysp.scenario.task import Columns, Row, rows_of
from arraysp.scenario.tasks.spectrum.turns import further_tables, track_rows, turns, utc_label
from arraysp.units import decibels

_PEAK = "peak_"
_IN_DECIBELS = ("power", "level")
_ORDER = (
    *AXIS_UNITS,
    "bearing",
    "track",
    "share",
    *_IN_DECIBELS,
    "coherence",
    "detected",
    "error",
    "source",
)
_MOST_TURNS = 3  # In a talker's row. Another table has them all.


def _peak_columns(result: xr.Dataset) -> dict[str, np.ndarray]:
    """Each property of the peaks as (method, slice, peak), with powers in decibels."""
    stored = [str(name).removeprefix(_PEAK) for name in result if str(name).startswith(_PEAK)]
    stored.sort(key=lambda name: (name == "on_edge", (*_ORDER, name).index(name)))
    shape = (result.sizes["algorithm"], len(_slices(result)), result.sizes["peak"])
    columns = {}
    for name in stored:
        values = result[_PEAK + name].values.reshape(shape)
        if name in _IN_DECIBELS:
            name, values = f"{name}_db", decibels(values)
        columns[name] = values
        if name == "slowness":
            columns["slowness_s_per_km"] = 1000 * values
            columns["trace_velocity"] = 1 / np.where(values > 0, values, np.nan)
    return columns


def _cell(name: str, value: np.generic) -> Any:
    return (
        int(value.item()) if name in ("source", "track") and not np.isnan(value) else value.item()
    )


def _activity(result: xr.Dataset, method: int, peak: int) -> Row:
    is_talker = "active" in result and result["peak_share"][method, peak].notnull()
    return {"active": turns(result, method, peak)} if is_talker else {}


def _peaks(result: xr.Dataset) -> list[list[list[Row]]]:
    """For each method and slice, its peaks as rows."""
    columns = _peak_columns(result)
    return [
        [
            [
                {name: _cell(name, values[method, index, peak]) for name, values in columns.items()}
                | _activity(result, method, int(peak))
                for peak in np.flatnonzero(~np.isnan(powers))
            ]
            for index, powers in enumerate(slices)
        ]
        for method, slices in enumerate(columns["power_db"])
    ]


def _dimension(result: xr.Dataset, method: int) -> int | None:
    dimension = result["L"].values[method]
    return None if np.isnan(dimension) else int(dimension)


def _along(result: xr.Dataset, dim: str) -> list[Row]:
    """The labels of each index along `dim`."""
    columns = {dim: result[dim].values.tolist()}
    if dim == "time" and "utc" in result.coords:
        columns["utc"] = [*map(utc_label, result["utc"].values)]
    return rows_of(columns)


def _slices(result: xr.Dataset) -> list[Row]:
    """The labels of each segment, range or other slice that has peaks of its own."""
    dims = map(str, result[_PEAK + "power"].dims[1:-1])
    mixes = product(*(_along(result, dim) for dim in dims))
    return [{name: value for row in rows for name, value in row.items()} for rows in mixes]


def _statuses(result: xr.Dataset) -> list[Row]:
    if "time" not in result.dims:
        return [{}] * len(_slices(result))
    each = len(_slices(result)) // result.sizes["time"]
    return [{"status": status} for status in result["status"].values.repeat(each).tolist()]


def tables(result: xr.Dataset) -> dict[str, Columns]:
    """A row for each peak. A segment with none still has a row, which gives its status."""
    rows: list[Row] = []
    slices, statuses, peaks = _slices(result), _statuses(result), _peaks(result)
    methods = [
        {"method": str(name), "L": _dimension(result, number)}
        for number, name in enumerate(result["algorithm"].values)
    ]
    for index, (labels, status) in enumerate(zip(slices, statuses, strict=True)):
        for method, found in zip(methods, peaks, strict=True):
            numbered = [{"peak": k, **peak} for k, peak in enumerate(found[index])]
            rows += [method | labels | status | peak for peak in numbered or [{}] * bool(status)]
    names = ["method", *slices[0], "peak", *_peak_columns(result), "L", *statuses[0]]
    columns = {name: [row.get(name) for row in rows] for name in names}
    if "active" in result:
        spans = ([f"{a:g} to {b:g} s" for a, b in row.get("active", ())] for row in rows)
        columns["active"] = [
            ", ".join(own[:_MOST_TURNS]) + ", ..." * bool(own[_MOST_TURNS:]) for own in spans
        ]
    return {"peaks.csv": columns, **further_tables(result)}


def summary(result: xr.Dataset) -> dict[str, Any]:
    """Each method with its peaks, and what was scanned. With segments, each peak has its time."""
    methods, slices = [], _slices(result)
    names, kinds = (result[name].values.tolist() for name in ("algorithm", "kind"))
    extras: Row = {}
    if "time" in result.dims:
        pairs = zip(_along(result, "time"), result["status"].values.tolist(), strict=True)
        extras["segments"] = [time | {"status": status} for time, status in pairs]
    for number, found in enumerate(_peaks(result)):
        peaks = [labels | peak for labels, rows in zip(slices, found, strict=True) for peak in rows]
        entry = {"name": names[number], "kind": kinds[number], "peaks": peaks} | extras
        if (dimension := _dimension(result, number)) is not None:
            entry["L"] = dimension
        if "peak_track" in result:
            entry["tracks"] = track_rows(result, number)
        methods.append(entry)
    notes = result.attrs.get("notes", "").splitlines()
    fit = {"fit": float(result.attrs["fit"])} if "fit" in result.attrs else {}
    return {"methods": methods, "notes": notes, **fit}
