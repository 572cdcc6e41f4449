"""The default scans: all that an array tells apart, at a step to suit its beam."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.errors import ArraySPError
from arraysp.geometry.arrays import as_array
from arraysp.geometry.band import JointBand
from arraysp.geometry.grid import scan_grid
from arraysp.geometry.outline import box_diagonal
from arraysp.geometry.wave import wave_coords
from arraysp.steering.response import Response, response_of
from arraysp.steering.scans.symmetry import (
    Extents,
    azimuth_of,
    grating_shifts,
    levelled,
    normal_of,
    spanned_axes,
)

_QUICK_VALUES = 1e8  # Steering values that the default methods work through in a few seconds.
_NICE_STEPS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0)


def default_grid(array: Any, *, wavelength: ArrayLike, azimuth_only: bool = False) -> xr.Dataset:
    """The far-field directions that `array` tells apart, at a step to suit its beam.

    A line sees the half circle about its broadside, a flat array the half space above or before
    it, and any other the whole sphere. Even spacing over λ/2 narrows the region, unless a wide
    band smears the grating lobes.

    Args:
        array: A sensor array, or data that carry one.
        wavelength: In metres: one, or those of all the bins that make one map.
        azimuth_only: Keep to the horizon.

    Returns:
        A grid as from `scan_grid`, in degrees.

    Examples:
        >>> import arraysp as asp
        >>> azimuth = asp.default_grid(asp.ula(8, spacing=1), wavelength=1)["azimuth"]
        >>> float(azimuth.min()), float(azimuth.max())
        (-30.0, 30.0)
    """
    band = JointBand.of(wave_coords(wavelength, None, None))
    return direction_grid(response_of(as_array(array)), band, azimuth_only=azimuth_only)


def direction_grid(response: Response, band: JointBand, *, azimuth_only: bool) -> xr.Dataset:
    """`default_grid`, for bins that may count unequally."""
    wavelength = band.middle.required_wavelength()
    positions = response.apparent_positions(2 * np.pi / wavelength)
    if positions is None:
        size = max(box_diagonal(response.positions), wavelength / 4)
        return _stepped(_covered(response, azimuth_only), math.degrees(wavelength / size))
    span = spanned_axes(positions, 2 * np.pi / wavelength)
    if not len(span):
        raise ArraySPError(
            "All the sensors stand at one point, which shows no direction. For first-order "
            "ambisonics, use ambix_array() or --array ambix."
        )
    periods = np.linalg.norm(grating_shifts(positions, span, band, "far"), axis=1)
    reach = math.degrees(math.asin(min(1.0, 1.0005 * periods.min(initial=2.0) / 2)))
    extents = _unambiguous_extents(span, reach, response.front)
    if azimuth_only and "azimuth" in extents:
        extents = {"azimuth": extents["azimuth"]}
    beam = math.degrees(wavelength / box_diagonal(positions @ span.T))
    if _step(extents, beam) > reach:
        raise ArraySPError(
            f"The sensors stand {1 / periods.min():,.0f} wavelengths apart, so they tell "
            f"directions apart only within {reach:.2g}°. Check the geometry's unit and the wave."
        )
    return _stepped(extents, beam, len(positions) * len(band.waves) * (len(band.waves) > 1))


def _step(extents: Extents, beam: float, cost: int = 0) -> float:
    """Two axes get 8 points a beam, or as few as 2 where each `cost`s many steering values."""
    sizes = [high - low for low, high in extents.values() if low < high]
    if len(sizes) == 1:
        return _nice(min(0.5, beam / 16))
    steps = [_nice(max(0.2, beam / points)) for points in (8, 4, 2)]
    return next((s for s in steps if cost * math.prod(sizes) / s**2 <= _QUICK_VALUES), steps[-1])


def _stepped(extents: Extents, beam: float, cost: int = 0) -> xr.Dataset:
    step = _step(extents, beam, cost)
    axes = {name: _multiples(step, a, b) if a < b else a for name, (a, b) in extents.items()}
    return scan_grid(**axes)


def _covered(response: Response, azimuth_only: bool) -> Extents:
    """The directions in which `response` was measured."""
    azimuth, (low, high) = response.coverage["azimuth"], response.coverage["elevation"]
    level = float(np.clip(0, low, high))
    extents = {"azimuth": (-180.0, 180.0) if np.ptp(azimuth) >= 360 else azimuth}
    elevation = (level, level) if azimuth_only else (low, high)
    return extents | ({"elevation": elevation} if any(elevation) else {})


def slowness_grid(
    positions: np.ndarray, band: JointBand, slowness: ArrayLike | None = None
) -> xr.Dataset:
    """Every azimuth, with the `slowness` given; or else out to the slowest wave in the data.

    It always reaches half a cycle between typical neighbours. A line tells only the slowness
    along itself, from either end.
    """
    from scipy.spatial import KDTree

    sites = np.unique(levelled(positions), axis=0)
    frequency = band.middle.wavenumber("slowness") / (2 * np.pi)
    if len(sites) < 2:
        raise ArraySPError(
            "All the sensors stand at one horizontal position, which shows no slowness. Check the "
            "geometry: longitudes and latitudes may have been rounded."
        )
    cycles = frequency * box_diagonal(sites)  # Across the array, per s/m.
    if slowness is None:
        spacing = np.median(KDTree(sites).query(sites, 2)[0][:, 1])
        reach = max(1 / (2 * frequency * spacing), 1.5 * np.linalg.norm(band.slowness or 0))
        slowness = np.linspace(0, reach, int(np.clip(4 * reach * cycles, 80, 400)) + 1)
    span = spanned_axes(sites, 0)
    if len(span) == 1:
        along = (round(math.degrees(math.atan2(span[0, 1], span[0, 0])), 6) + 45) % 180 - 45
        return scan_grid(azimuth=[along, along + 180], slowness=slowness)
    step = _nice(max(0.5, math.degrees(1 / max(4 * cycles * np.max(slowness), 1))))
    return scan_grid(azimuth=_multiples(step, -180, 180)[:-1], slowness=slowness)


def _nice(wanted: float) -> float:
    return max((step for step in _NICE_STEPS if step <= wanted), default=_NICE_STEPS[0])


def _unambiguous_extents(span: np.ndarray, reach: float, front: np.ndarray) -> Extents:
    """The region to scan: `reach` degrees about the broadside that is toward `front`."""
    if len(span) == 3:
        return {"azimuth": (-180, 180), "elevation": (-90, 90)}
    if len(span) == 1 and abs(span[0, 2]) > 0.5**0.5:
        facing = {"azimuth": (azimuth_of(front),) * 2} if azimuth_of(front) else {}
        return facing | {"elevation": (-reach, reach)}
    normal = normal_of(span)
    normal = -normal if normal @ front < -1e-9 else normal
    if abs(normal[2]) > 0.5**0.5:
        elevation = (90 - reach, 90.0) if normal[2] > 0 else (-90.0, reach - 90)
        return {"azimuth": (-180, 180), "elevation": elevation}
    middle = azimuth_of(normal)
    extents = {"azimuth": (middle - reach, middle + reach), "elevation": (-reach, reach)}
    return extents if len(span) == 2 else {"azimuth": extents["azimuth"]}


def _multiples(step: float, low: float, high: float) -> np.ndarray:
    return np.round(step * np.arange(math.ceil(low / step), math.floor(high / step) + 1), 6)
