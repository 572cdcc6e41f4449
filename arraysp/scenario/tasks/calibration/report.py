"""A calibration in words, as tables and as JSON."""

from typing import Any

import numpy as np
import xarray as xr

from arraysp.calibration.curves import delay_unit
from arraysp.io.gains import gain_columns
from arraysp.scenario.task import Columns, rows_of

GAINS_FILE = "gains.csv"
_FIGURES = ("n_sources", "unexplained_before_db", "unexplained_after_db", "band")


def verdict(factors: xr.DataArray) -> str:
    """The fit before and after, and what it cannot know, for what `calibrate` returned."""
    attrs = factors.attrs
    count = attrs["n_sources"]
    plural = "s" * (count != 1)
    basis = {
        "known": f"from {count} known source{plural} in a capture",
        "common": "from one signal split to all channels",
        "blind": f"blind, from {count} source{plural} that it found",
    }[attrs["mode"]]
    band = ", heard from {:.10g} to {:.10g} Hz".format(*attrs["band"]) if "band" in attrs else ""
    lines = [
        f"Calibrated {basis}{band}. Power left unexplained: "
        f"{attrs['unexplained_before_db']:.1f} dB before, {attrs['unexplained_after_db']:.1f} dB "
        "after.",
        attrs["notes"],
    ]
    if not (abs(factors - 1) > factors["uncertainty"]).any() and factors["uncertainty"].count():
        lines.insert(1, "No factor differs from 1 by its standard error: these data show no error.")
    return "\n".join(lines)


def tables(result: xr.Dataset) -> dict[str, Columns]:
    """A row for each channel, and the file that ``gains`` reads."""
    factors = result.set_coords([name for name in result if name != "gain"])["gain"]
    if "frequency" not in factors.dims:  # Then they suit data that state only a wavelength, too.
        factors = factors.drop_vars("frequency", errors="ignore")
    method, channels = result.attrs["mode"], _channels(result)
    if (delays := channels.pop("delay_s", None)) is not None:
        unit, scale = delay_unit(delays)
        channels[f"delay_{unit}"] = scale * delays
    return {
        "channels.csv": {"method": [method] * result.sizes["sensor"], **channels},
        GAINS_FILE: {**gain_columns(factors), "method": [method] * factors.size},
    }


def summary(result: xr.Dataset) -> dict[str, Any]:
    """The fit, and each channel's row."""
    rows = rows_of(_channels(result))
    figures = {name: result.attrs[name] for name in _FIGURES if name in result.attrs}
    method = {"name": result.attrs["mode"], "kind": "calibrate", **figures, "channels": rows}
    return {"methods": [method]}


def _channels(result: xr.Dataset) -> dict[str, np.ndarray]:
    """Each channel's factor; over a band, in the middle of what was heard."""
    columns = {"sensor": result["sensor"].values}
    if "sensor_label" in result.coords:
        columns["label"] = result["sensor_label"].values
    if "frequency" in result.dims:
        middle = np.mean(result.attrs.get("band", result["frequency"].values))
        result = result.isel(frequency=np.abs(result["frequency"].values - middle).argmin())
        columns["at_hz"] = np.full(result.sizes["sensor"], result["frequency"].item())
    factors = result["gain"].values
    columns |= {
        "gain_db": (20 * np.log10(np.abs(factors))).round(4) + 0.0,  # Adding 0 turns −0 into 0.
        "phase_deg": np.angle(factors, deg=True).round(3) + 0.0,
        "uncertainty_percent": 100 * result["uncertainty"].values,
    }
    if "delay" in result:
        columns["delay_s"] = result["delay"].values
    return columns
