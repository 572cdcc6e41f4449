"""The tables and the JSON of the covariance, estimation and classification tasks."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from arraysp.scenario.task import Columns


def _metrics(result: xr.Dataset) -> list[str]:
    return [str(name) for name in result if f"{name}_low" in result and "_curve" not in str(name)]


def _methods(result: xr.Dataset) -> list[dict[str, Any]]:
    """Each method's L, and its scores with their intervals."""
    rows = []
    for number in range(result.sizes["algorithm"]):
        one = result.isel(algorithm=number)
        row = {"L": None if np.isnan(one["L"]) else int(one["L"])}
        for metric in _metrics(result):
            row |= {metric + end: one[metric + end].item() for end in ("", "_low", "_high")}
        if "candidate" in result.dims:
            curve = one[f"{_metrics(result)[0]}_curve"]
            row["best_L"] = int(curve.idxmin()) if curve.notnull().any() else None
        rows.append({"name": str(one["algorithm"].item()), "kind": str(one["kind"].item()), **row})
    return rows


def summary(result: xr.Dataset) -> dict[str, Any]:
    """Each method with its L, its scores and any predictions."""
    methods = _methods(result)
    for number, method in enumerate(methods if "prediction" in result else []):
        values = result["prediction"].values[number]
        values = values[:, 0] if values.shape[1:] == (1,) else values
        is_complex = np.iscomplexobj(values)
        method["predictions"] = np.stack([values.real, values.imag], -1) if is_complex else values
    return {"methods": methods, "trials": result.attrs["trials"]}


def score_tables(result: xr.Dataset) -> dict[str, Columns]:
    """scores.csv, and curve.csv and criterion.csv where the result has them."""
    rows = _methods(result)
    columns = {key: [row[key] for row in rows] for key in rows[0] if key != "kind"}
    tables: dict[str, Columns] = {"scores.csv": {"method": columns.pop("name"), **columns}}
    if "candidate" in result.dims:
        names = [str(name) for name in result if "_curve" in str(name)]
        tables["curve.csv"] = _against_dimension(result, "candidate", names)
    if "criterion" in result:
        tables["criterion.csv"] = _against_dimension(result, "tried", ["criterion"])
    return tables


def _against_dimension(result: xr.Dataset, dim: str, names: list[str]) -> Columns:
    methods, indices = np.nonzero(result[names[0]].notnull().values)
    columns = {name.replace("_curve", ""): result[name].values[methods, indices] for name in names}
    return {
        "method": result["algorithm"].values[methods],
        "L": result[dim].values[indices],
        **columns,
    }


def long_table(result: xr.Dataset, dim: str, columns: Iterable[tuple[Any, np.ndarray]]) -> Columns:
    """A row for each method and each value of `dim`, with `columns` that broadcast to those two."""
    shape = result.sizes["algorithm"], result.sizes[dim]
    table: dict[str, np.ndarray] = {}
    for name, values in [
        ("method", result["algorithm"].values[:, None]),
        (dim, result[dim]),
        *columns,
    ]:
        while str(name) in table:  # A user's column may have any name.
            name = f"{name}_"
        table[str(name)] = np.broadcast_to(np.asarray(values), shape).ravel()
    return table


def named_columns(values: xr.DataArray, prefix: str = "") -> list[tuple[str, np.ndarray]]:
    """The slices of `values` along its last dim, named by that dim's labels."""
    labels = values[values.dims[-1]].values
    return [(f"{prefix}{label}", values.values[..., k]) for k, label in enumerate(labels)]


def prediction_table(result: xr.Dataset, columns: list[tuple[str, np.ndarray]]) -> Columns:
    """predictions.csv: each new row's number and excluded columns, and then `columns`."""
    kept = named_columns(result["kept"]) if "kept" in result else []
    return long_table(result, "row", kept + columns)
