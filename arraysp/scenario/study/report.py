"""A study's result as a table, and as what ``--json`` prints."""

from typing import Any

import numpy as np
import xarray as xr

from arraysp.scenario.task import Columns


def tables(result: xr.Dataset) -> dict[str, Columns]:
    """``study.csv``, with a row for each point and method, and ``failures.csv`` if any failed."""
    columns = _columns(result)
    failed = columns["failed"] > 0
    names = [*_swept(result), "method", "trials", "failed", "failure"]
    failures = {name: columns[name][failed] for name in names}
    del columns["failure"]
    return {"study.csv": columns} | ({"failures.csv": failures} if failed.any() else {})


def summary(result: xr.Dataset) -> dict[str, Any]:
    """Each method's name and kind, and its row at each point."""
    columns = {name: values.tolist() for name, values in _columns(result).items()}
    names, kinds = (result[name].values.tolist() for name in ("algorithm", "kind"))
    points: dict[str, list[Any]] = {name: [] for name in names}
    for row, name in enumerate(columns.pop("method")):
        points[name].append({key: values[row] for key, values in columns.items()})
    methods = zip(names, kinds, strict=True)
    return {"methods": [{"name": n, "kind": kind, "points": points[n]} for n, kind in methods]}


def _swept(result: xr.Dataset) -> list[str]:
    dims = result["trials"].dims[:-1]
    names = [name for dim in dims for name in (dim, *result[dim].coords)]
    return [str(name) for name in dict.fromkeys(names) if result[name].ndim]


def _columns(result: xr.Dataset) -> dict[str, np.ndarray]:
    sizes, run = dict(result["trials"].sizes), result["trials"].values.ravel() > 0
    names = [*_swept(result), "algorithm", *map(str, result.data_vars)]
    return {
        "method" if name == "algorithm" else name: result[name]
        .variable.set_dims(sizes)
        .values.ravel()[run]
        for name in names
    }
