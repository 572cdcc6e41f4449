"""Calls a user's function on labelled data, and gives what it returns the form of our results."""

import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import as_numbers, listing
from arraysp.covariance.decomposition import Decomposition
from arraysp.doa.peaks.table import peak_slices, peak_table
from arraysp.doa.spectra.capon import conventional
from arraysp.doa.spectra.wideband import combined
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS, Scan, scan_points
from arraysp.scenario.own.method import OwnMethod
from arraysp.steering.vectors import location_coords

_ROUNDING = 1e-6  # Of the greatest value: what a* R a may have as an imaginary or negative part.


def own_scan(
    method: OwnMethod, data: Decomposition, grid: xr.Dataset, combine: str, keys: Mapping[str, Any]
) -> xr.DataArray | xr.Dataset:
    """Its spectrum or its peaks. A spectrum for each frequency bin is combined as ours are."""

    def scan(part: Decomposition, grid: xr.Dataset) -> Any:
        results = [
            _labelled(method.call(x, grid, keys), x, grid, part.geographic) for x in _pieces(part)
        ]
        return _joined(results, part)

    result = scan(data, grid)
    if "frequency" not in data.sizes or ("frequency" in result.dims) == (combine == "none"):
        return result
    if combine == "none":
        raise ArraySPError('It joined the frequency bins, which combine="none" keeps apart.')
    if isinstance(result, xr.Dataset):
        raise ArraySPError(
            "It returned peaks for each frequency bin: return one list for all, or spectra."
        )
    return combined(
        lambda part, grid: result if part is data else scan(part, grid), data, grid, combine
    ).spectrum


def _looped(data: Decomposition) -> dict[Hashable, int]:
    return {dim: size for dim, size in data.sizes.items() if dim != "frequency"}


def _pieces(data: Decomposition) -> Iterator[xr.DataArray]:
    """The data of each segment, with all of its frequency bins."""
    sizes = _looped(data)
    for index in np.ndindex(*sizes.values()):
        yield data.data.isel(dict(zip(sizes, index, strict=True)), drop=True)


def _joined(results: list[Any], data: Decomposition) -> Any:
    """The results of `_pieces`, with the data's dims."""
    first, looped = results[0], _looped(data)
    if not looped:
        return first
    if any(type(result) is not type(first) for result in results):
        raise ArraySPError("It returned a spectrum for one segment and peaks for another.")
    order = [dim for dim in data.sizes if dim in looped or dim in first.dims]
    coords = {k: v for k, v in data.coords.items() if v.dims and {*v.dims} <= {*order}}
    if isinstance(first, xr.Dataset):
        sizes = looped | {dim: size for dim, size in first.sizes.items() if dim != "peak"}
        found = [one for result in results for one in peak_slices(result)]
        return peak_table(found, sizes, coords, geographic=data.geographic).transpose(*order, ...)
    values = np.reshape([result.values for result in results], (*looped.values(), *first.shape))
    coords |= first.coords.variables
    spectrum = xr.DataArray(values, coords, (*looped, *first.dims), first.name, first.attrs)
    return spectrum.transpose(*order, ...)


def _labelled(result: Any, x: xr.DataArray, grid: xr.Dataset, geographic: bool) -> Any:
    """A spectrum on the grid, or a table of peaks."""
    scan = Scan.of(grid)
    if isinstance(result, Mapping):  # As a Dataset is.
        return _peaks(result, x, scan, geographic)
    if result is None:
        raise ArraySPError("It returned None: return a spectrum or peaks.")
    shape = as_numbers("What it returned", result).shape
    size = math.prod(shape)
    is_short = len(shape) < 2 and size < x.sizes["sensor"]  # Too few values for a spectrum.
    if is_short and size != scan.size and len(scan.scanned) == 1:
        return _peaks({scan.scanned[0]: result}, x, scan, geographic)
    bins = {"frequency": x.sizes["frequency"]} if size > scan.size and x.ndim > 2 else {}
    for axis in scan.scanned if isinstance(result, xr.DataArray) else ():
        if axis in result.coords and not np.array_equal(result[axis], grid[axis]):
            raise ArraySPError(f"It returned a spectrum on its own {axis}: use the given grid.")
    coords = {k: v for k, v in x.coords.variables.items() if {*v.dims} <= {*bins}}
    return xr.DataArray(
        _power(shaped(result, {**bins, **scan.sizes}, "a spectrum")),
        coords | location_coords(grid, geographic),
        (*bins, *scan.sizes),
        "power",
        getattr(result, "attrs", {}),
    )


def shaped(result: Any, sizes: dict[Any, int], what: str) -> np.ndarray:
    """An array of these `sizes`: by its dims' names if it has them, or else by its shape."""
    if isinstance(result, xr.DataArray) and {*result.dims} == {*sizes}:
        result = result.transpose(*sizes)
    values, shape = as_numbers("What it returned", result), tuple(sizes.values())
    if values.squeeze().shape != tuple(size for size in shape if size != 1):
        peaks = " For peaks, return a dict such as {'azimuth': [...]}." * (what != "weights")
        raise ArraySPError(
            f"It returned the shape {values.shape}, but {what} here must have the shape {shape}, "
            f"along {listing(sizes)}.{peaks}"
        )
    return values.reshape(shape)


def _power(values: np.ndarray) -> np.ndarray:
    finite = values[np.isfinite(values)]
    if not finite.size:
        raise ArraySPError("It returned a spectrum with no finite value.")
    top = float(np.abs(finite).max())
    if np.abs(finite.imag).max() > _ROUNDING * top or finite.real.min() < -_ROUNDING * top:
        raise ArraySPError(
            "It returned a spectrum with complex or negative values: return linear power, not "
            "amplitudes or decibels."
        )
    # A pseudospectrum may divide by zero exactly on a source.
    return np.where(np.isinf(values), top / _ROUNDING, values.real).astype(float).clip(0)


def _peaks(result: Mapping[Any, Any], x: xr.DataArray, scan: Scan, geographic: bool) -> xr.Dataset:
    """Strongest first. Peaks with no power keep their order, and get that of delay-and-sum."""
    if missing := [axis for axis in scan.scanned if axis not in result]:
        raise ArraySPError(
            f"Its peaks have no {listing(missing)}: give a value on each axis that is scanned."
        )
    if isinstance(result, xr.Dataset) and "power" in result and "peak" in result["power"].dims:
        return result.transpose(..., "peak")
    names = [name for name in (*AXIS_UNITS, "power") if name in result]
    given = {name: as_numbers(f"Its {name}", result[name]).ravel() for name in names}
    count = len(given[(scan.scanned or names)[0]])
    if any(v.size not in (1, count) or np.iscomplexobj(v) for v in given.values()):
        raise ArraySPError(f"Its {listing(names)} must be real, with one value for each peak.")
    fixed = {k: values for k, (_, values) in scan.axes.items() if values.size == 1}
    table = {name: np.resize(v, count).astype(float) for name, v in (fixed | given).items()}
    kept = np.flatnonzero(np.isfinite([*table.values()]).all(axis=0))
    if "power" in table:
        kept = kept[np.argsort(-table["power"][kept], kind="stable")]
    found = {name: values[kept] for name, values in table.items()}
    if "power" not in found:
        beams = (
            conventional(x, scan_points(**found)) if kept.size else xr.DataArray([], dims="point")
        )
        found["power"] = beams.mean({*beams.dims} - {"point"}).values
    return peak_table([found], {}, {}, geographic=geographic)
