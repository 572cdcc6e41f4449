"""The true maxima of the spectrum behind labelled peaks."""

import inspect
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Data, Decomposition, decompose
from arraysp.doa.methods import SPECTRA, traits
from arraysp.doa.peaks.table import peak_columns, scan_of, with_columns
from arraysp.doa.refining.columns import refine_columns
from arraysp.doa.refining.region import Region
from arraysp.doa.refining.surface import Surface
from arraysp.doa.spectra.robust import settled
from arraysp.doa.spectra.wideband import Spectrum, combined, wideband
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.grid import AXIS_UNITS, Scan
from arraysp.geometry.outline import box_side


def refine_peaks(method: Spectrum, x: Data, peaks: xr.Dataset, **options: Any) -> xr.Dataset:
    """Move `peaks` off the grid, to the true maxima of their spectrum.

    At a high SNR a peak of MUSIC or Capon is narrower than any grid's step, so that the grid
    limits the accuracy of the direction of arrival and reads the height far too low. This
    evaluates the spectrum at a few more points near each peak, within the region scanned.

    Args:
        method: The spectrum that had the peaks, or any ``f(x, grid, **options)`` whose value at
            one point does not depend on the others. For a map from `wideband`, the one it combined.
        x: The snapshots, covariance or decomposition that it was computed from.
        peaks: From `find_peaks`.
        **options: For `method`. By default, those that the peaks record, such as ``n_sources``.

    Returns:
        `peaks` in the same order, with the location and the linear ``power`` of each maximum.

    Examples:
        >>> import arraysp as asp
        >>> source = asp.Source(azimuth=10.321, snr_db=50)
        >>> K = asp.true_covariance(asp.ula(10), source, wavelength=1)
        >>> peaks = asp.refine_peaks(asp.capon, K, asp.find_peaks(asp.capon(K), 1))
        >>> round(peaks["azimuth"].item(), 4), round(peaks["power"].item(), -2)
        (10.321, 1000000.0)
    """
    data = decompose(x)
    names = _axes_of(peaks, data)
    if "peak" not in peaks.dims:
        return refine_peaks(method, data, peaks.expand_dims("peak"), **options).isel(peak=0)
    surface = _surface(method, data, peaks, options, plain=not isinstance(x, Decomposition))
    if surface is None:
        warn(
            "The peaks are left as they are: this map depends on the whole grid, so it has no "
            "values between the points. Scan on a finer grid instead."
        )
    if surface is None or not peaks.sizes["peak"]:
        return peaks.copy()
    spread = {name: peaks[name].broadcast_like(peaks["power"]) for name in names}
    peaks = peaks.reset_coords([k for k in names if k in peaks.coords]).assign(spread)
    columns = peak_columns(peaks, surface.sizes)
    if (grid := scan_of(peaks)) is None:
        region = Region.around(columns, names, box_side(data.positions))
    else:
        region = Region.of(Scan.of(grid))
    refine_columns(surface, region, columns)
    return with_columns(peaks, columns, surface.sizes)


def _axes_of(peaks: xr.Dataset, data: Decomposition) -> list[str]:
    """The scan axes of `peaks`, once it is clear that they can be those of `data`."""
    names = [name for name in AXIS_UNITS if isinstance(peaks, xr.Dataset) and name in peaks]
    if not names or "power" not in peaks:
        raise ArraySPError(
            "refine_peaks(method, x, peaks) takes what find_peaks returns for a scan_grid: a "
            "Dataset with power and a scan axis, such as azimuth."
        )
    found = {dim: size for dim, size in peaks["power"].sizes.items() if dim != "peak"}
    if found not in (data.sizes, {k: n for k, n in data.sizes.items() if k != "frequency"}):
        raise ArraySPError(
            f"The peaks have the extra dims {found} and the data {data.sizes}: pass the data in "
            "which they were found, and select the same slices of both."
        )
    return names


def _surface(
    method: Spectrum, data: Decomposition, peaks: xr.Dataset, options: dict, *, plain: bool
) -> Surface | None:
    """None where there is none. With `plain`, a function of the user's gets a DataArray."""
    if not callable(method):
        raise ArraySPError(f"method={method!r} must be a spectrum itself, such as arraysp.music.")
    if isinstance(method, partial) and method.func is wideband and method.args:
        method, options = method.args[0], method.keywords | options
    name = next((name for name, known in SPECTRA.items() if known is method), None)
    if name and name == peaks.attrs.get("method"):
        options = _recorded_options(method, peaks.attrs) | options
    elif plain and not name:
        method = partial(_on_plain_data, method)
    combine = options.pop("combine", peaks.attrs.get("combine", "equal"))
    if combine == "votes" or not traits(name or peaks.attrs.get("method")).pointwise:
        return None
    if "frequency" not in data.sizes or "frequency" in peaks.dims:
        return Surface(method, data, settled(options, data, peaks))
    if "frequency" in peaks.coords:
        raise ArraySPError("These peaks are of one frequency: select that bin of the data too.")
    spectrum, bins, weights = combined(method, data, scan_of(peaks), combine, **options)
    return Surface(method, bins, settled(options, bins, spectrum), weights)


def _on_plain_data(method: Spectrum, data: Decomposition, *rest: Any, **options: Any) -> Any:
    return method(data.data, *rest, **options)


def _recorded_options(method: Spectrum, attrs: dict[Hashable, Any]) -> dict[str, Any]:
    """A setting that differs between slices was chosen from the data, and will be again."""
    names = [name for name in inspect.signature(method).parameters if name in attrs]
    recorded = {name: attrs[name] for name in names if not np.ndim(attrs[name])}
    return recorded | ({"L": "robust"} if "L_limit" in attrs else {})
