"""The beamforming task's result as tables and as JSON."""

from typing import Any

import numpy as np
import xarray as xr

from arraysp.scenario.task import Columns, rows_of

SETTINGS = ("L", "loading", "n_dominant", "n_nulls")
_FIGURES = ("sinr_db", "sinr_loss_db", "white_noise_gain_db", "output_power_db")


def _figures(result: xr.Dataset) -> dict[str, list[Any]]:
    """Each method's figures, and the settings that it used or chose."""
    columns = {name: result[name].values.tolist() for name in _FIGURES if name in result}
    for name in (name for name in SETTINGS if name in result):  # Older results have fewer.
        convert = float if name == "loading" else round
        columns[name] = [None if np.isnan(v) else convert(v) for v in result[name].values.tolist()]
    return columns


def tables(result: xr.Dataset) -> dict[str, Columns]:
    """A row for each method; and a row for each weight."""
    weights = result["weights"]
    sizes = dict(weights.sizes)
    labels = {str(dim): weights[dim].variable.set_dims(sizes).values.ravel() for dim in sizes}
    labels = {"method": labels.pop("algorithm"), **labels}
    return {
        "beams.csv": {"method": result["algorithm"].values, **_figures(result)},
        "weights.csv": labels
        | {"real": weights.values.real.ravel(), "imag": weights.values.imag.ravel()},
    }


def summary(result: xr.Dataset) -> dict[str, Any]:
    """Each method with its figures."""
    columns = {"name": result["algorithm"].values.tolist(), "kind": result["kind"].values.tolist()}
    columns |= _figures(result)
    return {
        "methods": [{k: v for k, v in row.items() if v is not None} for row in rows_of(columns)]
    }
