"""What weights do: their output, beam pattern, SINR and white-noise gain."""

import numpy as np
import xarray as xr

from arraysp.beamforming.evaluate import Steering
from arraysp.beamforming.labelled import (
    Weights,
    labelled_data,
    labelled_weights,
    looks_renamed,
    matched,
    weights_with_array,
)
from arraysp.checks import check_size
from arraysp.covariance.decomposition import Data, Stack, rows_by_key
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import Scan
from arraysp.geometry.wave import CONVENTION, Wave
from arraysp.scanning.plan import ScanPlan
from arraysp.signals.frames.remainder import FRAME_START, with_weighted_remainder
from arraysp.signals.slices import Slices
from arraysp.signals.snapshots import OTHER_SENSOR
from arraysp.steering.products.manifold import few_at_a_time
from arraysp.steering.response import FreeField, Response


def apply_weights(weights: Weights, x: xr.DataArray) -> xr.DataArray:
    """The beam's output y = w* x for each snapshot.

    Args:
        weights: With a dim ``sensor``. Their other dims broadcast against those of `x`.
        x: Snapshots of the same sensors, in any order, and of the same wave. A sensor that only
            one of the two has is refused, never dropped.

    Returns:
        Complex values with the dims of both but ``sensor``, and ``snapshot`` last.

    Examples:
        >>> import arraysp as asp
        >>> x = asp.simulate(asp.ula(8), asp.Source(azimuth=20), 100, wavelength=1, rng=0)
        >>> dict(asp.apply_weights(asp.conventional_weights(x, asp.scan_grid(azimuth=20)), x).sizes)
        {'snapshot': 100}
    """
    weights, x = labelled_weights(weights), labelled_data(x)
    if OTHER_SENSOR in x.dims:
        raise ArraySPError("A covariance has no samples to weight: use output_power() on it.")
    x = matched(weights, x)
    sizes = {**weights.sizes, **x.sizes, "sensor": 1}
    check_size("output samples", np.prod([*sizes.values()], dtype=float), "Use fewer beams.")
    output = xr.dot(weights.conj(), x, dim="sensor", optimize=True).rename("output")
    if FRAME_START in x.coords:  # Older releases of xarray drop its attrs, which `istft` needs.
        output = output.assign_coords({FRAME_START: x[FRAME_START].variable})
    output.attrs = {name: value for name, value in x.attrs.items() if name != "convention"}
    output = output.transpose(..., "snapshot", missing_dims="ignore")
    return with_weighted_remainder(output, weights, x)


def output_power(weights: Weights, x: Data) -> xr.DataArray:
    """The beam's mean output power w* K w, on snapshots or on a covariance K.

    Returns:
        Linear power, with the dims of both but ``sensor`` and ``snapshot``.

    Examples:
        >>> import arraysp as asp
        >>> K = asp.true_covariance(asp.ula(8), asp.Source(azimuth=20, snr_db=10), wavelength=1)
        >>> w = asp.conventional_weights(K, asp.scan_grid(azimuth=20))
        >>> round(float(asp.output_power(w, K)))
        81
    """
    weights, x = labelled_weights(weights), labelled_data(x)
    if OTHER_SENSOR in x.dims:
        x = matched(weights, x.drop_vars("n_snapshots", errors="ignore"))
        power = xr.apply_ufunc(
            lambda w, matrix: np.vecdot(w, (matrix @ w[..., None])[..., 0]).real.clip(min=0),
            weights,
            x,
            input_core_dims=[["sensor"], ["sensor", OTHER_SENSOR]],
        )
    else:
        power = abs(apply_weights(weights, x)) ** 2
        power = power.mean("snapshot") if "snapshot" in power.dims else power
    return _named(power, "power")


