"""Users' own snapshots and covariances, labelled with their array and wave."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.checks import as_numbers, positive_number
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.arrays import as_array, is_geographic, sensor_coords
from arraysp.geometry.wave import CONVENTION, Wave, radio_speed, wave_coords

OTHER_SENSOR = "other_sensor"
"""The second sensor dim of a covariance."""

# Six printed digits, or sums in single precision, leave this much asymmetry and negativity.
ROUNDING_ALLOWANCE = 2e-5


def as_snapshots(
    data: ArrayLike,
    array: xr.DataArray,
    *,
    wavelength: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    speed: float | None = None,
    conjugate: bool = False,
) -> xr.DataArray:
    """Label your own complex narrowband snapshots.

    Args:
        data: (sensor, snapshot), or (sensor,) for one snapshot. A third, leading axis is
            ``frequency`` where several frequencies are given, and else ``trial``. A DataArray
            with the dims ``sensor`` and ``snapshot`` keeps all its dims.
        array: The sensors, in the order of the channels.
        wavelength: In metres.
        frequency: In hertz, with `speed`, in place of `wavelength`.
        speed: In m/s; that of light for a radio frequency. A slowness scan needs none.
        conjugate: The data use the other sign convention, exp(−jk u·p): conjugate them.

    Returns:
        Snapshots with dims ``(..., sensor, snapshot)`` that carry their positions and wave.

    Examples:
        >>> import numpy as np
        >>> import arraysp as asp
        >>> samples = np.exp(1j * np.pi * 0.5 * np.arange(8))[:, None]  # sin 30° = 0.5
        >>> x = asp.as_snapshots(samples, asp.ula(8), wavelength=1)
        >>> asp.find_peaks(asp.conventional(x), 1)["azimuth"].values.round()
        array([30.])
    """
    x = _labelled(data, array, "snapshot", wavelength, frequency, speed)
    if not x.chunks:
        check_finite(x)
        warn_if_real(x.values)
    return x.copy(data=x.data.conj()) if conjugate else x


def warn_if_real(snapshots: np.ndarray) -> None:
    """Warn that real snapshots cannot tell a direction from its mirror image."""
    if snapshots.any() and not snapshots.imag.any():
        warn(
            "These snapshots are real, so each source will appear twice, mirrored. Narrowband "
            'snapshots are complex: for samples in time use stft(), or content = "waveforms".'
        )


def as_covariance(
    matrix: ArrayLike,
    array: xr.DataArray,
    *,
    wavelength: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    speed: float | None = None,
    n_snapshots: float | None = None,
    conjugate: bool = False,
) -> xr.DataArray:
    """Label your own covariance K = E[x x*]. Every spectrum takes it in place of snapshots.

    Args:
        matrix: (sensor, sensor), Hermitian. A leading axis is read as in `as_snapshots`.
        array: The sensors, in the order of the rows.
        wavelength: In metres.
        frequency: In hertz, with `speed`, in place of `wavelength`.
        speed: In m/s; that of light for a radio frequency.
        n_snapshots: How many independent snapshots went into it. ``unbiased=True`` needs this.
            Infinity marks exact statistics, as from `true_covariance`.
        conjugate: The data use the other sign convention: conjugate them.

    Returns:
        The covariance with dims ``(..., sensor, other_sensor)``. A sensor that is dropped from
        one of the two is dropped from both.

    Examples:
        >>> import numpy as np
        >>> import arraysp as asp
        >>> asp.as_covariance(np.eye(4), asp.ula(4), frequency=300, speed=343, n_snapshots=50).dims
        ('sensor', 'other_sensor')
    """
    K = _labelled(matrix, array, OTHER_SENSOR, wavelength, frequency, speed)
    if not K.chunks:
        check_finite(K)
        check_hermitian(K.values)
    K = K.assign_coords({OTHER_SENSOR: K["sensor"].values})
    if isinstance(n_snapshots, float) and n_snapshots == np.inf:
        K = K.drop_vars("n_snapshots", errors="ignore").assign_attrs(exact=1)
    elif n_snapshots is not None:
        if positive_number("n_snapshots", n_snapshots) < 1:
            raise ArraySPError(f"n_snapshots={n_snapshots} must be at least 1.")
        K = K.assign_coords(n_snapshots=n_snapshots)
    return K.copy(data=K.data.conj()) if conjugate else K


def _labelled(
    data: Any, array: Any, second: str, wavelength: Any, frequency: Any, speed: Any
) -> xr.DataArray:
    if isinstance(data, xr.DataArray) and second == "snapshot":
        _check_snapshots_are_named(data)
    named = isinstance(data, xr.DataArray) and {"sensor", second} <= set(data.dims)
    if named and wavelength is None and frequency is None and "frequency" in data.coords:
        frequency = data["frequency"].values
    waves = wave_coords(wavelength, frequency, speed)
    array = as_array(array)
    if "wavelength" not in waves:
        speed = radio_speed(array.values, float(np.median(waves["frequency"].values)))
        waves = wave_coords(None, frequency, speed)
    bins = max(value.size if value.ndim else 0 for value in waves.values())
    if named:
        # The wave given now replaces the one carried, but a dim keeps its labels.
        stale = [name for name in Wave._fields if name in data.coords and name not in data.dims]
        data = data.drop_vars(stale).transpose(..., "sensor", second)
        values, dims = _values_of(data), data.dims
        coords = {k: v for k, v in data.coords.variables.items() if "sensor" not in v.dims}
        array = _in_order_of(array, data)
    else:
        values, coords = _oriented(_values_of(data), len(array), second), {}
        dims = ("frequency" if bins else "trial", "sensor", second)[-values.ndim :]
    check_channel_count(values.shape[-2], len(array))
    if bins and dict(zip(dims, values.shape, strict=True)).get("frequency") != bins:
        raise ArraySPError(
            f"{bins} frequencies were given for data of shape {values.shape}: "
            "the data need a leading frequency axis of that length."
        )
    return attach_array(values, dims, array, coords | waves)


def _values_of(data: Any) -> Any:
    """Numbers; but several problems in a Dask array stay there, and are checked chunk by chunk."""
    values = data.data if isinstance(data, xr.DataArray) and data.chunks else data
    if hasattr(values, "dask") and values.ndim > 2 and values.dtype.kind in "fc":
        return values
    return as_numbers("The data", data)


def _check_snapshots_are_named(data: xr.DataArray) -> None:
    """Names such as (chirp, sensor, range) leave open which dim to average over."""
    if data.ndim < 3 or {"sensor", "snapshot"} <= set(data.dims) or data.dims[-1] == "snapshot":
        return
    if data.ndim > 3 or data.dims[0] not in ("frequency", "trial", "dim_0"):
        raise ArraySPError(
            f"Which of the dims {data.dims} holds the snapshots? Name it 'snapshot', and that of "
            f"the channels 'sensor', as in data.rename({{{data.dims[0]!r}: 'snapshot'}}). Each "
            "other dim then gets its own results."
        )


def _in_order_of(array: xr.DataArray, data: xr.DataArray) -> xr.DataArray:
    """Data that label their sensors as the array does are matched by label."""
    if "sensor" in data.coords and set(data["sensor"].values) <= set(array["sensor"].values):
        labels = data["sensor"].values
        return array.sel(sensor=labels) if len(labels) == len(array) else array
    return array


def _oriented(values: np.ndarray, n_sensors: int, second: str) -> np.ndarray:
    if values.ndim == 1 and second == "snapshot":
        return values[:, None]
    if values.ndim not in (2, 3):
        raise ArraySPError(
            f"Data of shape {values.shape} must be (sensor, {second}), with at most one leading "
            f"axis. For more, pass a DataArray with the dims 'sensor' and '{second}'."
        )
    if second == "snapshot" and values.shape[-2] != n_sensors == values.shape[-1]:
        warn(
            f"Data of shape {values.shape} for {n_sensors} sensors are read as (snapshot, sensor)."
        )
        return values.swapaxes(-1, -2)
    return values


def attach_array(
    values: np.ndarray, dims: Sequence[Hashable], array: xr.DataArray, coords: dict[Hashable, Any]
) -> xr.DataArray:
    """Label `values` so that they carry `array`, the conventions and further `coords`."""
    attrs = {"convention": CONVENTION, "geographic": int(is_geographic(array))}
    return xr.DataArray(values, coords | sensor_coords(array), dims, attrs=attrs)


def on_shared_sensors(data: xr.DataArray) -> xr.DataArray:
    """A covariance on the sensors that both its dims still have. Snapshots pass unchanged."""
    if OTHER_SENSOR not in data.dims:
        return data
    rows, columns = data.get_index("sensor").values, data.get_index(OTHER_SENSOR).values
    if np.array_equal(rows, columns):
        return data
    both = rows[np.isin(rows, columns)]
    return data.sel({"sensor": both, OTHER_SENSOR: both})


def check_channel_count(n_channels: int, n_sensors: int) -> None:
    """Refuse data whose channels cannot be the array's sensors."""
    if n_channels != n_sensors:
        raise ArraySPError(
            f"The data have {n_channels} channels but the array has {n_sensors} sensors. Select "
            "the channels that belong to it, in its order (data[channels] in Python, `channels` "
            "in a scenario, --channels on the command line), or correct the geometry."
        )


