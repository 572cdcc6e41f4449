"""Labels for users' own weights, and the check that weights and data belong together."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.checks import as_numbers, listing
from arraysp.covariance.decomposition import Decomposition
from arraysp.errors import ArraySPError
from arraysp.geometry.arrays import as_array, carried_positions, is_geographic
from arraysp.geometry.grid import AXIS_UNITS, Scan
from arraysp.geometry.outline import box_side
from arraysp.geometry.wave import check_same_wave, wave_coords
from arraysp.signals.snapshots import (
    OTHER_SENSOR,
    attach_array,
    check_finite,
    is_hermitian,
    on_shared_sensors,
)
from arraysp.steering.vectors import location_coords

_LOOK_NAMES = (*AXIS_UNITS, "bearing", "direction", "peak", "point")

Weights = xr.DataArray | np.ndarray
"""From any of the weight functions, or your own of shape (sensor,) or (sensor, direction)."""


def as_weights(
    values: ArrayLike,
    array: xr.DataArray,
    look: xr.Dataset | None = None,
    *,
    wavelength: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    speed: float | None = None,
) -> xr.DataArray:
    """Label your own weights, for `beam_pattern`, `beam_metrics` and the like. The output is w* x.

    Args:
        values: (sensor,) or (sensor, direction), after a leading axis for several frequencies.
            They are kept at their own scale: M ones have a power gain of M on their look.
        array: The sensors, in the order of the weights; or data that carry them.
        look: Where the beams are meant to point, as a `scan_grid` or `scan_points`.
        wavelength: In metres.
        frequency: In hertz, with `speed`, in place of `wavelength`.
        speed: In m/s.

    Returns:
        The same values, with dims ``(..., sensor, *looks)``, their positions and their wave.

    Examples:
        >>> import arraysp as asp
        >>> w = asp.as_weights([0.5, 0.5, 0.5, 0.5], asp.ula(4), wavelength=1)
        >>> asp.beam_pattern(w, asp.scan_grid(azimuth=[0, 30])).round(9).values
        array([1., 0.])
    """
    array, waves = as_array(array), wave_coords(wavelength, frequency, speed)
    values = as_numbers("The weights", values).astype(complex)
    sizes = {dim: size for wave in waves.values() for dim, size in wave.sizes.items()}
    sizes["sensor"] = len(array)
    if look is not None:
        sizes |= Scan.of(look).sizes
        waves |= location_coords(look, is_geographic(array))
    elif values.ndim == len(sizes) + 1:
        sizes["direction"] = values.shape[-1]
    if values.squeeze().shape != tuple(size for size in sizes.values() if size != 1):
        raise ArraySPError(
            f"Weights of shape {values.shape} do not fit the sizes {sizes}. Give one weight for "
            "each sensor, and a column for each look."
        )
    if not np.isfinite(values).all():
        raise ArraySPError("A weight is NaN or infinite: give 0 for a sensor to leave out.")
    return attach_array(values.reshape(*sizes.values()), list(sizes), array, waves).rename(
        "weights"
    )


def weights_with_array(weights: Any, caller: str) -> xr.DataArray:
    """Weights that carry their array, for a `caller` that cannot do without it."""
    weights = labelled_weights(weights)
    if carried_positions(weights) is None:
        raise ArraySPError(
            f"These weights do not say where their sensors are, which {caller} needs. Label them "
            "with as_weights(w, array, wavelength=...)."
        )
    return weights


def looks_renamed(weights: xr.DataArray) -> xr.DataArray:
    """The weights with ``sensor`` last, and their own look out of the way of a grid's."""
    names = {*weights.dims, *weights.coords}.intersection(_LOOK_NAMES)
    return weights.transpose(..., "sensor").rename({name: f"look_{name}" for name in names})


def labelled_weights(weights: Any) -> xr.DataArray:
    """Weights with a dim ``sensor``, from any form that users may give."""
    if isinstance(weights, np.ndarray | list | tuple) and np.ndim(weights) in (1, 2):
        values = as_numbers("The weights", weights)
        return xr.DataArray(values, dims=("sensor", "direction")[: values.ndim])
    dims = set(weights.dims) if isinstance(weights, xr.DataArray) else set()
    if "sensor" not in dims or dims & {"snapshot", "axis", OTHER_SENSOR}:
        raise ArraySPError(
            "The first argument must be weights: the result of a function such as mvdr_weights(), "
            "or an array of shape (sensor,) or (sensor, direction)."
        )
    return weights


def labelled_data(x: Any) -> xr.DataArray:
    """Snapshots or a covariance to apply weights to. A plain Hermitian matrix is a covariance."""
    if isinstance(x, Decomposition):
        return x.data
    if isinstance(x, np.ndarray) and x.ndim in (1, 2):
        values = as_numbers("The data", x)
        second = OTHER_SENSOR if values.size > 1 and is_hermitian(values) else "snapshot"
        x = xr.DataArray(values, dims=("sensor", second)[: x.ndim])
    if not isinstance(x, xr.DataArray) or "sensor" not in x.dims or {"axis", "sample"} & {*x.dims}:
        raise ArraySPError(
            "Weights apply to snapshots: label your data with as_snapshots(), or turn waveforms "
            "into snapshots with stft()."
        )
    check_finite(x)
    return x


def matched(weights: xr.DataArray, x: xr.DataArray) -> xr.DataArray:
    """`x` with its sensors in the order of the weights, if the two belong together."""
    x = _same_sensors(weights, x)
    ours, theirs = carried_positions(weights), carried_positions(x)
    if ours is not None and theirs is not None:
        moved = np.abs(ours - theirs).max(axis=1) > 1e-6 * box_side(ours)
        if moved.any():
            raise ArraySPError(
                f"Sensor {listing(x['sensor'].values[moved])} is not where it was when the weights "
                "were made. Make them for this array, or pass weights.values if that is meant."
            )
    try:
        xr.align(weights, x, join="exact", copy=False)
    except ValueError:
        shared = {dim: (n, x.sizes[dim]) for dim, n in weights.sizes.items() if dim in x.dims}
        raise ArraySPError(
            f"The weights and the data differ along a dim that they share (sizes {shared}, or "
            "their labels). Select the same slices of both, or rename the dim of one."
        ) from None
    check_same_wave(x.coords.variables, weights, "weights")
    return x


def _same_sensors(weights: xr.DataArray, x: xr.DataArray) -> xr.DataArray:
    x = on_shared_sensors(x)
    if "sensor" not in weights.coords or "sensor" not in x.coords:
        if weights.sizes["sensor"] != x.sizes["sensor"]:
            raise ArraySPError(
                f"There are {weights.sizes['sensor']} weights for {x.sizes['sensor']} sensors: "
                "make the weights for the same array."
            )
        return x
    ours, theirs = weights["sensor"].values, x["sensor"].values
    if np.array_equal(ours, theirs):
        return x
    for lone, has, lacks in (
        (ours[~np.isin(ours, theirs)], "weights", "data"),
        (theirs[~np.isin(theirs, ours)], "data", "weights"),
    ):
        if lone.size:
            raise ArraySPError(
                f"The {has} have sensor {listing(lone)} and the {lacks} do not. Make the weights "
                "from data of the same sensors, or select them with x.sel(sensor=...)."
            )
    return x.sel({dim: ours for dim in ("sensor", OTHER_SENSOR) if dim in x.dims})
