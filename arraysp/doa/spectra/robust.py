"""The L of the randomized spectrum that suits how well the steering vectors fit the data.

A Capon method cancels a source whose steering vector misses a share ρ² of its power. Loading by
γ = ρ² times the weakest source's power prevents that, and L = 1 + Σ d/(d + γ) acts like it.
"""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Decomposition, Stack
from arraysp.covariance.eigen import Eigen, energies
from arraysp.doa.counting import eigenvalue_count
from arraysp.doa.likelihood.locate import locate
from arraysp.doa.peaks.table import Found, peak_slices
from arraysp.errors import ArraySPError, ArraySPWarning
from arraysp.geometry.grid import AXIS_UNITS, Scan, scan_grid
from arraysp.scanning.evaluate import Grid
from arraysp.scanning.plan import ScanPlan
from arraysp.scanning.subsets import SomeBins
from arraysp.steering.response import response_of

_RECORD = "L_limit"
_MOST_BINS = 8  # An array's errors change slowly with frequency, so a few bins show them.
_SHARED_BINS = 2  # A tapered window spreads the same noise over about this many bins.
_FALSE_ALARM = 0.005  # The chance that a perfect array is taken to have errors.
_SLIGHT = 1e-3  # A ρ² under this, from errors of 3% or 2°, moves no lone peak noticeably.


class _Bin(NamedTuple):
    """One slice of the data, its eigenpairs, and the (M, k) steering vectors of its sources."""

    stack: Stack
    eigen: Eigen
    a: np.ndarray


@dataclass(frozen=True)
class Limits:
    """The largest L that each slice bears, along the data's extra dims but for ``frequency``."""

    values: xr.Variable

    def of_slices(self, data: Decomposition) -> np.ndarray:
        """One for each slice of `data`, which may have further dims."""
        return self.values.set_dims(data.sizes).values.ravel()

    @property
    def attrs(self) -> dict[str, Any]:
        """The record that passes from a spectrum to its peaks."""
        flat = self.values.values.ravel()
        return {_RECORD: flat.item() if flat.size == 1 else flat}


def settled(options: dict[str, Any], data: Decomposition, grid: Grid) -> dict[str, Any]:
    """A spectrum's `options`, with ``L="robust"`` chosen once for many calls on parts of `data`."""
    is_robust = isinstance(options.get("L"), str) and options["L"] == "robust"
    return options | {"L": robust_limits(data, grid)} if is_robust else options


def robust_limits(data: Decomposition, grid: Grid) -> Limits:
    """From a fit of the sources in `grid`; or, if that is a spectrum's peaks, as they record it."""
    sizes = {dim: size for dim, size in data.sizes.items() if dim != "frequency"}
    limits = np.full(tuple(sizes.values()), data.n_sensors)
    recorded = getattr(grid, "attrs", {}).get(_RECORD)
    if recorded is not None and np.size(recorded) == limits.size:
        return Limits(xr.Variable(tuple(sizes), np.reshape(recorded, limits.shape)))
    some = _telling_bins(data)
    region = _region(plan := ScanPlan(some, _grid_of(grid)))
    has_choice = any(eigen.rank > 1 for _, eigen in data.groups)
    if region is not None and has_choice and all(e.n_sensors > 1 for _, e in data.groups):
        numbers = xr.Variable(tuple(sizes), np.arange(limits.size).reshape(limits.shape))
        for number, bins in _fitted(some, region, numbers).items():
            limits.flat[number] = min(_limit(bins, plan), data.n_sensors)
    return Limits(xr.Variable(tuple(sizes), limits))


def _grid_of(grid: Grid) -> xr.Dataset | None:
    """`grid`, or the locations that steering vectors say they were made for."""
    if grid is None or isinstance(grid, xr.Dataset):
        return grid
    coords = getattr(grid, "coords", {})
    if locations := {name: coords[name].variable for name in AXIS_UNITS if name in coords}:
        return xr.Dataset(coords=locations)
    raise ArraySPError(
        'L="robust" fits the sources, so it needs a scan_grid and not bare steering vectors. '
        "With those, give L as a number, such as twice the number of sources."
    )


def _region(plan: ScanPlan) -> xr.Dataset | None:
    """What `plan` spans, and every azimuth: a source left out of the fit would pass for errors."""
    assert plan.scan is not None
    axes = {name: np.unique(v[np.isfinite(v)]) for name, (_, v) in plan.scan.axes.items()}
    if "azimuth" in axes:
        axes["azimuth"] = np.arange(-180.0, 180.0)
    return scan_grid(**axes) if any(len(values) > 1 for values in axes.values()) else None


def _telling_bins(data: Decomposition) -> Decomposition:
    """The strongest bin of each part of the band, so that no tone is passed over."""
    if data.sizes.get("frequency", 0) <= _MOST_BINS:
        return data
    top = np.zeros(data.n_slices)
    for stack, eigen in data.groups:
        top[stack.index] = eigen.d[:, 0]
    by_bin = np.moveaxis(top.reshape(*data.sizes.values()), [*data.sizes].index("frequency"), 0)
    power = by_bin.reshape(len(by_bin), -1).sum(axis=1)
    parts = np.array_split(np.arange(len(power)), _MOST_BINS)
    return SomeBins(data, np.array([part[power[part].argmax()] for part in parts]))


