"""Give an array its real response: element patterns, a rigid sphere, a table or coupling."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.checks import as_numbers, listing, one_of, positive_number
from arraysp.errors import ArraySPError
from arraysp.geometry.angles import azimuth_and_elevation
from arraysp.geometry.arrays import as_array, sensor_array
from arraysp.steering.models.elements import PATTERNS, Elements
from arraysp.steering.models.measured import Coupled, Measured
from arraysp.steering.models.sphere import RigidSphere
from arraysp.steering.response import response_of, with_response
from arraysp.steering.scans.symmetry import broadside
from arraysp.steering.tables import added_to_free_field, element_table, sampled

_ROUND = 0.03  # Of the radius: positions typed to a millimetre still lie on a small sphere.

Pattern = str | Sequence[str] | xr.DataArray | Callable[[np.ndarray, np.ndarray], Any]


def with_elements(
    array: xr.DataArray,
    pattern: Pattern,
    *,
    facing: ArrayLike | str | None = None,
    exponent: float = 1.5,
    speed: float | None = None,
) -> xr.DataArray:
    """`array` with directional elements, whose amplitude pattern peaks at 1.

    Args:
        array: The sensors.
        pattern: ``"cosine"``, ``"baffled"``, ``"cardioid"``, ``"hypercardioid"``, ``"dipole"`` (a
            figure of eight), ``"short_dipole"`` (an upright wire) or ``"omni"``, for all sensors or
            as a list; a table from `read_response`; or a function of azimuth and elevation. Those
            are in degrees from the element's own facing.
        facing: An azimuth, or (azimuth, elevation), in degrees; a row of that for each sensor; or
            ``"outward"``. By default, the broadside of a line or a flat array.
        exponent: Of the ``"cosine"``, in amplitude.
        speed: In m/s, for a table over frequency.

    Returns:
        The array, with dims ``(sensor, axis)``, which every method then honours.

    Examples:
        >>> import arraysp as asp
        >>> array = asp.with_elements(asp.ula(8), "cosine")
        >>> K = asp.true_covariance(array, asp.Source(azimuth=60, snr_db=0), wavelength=1)
        >>> round(K[0, 0].real.item(), 3)
        1.125
    """
    array = _plain(array)
    if isinstance(pattern, xr.DataArray) or callable(pattern):
        table = sampled(pattern) if callable(pattern) else element_table(pattern, speed)
        names = ["table"] * len(array)
    else:
        table, names = None, [one_of("pattern", p, PATTERNS) for p in np.ravel(pattern).tolist()]
        names = names * len(array) if isinstance(pattern, str) else names
    if len(names) != len(array):
        raise ArraySPError(
            f"{len(names)} patterns for {len(array)} sensors: give one, or one each."
        )
    upright = facing is None and set(names) <= {"omni", "short_dipole"}
    angles = _facing(array.values, 0 if upright else facing)
    power = positive_number("exponent", exponent)
    return with_response(array, Elements(array.values, names, angles, power, table))


def ambix_array() -> xr.DataArray:
    """First-order ambisonics in the AmbiX order: W, Y, Z and X, with SN3D gains.

    Returns:
        An array of four sensors at one point, with dims ``(sensor, axis)``.

    Examples:
        >>> import arraysp as asp
        >>> asp.ambix_array()["sensor_label"].values.tolist()
        ['W', 'Y', 'Z', 'X']
    """
    array = sensor_array(np.zeros((4, 3)), labels="WYZX")
    facing = [(0, 0), (90, 0), (0, 90), (0, 0)]
    return with_elements(array, ["omni", *["dipole"] * 3], facing=facing)


def with_rigid_sphere(array: xr.DataArray, *, centre: ArrayLike | None = None) -> xr.DataArray:
    """`array` as pressure capsules set into a rigid sphere, which shades and delays the wave.

    Args:
        array: Sensors at one distance from the centre, which is the sphere's radius.
        centre: (x, y, z) in metres. By default the origin, or else the sensors' mean position.

    Returns:
        The array, with dims ``(sensor, axis)``, which every method then honours.

    Examples:
        >>> import arraysp as asp
        >>> array = asp.with_rigid_sphere(asp.uca(4, 0.5))
        >>> a = asp.steering_vectors(array, asp.scan_grid(azimuth=0), wavelength=1)
        >>> abs(a).values.round(2).tolist()
        [0.66, 0.44, 0.42, 0.44]
    """
    array = _plain(array)
    given = None if centre is None else as_numbers("centre", centre).astype(float)
    if given is not None and given.shape != (3,):
        raise ArraySPError(f"centre={centre!r} must be three numbers: x, y and z in metres.")
    for middle in [np.zeros(3), array.values.mean(axis=0)] if given is None else [given]:
        radii = np.linalg.norm(array.values - middle, axis=1)
        if np.abs(radii - radii.mean()).max() < _ROUND * radii.mean():
            return with_response(array, RigidSphere(array.values, middle, float(radii.mean())))
    raise ArraySPError(
        f"The sensors stand {radii.min():.4g} to {radii.max():.4g} m from their centre, so they "
        "are on no sphere. Give their positions about the sphere's centre."
    )


def with_measured_response(
    array: xr.DataArray, table: xr.DataArray, *, speed: float | None = None
) -> xr.DataArray:
    """`array` with a response that was measured, or computed elsewhere, over direction.

    The table is interpolated, and scaled so that its greatest mean power per sensor is 1. Each
    direction may have a phase of its own that all sensors share.

    Args:
        array: The sensors' nominal positions, which guide the interpolation.
        table: Complex, over ``sensor`` and ``azimuth``, perhaps ``elevation``, and one or more
            values of ``frequency`` or ``wavelength``. `read_response` reads one from a file.
        speed: In m/s, for a table over frequency.

    Returns:
        The array, with dims ``(sensor, axis)``, which every method then honours.

    Examples:
        >>> import arraysp as asp
        >>> real = asp.with_rigid_sphere(asp.uca(6, 0.3))
        >>> turntable = asp.scan_grid(azimuth=range(0, 360, 5))
        >>> table = asp.steering_vectors(real, turntable, wavelength=1)
        >>> array = asp.with_measured_response(asp.uca(6, 0.3), table)
        >>> x = asp.simulate(real, asp.Source(azimuth=42, snr_db=30), 100, wavelength=1, rng=0)
        >>> found = asp.locate(asp.as_snapshots(x.values, array, wavelength=1))
        >>> found["azimuth"].values.round().tolist()
        [42.0]
    """
    array = _plain(array)
    if isinstance(table, xr.DataArray):
        table = _in_order_of(array, table)
    return with_response(
        array, Measured(array.values, added_to_free_field(table, array.values, speed))
    )


def with_coupling(array: xr.DataArray, matrix: ArrayLike) -> xr.DataArray:
    """`array` with mutual coupling: its response, whatever that is, multiplied by `matrix`.

    Args:
        array: The sensors, perhaps with element patterns.
        matrix: (M, M), complex. Row m says how much of each sensor's own signal channel m holds.

    Returns:
        The array, with dims ``(sensor, axis)``, which every method then honours.

    Examples:
        >>> import arraysp as asp
        >>> array = asp.with_coupling(asp.ula(2), [[1, 0.5], [0, 1]])
        >>> a = asp.steering_vectors(array, asp.scan_grid(azimuth=0), wavelength=1)
        >>> round(abs(a[0] / a[1]).item(), 3)
        1.5
    """
    array, values = as_array(array), as_numbers("The coupling matrix", matrix).astype(complex)
    if values.shape != (len(array),) * 2 or not np.isfinite(values).all():
        raise ArraySPError(
            f"The coupling matrix has the shape {values.shape}: {len(array)} sensors need "
            f"{len(array)} rows of {len(array)} finite numbers."
        )
    if not values.diagonal().all():
        raise ArraySPError(
            "The coupling matrix has a zero on its diagonal, where a channel hears its own "
            "sensor. If it holds the leakage alone, add the identity matrix."
        )
    return with_response(array, Coupled(array.values, values, response_of(array)))


def _plain(array: xr.DataArray) -> xr.DataArray:
    array = as_array(array)
    if "sensor_response" in array.coords:
        raise ArraySPError(
            f"The array has a response already ({response_of(array).name}), and only coupling "
            "can be added to one: start from the bare positions."
        )
    return array


def _facing(positions: np.ndarray, facing: Any) -> np.ndarray:
    """(M, 2) azimuths and elevations."""
    if facing is None or isinstance(facing, str):
        if facing is None:
            directions = np.broadcast_to(broadside(positions), positions.shape)
        else:
            one_of("facing", facing, ["outward"])
            directions = positions - positions.mean(axis=0)
        return np.column_stack(azimuth_and_elevation(directions.T))
    angles = as_numbers("facing", facing)
    if angles.shape == (len(positions),) != (2,) or not angles.ndim:
        angles = np.stack([angles, np.zeros(angles.shape)], axis=-1)
    usable = np.isrealobj(angles) and np.isfinite(angles).all()
    if angles.shape not in ((2,), (len(positions), 2)) or not usable:
        raise ArraySPError(
            f"facing={facing!r} must be an azimuth, or an azimuth and an elevation, in degrees: "
            f"once, or for each of the {len(positions)} sensors."
        )
    return np.broadcast_to(angles, (len(positions), 2)).astype(float)


def _in_order_of(array: xr.DataArray, table: xr.DataArray) -> xr.DataArray:
    """`table`, paired with the sensors by name where both have names, and else by order."""
    if "sensor_label" in table.coords and "sensor_label" in array.coords:
        names, wanted = (x["sensor_label"].values.tolist() for x in (table, array))
        if missing := [name for name in wanted if name not in names]:
            raise ArraySPError(
                f"The table has no sensor {listing(missing)}: it names {listing(names)}. Use the "
                "geometry's names, or number the sensors."
            )
        return table.isel(sensor=[names.index(name) for name in wanted])
    if table.sizes.get("sensor", 1) != len(array):
        raise ArraySPError(
            f"The table has {table.sizes.get('sensor', 1)} sensors and the array {len(array)}: "
            "they must agree. One element's pattern goes to with_elements."
        )
    return table
