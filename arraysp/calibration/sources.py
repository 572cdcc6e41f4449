"""From labelled data, and what is known of their sources, to captures and their fit."""

import math
import warnings
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import xarray as xr

from arraysp.calibration.apply import scaled_by_sensor
from arraysp.calibration.captures import Capture
from arraysp.calibration.gain_fit import ANY_GAIN, GainFit, first_guess, fit_gains
from arraysp.covariance.decomposition import Decomposition, decompose
from arraysp.covariance.eigen import Eigen
from arraysp.doa.likelihood.locate import locate
from arraysp.doa.peaks.table import peak_locations
from arraysp.errors import ArraySPError, ArraySPWarning
from arraysp.geometry.grid import AXIS_UNITS, KIND_AXES, Scan
from arraysp.scanning.bins import telling_bins
from arraysp.scanning.plan import ScanPlan
from arraysp.steering.response import FreeField, response_of

_FIXED = np.empty(0, int)
_MOST_ROUNDS = 4
_NEARLY_EXACT = 100  # Snapshots for each sensor, taken for a full-rank covariance of unknown N.


def _snapshots_in(eigen: Eigen) -> float:
    """N, or a stand-in for it."""
    short = eigen.rank < eigen.n_sensors
    return eigen.n_snapshots or (eigen.rank if short else _NEARLY_EXACT * eigen.n_sensors)


def common_captures(data: Decomposition) -> list[Capture]:
    """Those of one signal split to all channels, as if the sensors stood at one point."""
    splitter, roots = FreeField(np.zeros((data.n_sensors, 3))), _roots(data)
    shared = (splitter, "far", np.ones(roots.shape[1]), np.zeros((1, 2)), _FIXED)
    return [Capture(one, _count(data), *shared) for one in roots if one.any()]


def known_captures(data: Decomposition, sources: xr.Dataset) -> list[Capture]:
    """Each slice with all of `sources`; or with its own, along the dims that they share."""
    sizes = _capture_sizes(data)
    axes = xr.Dataset({k: sources.variables[k].to_base_variable() for k in _axes_of(sources)})
    if clash := [dim for dim in sizes if axes.sizes.get(dim, sizes[dim]) != sizes[dim]]:
        raise ArraySPError(
            f"The data have {sizes[clash[0]]} values along {clash[0]!r} and the sources "
            f"{axes.sizes[clash[0]]}: give a source for each."
        )
    scans = []
    for index in np.ndindex(*sizes.values()):
        own = axes.isel(dict(zip(sizes, index, strict=True)), missing_dims="ignore")
        scans.append(Scan.of(own))
    return _captures(data, scans[0].kind, list(map(_locations, scans)), _FIXED)


def one_source_each(datas: Sequence[Decomposition], sources: xr.Dataset) -> list[Capture]:
    """The slices with one of `sources` each, in order; or none, unless they are as many."""
    dims = {dim for axis in _axes_of(sources) for dim in sources[axis].dims}
    counts = [math.prod(_capture_sizes(data).values()) for data in datas]
    if dims & set(datas[0].sizes) or not 1 < (scan := Scan.of(sources)).size == sum(counts):
        return []
    shares = zip(datas, np.split(_locations(scan)[:, None], np.cumsum(counts)[:-1]), strict=True)
    return [
        one for data, locations in shares for one in _captures(data, scan.kind, locations, _FIXED)
    ]


def fit_known(captures: Sequence[Capture]) -> GainFit:
    """The gains, however far they lie from 1."""
    return fit_gains(captures, first_guess(captures), _prior(captures))


def fit_blindly(datas: Sequence[Decomposition], grid: xr.Dataset | None) -> GainFit | None:
    """Locate and fit the gains in turn, until the count holds. None if there is no source."""
    fit, counts = None, None
    for _ in range(_MOST_ROUNDS):
        captures = [c for data in datas for c in _found_captures(data, grid, fit)]
        if not captures or counts == (counts := [len(capture.locations) for capture in captures]):
            break
        start = np.zeros(captures[0].live.shape, complex) if fit is None else fit.logs
        fit = fit_gains(captures, start, _prior(captures))
    return fit


def _prior(captures: Sequence[Capture]) -> float | None:
    """None in a lone bin. A band is shrunk toward 1 only once its bins have been pooled."""
    return ANY_GAIN if len(captures[0].roots) > 1 else None


def _found_captures(
    data: Decomposition, grid: xr.Dataset | None, fit: GainFit | None
) -> list[Capture]:
    scan = ScanPlan(telling_bins(data), grid).scan
    if fit is None:
        found = locate(telling_bins(data), grid, across_frequency=True)
    else:
        dims = ("frequency", "sensor")
        factors = xr.Variable(dims, np.exp(-fit.logs))
        factors = factors if "frequency" in data.sizes else factors[0]
        with warnings.catch_warnings(action="ignore", category=ArraySPWarning):
            corrected = decompose(scaled_by_sensor(data.data, factors))
            found = locate(telling_bins(corrected), grid, across_frequency=True)
    assert scan is not None
    names, locations = KIND_AXES[scan.kind], peak_locations(found, scan.kind)
    return _captures(data, scan.kind, locations, np.array([names.index(k) for k in scan.scanned]))


def _captures(
    data: Decomposition, kind: str, locations: Iterable[np.ndarray], free: np.ndarray
) -> list[Capture]:
    waves = _by_capture(data, np.array([wave.wavenumber(kind) for wave in data.waves]))
    response = response_of(data.data)
    return [
        Capture(roots, _count(data), response, kind, wavenumbers, own, free)
        for roots, wavenumbers, own in zip(_roots(data), waves, locations, strict=True)
        if len(own) and roots.any()
    ]


def _axes_of(sources: xr.Dataset) -> list[str]:
    return [name for name in AXIS_UNITS if name in sources.variables]


def _locations(scan: Scan) -> np.ndarray:
    """(K, axes), without the NaN that fills a table of peaks."""
    locations = scan.locations()
    return locations[np.isfinite(locations).all(axis=1)]


def _capture_sizes(data: Decomposition) -> dict[Hashable, int]:
    return {dim: size for dim, size in data.sizes.items() if dim != "frequency"}


def _count(data: Decomposition) -> float:
    return max(_snapshots_in(eigen) for _, eigen in data.groups)


def _roots(data: Decomposition) -> np.ndarray:
    return _by_capture(data, (data.eigenvectors * data.eigenvalues**0.5).values, 2)


def _by_capture(data: Decomposition, values: np.ndarray, own_axes: int = 0) -> np.ndarray:
    """Each slice's `values`, as (captures, bins, ...)."""
    own = values.shape[values.ndim - own_axes :]
    values = values.reshape((*data.sizes.values(), *own))
    if "frequency" in data.sizes:
        values = np.moveaxis(values, [*data.sizes].index("frequency"), len(data.sizes) - 1)
    return values.reshape(-1, data.sizes.get("frequency", 1), *own)