def _fitted(data: Decomposition, region: xr.Dataset, numbers: xr.Variable) -> dict[int, list[_Bin]]:
    """The bins of each numbered slice that is not silent."""
    with warnings.catch_warnings():  # The spectrum gives those that concern the user's own grid.
        warnings.simplefilter("ignore", ArraySPWarning)
        found = peak_slices(locate(data, region, across_frequency=True))
    scans, response = list(map(_scan_of, found)), response_of(data.data)
    number_of, fitted = numbers.set_dims(data.sizes).values.ravel(), dict[int, list[_Bin]]()
    for stack, eigen in data.groups:
        live = response.of_sensors(stack.live)
        for row, number in enumerate(number_of[stack.index].tolist()):
            a = np.empty((eigen.n_sensors, 0))
            if scan := scans[number]:
                wavenumber = np.array([stack.wave.wavenumber(scan.kind)])
                a = live.at(scan.kind, scan.points(), wavenumber)[0]
                a = a / np.linalg.norm(a, axis=0)
            one = Stack(stack.index[row : row + 1], stack.live, stack.wave)
            fitted.setdefault(number, []).append(_Bin(one, eigen[row : row + 1], a))
    return fitted


def _scan_of(found: Found) -> Scan | None:
    locations = {name: np.nan_to_num(found[name]) for name in AXIS_UNITS if name in found}
    return Scan.at(**locations) if len(found["power"]) else None


def _limit(bins: list[_Bin], plan: ScanPlan) -> int:
    """The largest L for one set of sources in its `bins`."""
    n_sensors, count = bins[0].a.shape
    if not count:  # Where there are waves and no steering vector fits one, nothing can be trusted.
        return 1 if np.median([eigenvalue_count(b.eigen) for b in bins]) >= 1 else n_sensors
    missed, weakest = _misfit(bins)
    if not missed:
        return n_sensors
    shares = [b.eigen.d[0] / b.eigen.d.sum() for b in bins]
    if count == 1 and missed > _SLIGHT:
        if not _has_companion(bins, plan):  # There is nothing to resolve.
            return 1
        count, weakest = 2, float(np.mean([d[1] for d in shares]))
    kept = np.median([(d / (d + missed * weakest)).sum() for d in shares])
    return max(count + 2, round(1 + kept))


def _has_companion(bins: list[_Bin], plan: ScanPlan) -> bool:
    """Whether a second source lies in the scan, too weak for a fit to tell from the first's errors.

    Its steering vector, less its part along the first eigenvector, lies along the second.
    """
    n_sensors = len(bins[0].a)
    if n_sensors < 3 or min(b.eigen.rank for b in bins) < 2:
        return False

    def likeness(_: slice, energy: np.ndarray) -> np.ndarray:
        beyond = 1 - energy[:, 0]  # Within the main lobe, a bin's width would pass for a source.
        return (beyond > 0.5) * energy[:, 1] / np.maximum(beyond, 0.5)

    manifolds = [(next(plan.manifolds(b.stack))[1], b.eigen.u[:, :, :2]) for b in bins]
    best = np.mean([manifold.reduce_energies(u, likeness) for manifold, u in manifolds], 0).max()
    # The chance for a random direction, with about as many independent looks as sensors.
    return bool(n_sensors * max(1 - best, 0) ** (n_sensors - 2) < _FALSE_ALARM)


def _misfit(bins: list[_Bin]) -> tuple[float, float]:
    """ρ², or 0 if chance explains it; and the weakest source's share of the data's power.

    What the steering vectors miss is the part of the residual that the sources' waveforms explain.
    """
    from scipy.special import fdtrc

    first, (n_sensors, count), powers = bins[0].eigen, bins[0].a.shape, []
    explained = left = fitted = 0.0
    for _, eigen, a in bins:
        root = eigen.root[0] / np.sqrt(eigen.d.sum())
        waveforms = np.linalg.lstsq(a, root, rcond=1e-7)[0]
        residual = root - a @ waveforms
        explained += energies(residual @ np.linalg.qr(waveforms.conj().T)[0]).sum()
        left, fitted = left + energies(residual).sum(), fitted + energies(a @ waveforms).sum()
        powers.append(energies(waveforms))
    # An unknown N shows in a short rank. With a full one, the covariance is taken as exact.
    spare = (first.n_snapshots or (first.rank if first.rank < n_sensors else 1e9)) - count
    if spare <= 0:
        return 0.0, 0.0
    chance = max(left - explained, 1e-20) * count / spare
    freedom = 2 * (n_sensors - count) * max(1, len(bins) / _SHARED_BINS)
    is_real = fdtrc(freedom * count, freedom * spare, explained / chance) < _FALSE_ALARM
    return is_real * float(explained - chance) / fitted, float(np.mean(powers, axis=0).min())