def output_sinr(weights: Weights, signal: Data, interference: Data) -> xr.DataArray:
    """The linear ratio of signal to interference plus noise at the beam's output.

    Args:
        weights: With a dim ``sensor``.
        signal: The covariance, or snapshots, of the wanted signal alone, such as
            ``true_covariance(array, target, noise=False, ...)``.
        interference: The same for everything else, noise included.

    Returns:
        The ratio, with the dims of the weights but ``sensor``.

    Examples:
        >>> import arraysp as asp
        >>> line, jammer = asp.ula(8), asp.Source(azimuth=20, snr_db=30)
        >>> signal = asp.true_covariance(line, asp.Source(azimuth=0), wavelength=1, noise=False)
        >>> rest = asp.true_covariance(line, jammer, wavelength=1)
        >>> w = asp.mvdr_weights(rest, asp.scan_grid(azimuth=0))
        >>> round(float(asp.output_sinr(w, signal, rest)), 1)
        7.6
    """
    return _named(output_power(weights, signal) / output_power(weights, interference), "sinr")


def white_noise_gain(weights: Weights) -> xr.DataArray:
    """M / ‖w‖², the linear gain in SNR over one sensor, for weights of unit gain on their look.

    It is M for the conventional beam. The lower it is, the more errors in the array matter.

    Returns:
        The ratio, with the dims of the weights but ``sensor``.

    Examples:
        >>> import arraysp as asp
        >>> w = asp.conventional_weights(asp.ula(16), asp.scan_grid(azimuth=0), wavelength=1)
        >>> round(float(asp.white_noise_gain(w)))
        16
    """
    weights = labelled_weights(weights)
    energy = (abs(weights) ** 2).sum("sensor", skipna=False)
    return _named(weights.sizes["sensor"] / energy, "white_noise_gain")


def beam_pattern(weights: Weights, grid: Steering) -> xr.DataArray:
    """The linear power gain |w* a|² toward each point of `grid`.

    It is 1 on the look, times the elements' own gain there if the array has a response.

    Args:
        weights: That carry their positions and wave (see `as_weights`), unless `grid` is steering
            vectors.
        grid: A `scan_grid`, or steering vectors (they are scaled to unit norm).

    Returns:
        The gain, with the weights' other dims and then the grid's. The weights' own look is
        renamed, so that their ``azimuth`` becomes ``look_azimuth``.

    Examples:
        >>> import arraysp as asp
        >>> w = asp.conventional_weights(asp.ula(4), asp.scan_grid(azimuth=0), wavelength=1)
        >>> asp.beam_pattern(w, asp.scan_grid(azimuth=[0, 15, 30])).values.round(2)
        array([1. , 0.4, 0. ])
    """
    is_grid = isinstance(grid, xr.Dataset)
    weights = weights_with_array(weights, "a grid") if is_grid else labelled_weights(weights)
    weights = looks_renamed(weights)
    labels = Slices(weights)
    look, values = ScanPlan(labels, grid), weights.values.reshape(-1, labels.n_sensors, 1)
    gain = np.empty((len(values), look.size))
    for wave, index in rows_by_key(labels.waves):
        stack = Stack(np.arange(len(values))[index], slice(None), wave)
        for rows, manifold in look.manifolds(stack):
            gain[stack.index[rows]] = manifold.quadratic(values[stack.index[rows]].astype(complex))
        if look.scan and not isinstance(look.response, FreeField):
            gain[index] *= _element_gain(look.response, look.scan, wave)
    attrs = {"convention": CONVENTION}
    attrs |= {"method": weights.attrs["method"]} if "method" in weights.attrs else {}
    return labels.label(gain, look.sizes, look.coords, name="gain", attrs=attrs)


def _element_gain(response: Response, scan: Scan, wave: Wave) -> np.ndarray:
    """(G,) The power that the sensors receive, over what omnidirectional ones would."""
    bins, gain = np.array([wave.wavenumber(scan.kind)]), np.empty(scan.size)
    for block in few_at_a_time(scan.size, len(response.positions)):
        own, plain = (
            np.linalg.norm(one.at(scan.kind, scan.points(block), bins)[0], axis=0)
            for one in (response, FreeField(response.positions))
        )
        gain[block] = (own / plain) ** 2
    return gain


def _named(values: xr.DataArray, name: str) -> xr.DataArray:
    return xr.DataArray(values.data, values.coords, values.dims, name)
