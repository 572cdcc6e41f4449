"""Steering vectors: the array's unit-norm response to a source at each point of a grid."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.checks import check_size
from arraysp.geometry.arrays import as_array, is_geographic, sensor_coords
from arraysp.geometry.grid import AXIS_UNITS, Scan, compass_bearing
from arraysp.geometry.wave import CONVENTION, Wave, single_wave, wave_coords
from arraysp.steering.response import response_of


def steering_vectors(
    array: xr.DataArray,
    grid: xr.Dataset,
    *,
    wavelength: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    speed: float | None = None,
) -> xr.DataArray:
    """The unit-norm response of `array` to a source at each point of `grid`.

    Far away it is exp(+jk u·p)/√M, for the direction u toward the source and the sensor position
    p. Nearby it is exp(−jkr)/r, normalised. A slowness s stands for k = 2πfs.

    Args:
        array: A sensor array, or data that carry one. Their wave is then the default.
        grid: From `scan_grid`, or the peaks that `find_peaks` or `locate` found.
        wavelength: In metres. Several values give a dim ``frequency``.
        frequency: In hertz, with `speed`, in place of `wavelength`.
        speed: In m/s. A slowness scan needs none.

    Returns:
        Complex vectors with dims ``(sensor, *grid dims)``.

    Examples:
        >>> import arraysp as asp
        >>> a = asp.steering_vectors(asp.ula(4), asp.scan_grid(azimuth=30), wavelength=1)
        >>> (a.values / a.values[0]).imag.round().astype(int)
        array([ 0,  1,  0, -1])
    """
    if isinstance(array, xr.DataArray) and wavelength is frequency is speed is None:
        wavelength, frequency = (
            array[name].values if name in array.coords else None for name in Wave._fields
        )
    array, scan = as_array(array), Scan.of(grid)
    waves = wave_coords(wavelength, frequency, speed)
    bins = {dim: size for value in waves.values() for dim, size in value.sizes.items()}
    count = bins.get("frequency", 1)
    remedy = "Pass the grid itself to the spectrum, which works through it in blocks."
    check_size("steering values", count * len(array) * scan.size, remedy)
    table = np.empty((count, len(array), scan.size), complex)
    for k in range(count):
        wave = single_wave({name: v[k] if v.ndim else v for name, v in waves.items()})
        manifold = response_of(array).manifold(scan, wave.wavenumber(scan.kind))
        for block in manifold.blocks():
            table[k, :, block] = manifold.vectors(block)
    sizes = {**bins, "sensor": len(array), **scan.sizes}
    coords = sensor_coords(array) | waves | location_coords(grid, is_geographic(array))
    attrs = {"convention": CONVENTION, "geographic": int(is_geographic(array))}
    return xr.DataArray(table.reshape(*sizes.values()), coords, list(sizes), "steering", attrs)


def location_coords(grid: xr.Dataset, geographic: bool) -> dict[Hashable, Any]:
    """The coordinates that say where each point of `grid` is."""
    coords: dict[Hashable, Any] = {k: grid.variables[k] for k in AXIS_UNITS if k in grid.variables}
    if geographic and "azimuth" in coords:
        azimuth = coords["azimuth"]
        coords["bearing"] = (azimuth.dims, compass_bearing(azimuth.values), {"units": "deg"})
    return coords
