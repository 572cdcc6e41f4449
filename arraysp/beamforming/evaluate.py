"""Runs a weight kernel over all slices of labelled data, and labels the result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from arraysp.beamforming.cancelling import warn_if_cancelling
from arraysp.beamforming.problem import AT_ONCE, Problem, problems, shared_looks
from arraysp.checks import check_size
from arraysp.covariance.decomposition import Data, Decomposition, Stack, as_decomposition
from arraysp.errors import ArraySPError
from arraysp.geometry.arrays import as_array
from arraysp.geometry.band import JointBand
from arraysp.geometry.wave import CONVENTION, Wave, wave_coords
from arraysp.scanning.plan import ScanPlan, default_scan
from arraysp.signals.snapshots import attach_array

Steering = xr.Dataset | xr.DataArray | np.ndarray
"""Steering vectors, or a `scan_grid` of look directions."""


Kernel = Callable[[Problem], tuple[np.ndarray, Any]]
"""From a problem to (B, m, g) weights with unit gain on `a`, and the setting used for each.

Both broadcast: weights that do not depend on the data may be (m, g).
"""

Shortcut = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, Any] | None]
"""The same from a stack's own values and `a`, with no eigenpairs; or None where that is unsafe."""

_Part = tuple[Stack, slice, np.ndarray, tuple[np.ndarray, Any]]


def data_for(x: Data, steering: Steering) -> Decomposition:
    """The data. Bare ones take the sensors and the wave that the steering vectors name."""
    data = as_decomposition(x)
    if data.sensor_coords or not isinstance(steering, xr.DataArray):
        return data
    if steering.sizes.get("sensor") != data.n_sensors:
        return data
    named = {
        name: v
        for name, v in steering.coords.variables.items()
        if v.dims == ("sensor",) or (name in Wave._fields and not v.ndim)
    }
    return as_decomposition(data.data.assign_coords(named | dict(data.data.coords.variables)))


def data_or_array(
    x: Any, steering: Steering, wavelength: Any, frequency: Any, speed: Any
) -> Decomposition:
    """For weights that need no data: the data, or a stand-in for an array with all sensors live."""
    given = any(value is not None for value in (wavelength, frequency, speed))
    if not _is_array(x):
        if given:
            raise ArraySPError(
                "wavelength, frequency and speed go with an array alone, from ula() or "
                "sensor_array() for instance. Data carry their own wave: leave those out."
            )
        return data_for(x, steering)
    if given or not isinstance(steering, xr.DataArray | np.ndarray):
        waves = wave_coords(wavelength, frequency, speed)
    else:
        coords = getattr(steering, "coords", {})
        waves = {name: coords[name].variable for name in Wave._fields if name in coords}
    sizes = {dim: size for wave in waves.values() for dim, size in wave.sizes.items()}
    sizes |= {"sensor": x.sizes["sensor"], "snapshot": 1}
    ones = np.ones(tuple(sizes.values()), complex)
    return as_decomposition(attach_array(ones, list(sizes), as_array(x), waves))


def _is_array(x: Any) -> bool:
    return isinstance(x, xr.DataArray) and set(x.dims) == {"sensor", "axis"}


def look_at(data: Decomposition, steering: Steering) -> ScanPlan:
    """Pair `data` with look directions, which have no default."""
    if steering is None:
        raise ArraySPError(
            "Weights need a look direction: pass scan_grid(azimuth=...) or steering vectors."
        )
    return ScanPlan(data, steering)


def in_view(
    data: Decomposition, steering: Steering, band: JointBand, *, azimuth_only: bool = False
) -> xr.Dataset:
    """The far field from which interference may come."""
    if hasattr(steering, "slowness") and band.slowness is None:
        # A look that has a slowness says that the scan is over slowness, on any array.
        band = replace(band, slowness=(float(steering["slowness"].max()), 0.0))
    return default_scan(data.data, band, azimuth_only=azimuth_only)


def _by_shortcut(data: Decomposition, look: ScanPlan, shortcut: Shortcut) -> list[_Part] | None:
    parts = []
    for stack in data.stacks:
        for rows, block, a, length in shared_looks(look, stack):
            index = stack.index[rows]
            if (found := shortcut(data.values_of(index, stack.live), a)) is None:
                return None
            parts.append((Stack(index, stack.live, stack.wave), block, length, found))
    return parts


def design(
    method: str,
    kernel: Kernel,
    x: Data,
    steering: Steering,
    setting: str | None = None,
    *,
    may_cancel: bool = False,
    shortcut: Shortcut | None = None,
    at_once: int = AT_ONCE,
    beside: ScanPlan | None = None,
) -> xr.DataArray:
    """The weights that `kernel` computes, with dims ``(..., sensor, *looks)``.

    What the kernel used for `setting` becomes a coordinate, and an attr too if it is one value.
    Weights that `may_cancel` a signal are checked. `at_once` and `beside` are for `problems`.
    """
    data = data_for(x, steering)
    look = look_at(data, steering)
    shape = (len(data.values), data.n_sensors, look.size)
    check_size("weights", np.prod(shape, dtype=float), "Use fewer look directions.")
    weights, used, heard = np.full(shape, np.nan, complex), None, np.zeros(len(data.values), bool)
    quick = _by_shortcut(data, look, shortcut) if shortcut and not data.is_decomposed else None
    for stack, block, length, (values, chosen) in quick or (
        (problem.stack, problem.block, problem.length, kernel(problem))
        for problem in problems(data, look, at_once, beside)
    ):
        whole = np.zeros((len(stack.index), data.n_sensors, len(length)), complex)
        whole[:, stack.live] = values / length
        if used is None:
            used = np.zeros((len(weights), look.size), np.asarray(chosen).dtype)
        weights[stack.index, :, block], used[stack.index, block] = whole, chosen
        heard[stack.index] = True
    if may_cancel:
        warn_if_cancelling(method, data, look, weights)

    coords = look.coords | data.sensor_coords
    attrs = {"method": method, "convention": CONVENTION, "geographic": int(data.geographic)}
    if setting and used is not None:
        outer = data.sizes | look.sizes
        coords[setting] = xr.Variable(tuple(outer), used.reshape(tuple(outer.values())))
        if len(distinct := np.unique(used[heard])) == 1:
            attrs[setting] = distinct.item()
    sizes = {"sensor": data.n_sensors, **look.sizes}
    return data.label(weights, sizes, coords, name="weights", attrs=attrs)


def unit_gain(weights: np.ndarray, a: np.ndarray) -> np.ndarray:
    """(..., m, g) `weights`, scaled to w* a = 1."""
    return weights / np.vecdot(a.T, weights.mT)[..., None, :]
