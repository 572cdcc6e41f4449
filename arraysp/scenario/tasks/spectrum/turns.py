"""A result's tracks, and its talkers' turns, as rows."""

from typing import Any

import numpy as np
import xarray as xr

from arraysp.geometry.grid import AXIS_UNITS
from arraysp.scenario.task import Row
from arraysp.tracking.tracks import track_peaks

_MOST_DESCRIBED = 8


def with_tracks(result: xr.Dataset) -> xr.Dataset:
    """The `result` with each detection's track, if it has one map for each of several segments."""
    if "peak_power" not in result or result["peak_power"].dims != ("algorithm", "time", "peak"):
        return result
    names = [name for name in ("detected", *AXIS_UNITS) if f"peak_{name}" in result]
    # An axis that the scan fixes tells a position's range, but of a direction it tells nothing.
    names = [name for name in names if name != "elevation" or name in result.dims]
    peaks = xr.Dataset({name: result[f"peak_{name}"] for name in names})
    result = result.assign(peak_track=track_peaks(peaks)["track"].variable)
    return result.assign_attrs(notes="\n".join([result.attrs["notes"], *_described(result)]))


def utc_label(moment: np.datetime64) -> str:
    """As the tables give it: to the millisecond, so that a column lines up."""
    return f"{np.datetime_as_string(moment, 'ms')}Z"


def track_rows(result: xr.Dataset, method: int) -> list[Row]:
    """Each track of a method: its first and last time, and where it was then."""
    if "peak_track" not in result:
        return []
    numbers, rows = result["peak_track"].values[method], []
    axes = [name for name in (*AXIS_UNITS, "bearing") if f"peak_{name}" in result]
    for number in np.unique(numbers[np.isfinite(numbers)]):
        steps, peaks = np.nonzero(numbers == number)
        row: Row = {"track": int(number), "detections": len(steps)}
        for end, k in (("start", 0), ("stop", -1)):
            row[end] = result["time"].values[steps[k]].item()
            if "utc" in result.coords:
                row[f"{end}_utc"] = utc_label(result["utc"].values[steps[k]])
            for name in axes:
                row[f"{end}_{name}"] = (
                    result[f"peak_{name}"].values[method, steps[k], peaks[k]].item()
                )
        rows.append(row)
    return rows


def _described(result: xr.Dataset) -> list[str]:
    """A line for each of the longest tracks of the first method that has any."""
    for method, name in enumerate(result["algorithm"].values):
        if rows := track_rows(result, method):
            longest = sorted(rows, key=lambda row: -row["detections"])[:_MOST_DESCRIBED]
            some = f", the longest {len(longest)} of {len(rows)}" * (len(rows) > len(longest))
            lines = [_line(result, row) for row in rows if row in longest]
            return [f"Tracks of {name}{some}:", *lines]
    return []


def _line(result: xr.Dataset, row: Row) -> str:
    axes = [name for name in AXIS_UNITS if name in result.dims and f"start_{name}" in row]
    axes = ["bearing" if name == "azimuth" and "start_bearing" in row else name for name in axes]
    units = AXIS_UNITS | {"bearing": "deg"}
    courses = [
        f"{name} {row[f'start_{name}']:.4g} to {row[f'stop_{name}']:.4g} {units[name]}"
        for name in axes
    ]
    span = f"{row['start']:g} to {row['stop']:g} s, {row['detections']} detections"
    return f"  {row['track']}: {span}, {', '.join(courses).replace(' deg', '°')}"


def turns(result: xr.Dataset, method: int, peak: int) -> list[list[float]]:
    """The seconds at which a talker starts and stops speaking. Other peaks have none."""
    if "active" not in result or not result.sizes["moment"]:
        return []
    middles, active = result["moment"].values, result["active"].values[method, peak]
    half = np.diff(middles).mean() / 2 if len(middles) > 1 else 0
    edges = np.r_[middles - half, middles[-1] + half].round(6)
    spans: list[list[float]] = edges[np.diff(np.r_[0, active, 0]) != 0].reshape(-1, 2).tolist()
    return spans


def further_tables(result: xr.Dataset) -> dict[str, dict[str, list[Any]]]:
    """``tracks.csv`` and ``turns.csv``, where the result has any."""
    tables: dict[str, list[Row]] = {"tracks.csv": [], "turns.csv": []}
    for method, name in enumerate(result["algorithm"].values.tolist()):
        tables["tracks.csv"] += [{"method": name} | row for row in track_rows(result, method)]
        for peak in range(result.sizes["peak"] * ("active" in result)):
            row = {"method": name, "peak": peak}
            row |= {"azimuth": result["peak_azimuth"].values[method, peak].item()}
            spans = turns(result, method, peak)
            tables["turns.csv"] += [row | {"start": start, "stop": stop} for start, stop in spans]
    tables["turns.csv"].sort(key=lambda row: row["start"])
    return {
        file: {key: [row[key] for row in rows] for key in rows[0]}
        for file, rows in tables.items()
        if rows
    }