def check_finite(data: xr.DataArray) -> None:
    """Refuse empty data, and name the first value that is NaN or infinite."""
    if not data.size:
        raise ArraySPError(f"The data are empty, with sizes {dict(data.sizes)}.")
    finite = np.isfinite(data.values)
    if finite.all():
        return
    index = np.unravel_index(finite.argmin(), data.shape)
    words: dict[Hashable, str] = {"sensor": "channel", OTHER_SENSOR: "channel"}
    where = ", ".join(
        f"{words.get(dim, dim)} {data[dim].values[i] if dim in words else i}"
        for dim, i in zip(data.dims, index, strict=True)
    )
    raise ArraySPError(
        f"The sample at {where} is {data.values[index]} ({(~finite).sum()} in all are NaN or "
        "infinite). Samples must be finite: leave out that channel or that stretch."
    )


def is_hermitian(matrix: np.ndarray) -> bool:
    """Whether the last two axes hold square matrices that are Hermitian but for rounding."""
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        return False
    asymmetry = np.abs(matrix - matrix.conj().mT).max(axis=(-2, -1))
    return bool((asymmetry <= ROUNDING_ALLOWANCE * np.abs(matrix).max(axis=(-2, -1))).all())


def check_hermitian(matrix: np.ndarray) -> None:
    """Refuse a matrix that cannot be a covariance for its shape or its asymmetry."""
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise ArraySPError(
            f"A covariance must be square, not of shape {matrix.shape}. "
            "If these are snapshots, use as_snapshots()."
        )
    if not is_hermitian(matrix):
        *batch, i, j = np.unravel_index(np.abs(matrix - matrix.conj().mT).argmax(), matrix.shape)
        raise ArraySPError(
            f"The matrix is not Hermitian: K[{i}, {j}] = {matrix[*batch, i, j]:.6g} is not the "
            f"conjugate of K[{j}, {i}] = {matrix[*batch, j, i]:.6g}. A covariance is "
            "X @ X.conj().T / N; if these are snapshots, use as_snapshots(). Gains go on both "
            "sides: use apply_gains()."
        )
