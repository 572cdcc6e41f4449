"""Sound maps in words, as tables and as JSON."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from arraysp.acoustics.maps.scene import named_point
from arraysp.geometry.grid import AXIS_UNITS
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.task import Columns
from arraysp.scenario.tasks.map.schema import MapScenario

_OF_EACH_BAND = {
    "microphone_db": "microphone_db",
    "band_low": "band_start",
    "band_high": "band_stop",
}


def assumptions(scenario: MapScenario, result: xr.Dataset, seen: Observations) -> Iterator[str]:
    """What the levels mean, and all that was taken for granted."""
    attrs, own = result.attrs, scenario.map
    yield f"Levels are in {result['peak_db'].units}, as heard at {named_point(attrs['reference'])}."
    samples = "The samples" if seen.gains is None else "The samples, times the gains,"
    if own.sensitivity is not None:
        yield f"{samples} have an RMS of {attrs['sensitivity']:.4g} at 1 Pa."
    elif scenario.recording:
        yield f"{samples} are taken as pascals. If they are not, give the sensitivity."
    if not (scenario.wave.speed or scenario.wave.wavelength):
        yield f"The speed of sound is taken as {attrs['speed']:g} m/s: {attrs['medium']} at 20 °C."
    if np.any(attrs["mach"]):
        yield "In a uniform flow of Mach ({:g}, {:g}, {:g}).".format(*attrs["mach"])
    if chosen := [name for name in "xyz" if name in result.dims and not scenario.scan.given(name)]:
        spans = (f"{k} from {result[k].values[0]:g} to {result[k].values[-1]:g}" for k in chosen)
        yield f"Scanned {' and '.join(spans)} m."
    if not scenario.bands and result["fft_size"].any():
        yield "No band was given, so these are the octaves that the array resolves."


def tables(result: xr.Dataset) -> dict[str, Columns]:
    """A row for each method and band; and the sectors' spectra, bin by bin."""
    levels = _columns(
        result, "frequency", result["peak_db"], *(result[n] for n in _peak_axes(result))
    )
    levels |= _by_sector(result, "sector_db", "db")
    levels |= {
        heading: np.tile(result[name].values, result.sizes["algorithm"])
        for heading, name in _OF_EACH_BAND.items()
        if name in result.variables
    }
    found: dict[str, Columns] = {"levels.csv": levels}
    if "sector_density_db" in result:
        densities = _by_sector(result, "sector_density_db", "db_per_hz")
        found["sector_spectra.csv"] = _columns(result, "line") | densities
    return found


def _peak_axes(result: xr.Dataset) -> list[str]:
    return [f"peak_{axis}" for axis in AXIS_UNITS if f"peak_{axis}" in result]


def _columns(result: xr.Dataset, dim: str, *variables: xr.DataArray) -> dict[str, np.ndarray]:
    return {
        "method": np.repeat(result["algorithm"].values, result.sizes[dim]),
        "frequency": np.tile(result[dim].values, result.sizes["algorithm"]),
        **{_heading(str(variable.name)): variable.values.ravel() for variable in variables},
    }


def _heading(name: str) -> str:
    return name if name.endswith("_db") else name.removeprefix("peak_")


def _by_sector(result: xr.Dataset, name: str, unit: str) -> dict[str, np.ndarray]:
    count = result.sizes.get("sector", 0)
    return {f"sector_{k}_{unit}": result[name].values[..., k].ravel() for k in range(count)}


def summary(result: xr.Dataset) -> dict[str, Any]:
    """Each method's peak and sectors, band by band."""
    methods = [result.isel(algorithm=k) for k in range(result.sizes["algorithm"])]
    return {
        "methods": [
            {
                "name": own["algorithm"].item(),
                "kind": own["kind"].item(),
                "bands": [_band(own.isel(frequency=k)) for k in range(own.sizes["frequency"])],
            }
            for own in methods
        ],
        "unit": result["peak_db"].units,
        "notes": result.attrs["notes"].splitlines(),
    }


def _band(band: xr.Dataset) -> dict[str, Any]:
    return {
        "frequency": band["frequency"].item(),
        "band": [band["band_start"].item(), band["band_stop"].item()],
        **{
            _heading(name): band[name].item()
            for name in ("peak_db", *_peak_axes(band), "microphone_db")
            if name in band
        },
        "sectors_db": band["sector_db"].values.tolist() if "sector_db" in band else [],
    }
