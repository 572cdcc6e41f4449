"""How many sources there are and where, with nothing to tune."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Decomposition, Stack, as_decomposition
from arraysp.covariance.eigen import Eigen
from arraysp.covariance.look import Look, required_positions
from arraysp.doa.counting import eigenvalue_count
from arraysp.doa.evaluate import Data
from arraysp.doa.fitting import Fit, Problem, energies
from arraysp.doa.peak_table import Found, peak_table
from arraysp.doa.pursuit import fit_blindly, fit_exactly
from arraysp.doa.region import Region
from arraysp.doa.response import invert_information
from arraysp.errors import ArraySPError, warn
from arraysp.model.checks import whole_number
from arraysp.model.grid import Scan

_MOST_EXPECTED = 32


class _Bin(NamedTuple):
    """One slice of the data: the stack that it lies in, and its own eigenpairs."""

    stack: Stack
    eigen: Eigen


def locate(
    x: Data,
    grid: xr.Dataset | None = None,
    n_sources: int | None = None,
    *,
    across_frequency: bool = False,
) -> xr.Dataset:
    """Count and place sources by fitting them to the data, one more at a time.

    All places are refined together, off the grid, to the least ‖X − A S‖². A source is kept if it
    explains more than noise, or an error in the array, would. Sources may be coherent, and any
    number of snapshots will do.

    Args:
        x: Snapshots, a covariance, or `decompose` of either. Extra dims broadcast.
        grid: A `scan_grid`. Only the ends of its axes matter: sources are sought between them.
            By default, the region that the array sees without ambiguity.
        n_sources: Fit this many, under M, without testing them. None finds the number.
        across_frequency: Fit one set of places to all bins of the dim ``frequency``, each bin
            counting alike. Levels and powers are then means over the bins.

    Returns:
        A Dataset along ``peak``, strongest first, which is empty if there is only noise. It has
        each axis of the grid; ``<axis>_std``, the standard error along each scanned axis;
        ``level``, the source's linear power per sensor; ``power``, M · level + noise, as a
        spectrum reads; and ``on_edge``, for a source that may lie beyond the region.
    """
    data = as_decomposition(x)
    scan = _required_scan(data, grid)
    n_sources = None if n_sources is None else whole_number("n_sources", n_sources)
    joined = across_frequency and "frequency" in data.sizes
    sizes = {dim: size for dim, size in data.sizes.items() if not (joined and dim == "frequency")}
    slices = [_nothing(scan)] * math.prod(sizes.values())
    region = None
    for index, bins in _problems(data, joined):
        wavenumbers = np.array([b.stack.wave.wavenumber(scan.kind == "slowness") for b in bins])
        if region is None or not np.array_equal(region.wavenumbers, wavenumbers):
            region = Region(scan, required_positions(data), wavenumbers)
        slices[index] = _locate_one(region, bins, n_sources, scan)
    fewest = min(len(found["power"]) for found in slices)
    if n_sources is not None and fewest < n_sources:
        where = " in some slices" if sizes else ""
        warn(f"n_sources={n_sources} was asked for, but the data hold only {fewest}{where}.")
    coords = {name: v for name, v in data.coords.items() if set(v.dims) <= set(sizes)}
    attrs: dict[str, str | float] = {"method": "locate"}
    if data.n_snapshots is not None:
        attrs["n_snapshots"] = data.n_snapshots
    return peak_table(slices, sizes, coords, geographic=data.geographic, attrs=attrs)


def _required_scan(data: Decomposition, grid: xr.Dataset | None) -> Scan:
    look = Look(data, grid)
    if look.scan is None:
        raise ArraySPError(
            "locate moves sources between the points of a grid, so it needs a scan_grid and not "
            "steering vectors. With measured vectors, use a spectrum and find_peaks."
        )
    if not any(np.ptp(look.scan.axes[name][1]) for name in look.scan.scanned):
        raise ArraySPError("locate needs a region to search: give scan_grid a list of values.")
    look.warn_if_ambiguous()
    return look.scan


def _problems(data: Decomposition, joined: bool) -> Iterator[tuple[int, list[_Bin]]]:
    """The number of each result, with the slices of the data that go into it."""
    shape = [1 if joined and dim == "frequency" else size for dim, size in data.sizes.items()]
    numbers = np.arange(math.prod(shape)).reshape(shape)
    numbers = np.broadcast_to(numbers, tuple(data.sizes.values())).ravel()
    problems: dict[int, list[_Bin]] = {}
    for stack, eigen in data.groups:
        for row, number in enumerate(numbers[stack.index].tolist()):
            problems.setdefault(number, []).append(_Bin(stack, eigen[row : row + 1]))
    yield from problems.items()


def _locate_one(region: Region, bins: list[_Bin], n_sources: int | None, scan: Scan) -> Found:
    roots = np.zeros((len(bins), len(region.positions), max(b.eigen.rank for b in bins)), complex)
    weights = np.zeros(roots.shape[:2])
    scales = np.array([b.eigen.d.sum() for b in bins])
    for row, (stack, eigen) in enumerate(bins):
        roots[row, stack.live, : eigen.rank] = eigen.root[0] / np.sqrt(scales[row])
        weights[row, stack.live] = 1
    problem = Problem(region, roots, weights, bins[0].eigen.n_snapshots)
    if problem.n_sensors <= (n_sources or 1):
        raise ArraySPError(
            f"locate needs more live sensors ({problem.n_sensors}) than sources "
            f"({n_sources or 1}). On a nested or coprime array, coarray_music finds more."
        )
    if n_sources is None:
        expected = int(eigenvalue_count(bins[0].eigen)[0]) if len(bins) == 1 else 0
        fit = fit_blindly(problem, min(expected, _MOST_EXPECTED))
    else:
        fit = fit_exactly(problem, n_sources)
    return _report(fit, scales, scan) if len(fit) else _nothing(scan)


def _nothing(scan: Scan) -> Found:
    errors = [f"{name}_std" for name in scan.scanned]
    columns = {name: np.empty(0) for name in (*scan.axes, "power", "level")}
    return columns | {"on_edge": np.empty(0, bool)} | {name: np.empty(0) for name in errors}


def _report(fit: Fit, scales: np.ndarray, scan: Scan) -> Found:
    region = fit.problem.region
    places, on_edge = region.tidy(fit.places)
    level, power = _levels(fit, scales)
    columns = {name: places[:, region.names.index(name)] for name in scan.axes}
    columns |= {"power": power, "level": level, "on_edge": on_edge}
    errors = _standard_errors(fit).T
    columns |= {f"{region.names[k]}_std": v for k, v in zip(region.free, errors, strict=True)}
    return {name: values[np.argsort(-power)] for name, values in columns.items()}


def _levels(fit: Fit, scales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each source's power per sensor, less the noise in its beam; and M times that, plus noise."""
    # A bin too low to tell two sources apart would give both huge levels.
    usable = fit.noise_gains <= 100 * fit.noise_gains.min(axis=0)
    gross = scales @ (fit.powers * usable)
    net = np.maximum(gross - (scales * fit.noise) @ (fit.noise_gains * usable), 1e-3 * gross)
    net /= usable.sum(axis=0)
    return net / fit.problem.n_sensors, net + np.mean(scales * fit.noise)


def _standard_errors(fit: Fit) -> np.ndarray:
    """(K, P), from the sandwich H⁻¹ G H⁻¹ of the cost's curvature and its gradient's variance."""
    problem, count = fit.problem, len(fit.problem.region.free)
    signals = fit.amplitudes @ fit.amplitudes.conj().mT
    noise = fit.noise[:, None, None] * signals
    # White noise would leave noise / N in each dimension of the leakage; array errors leave more.
    dimensions = max(fit.spare - count / (2 * len(signals)), 0.5)
    seen = energies(fit.leakage.mT).sum(axis=0) / dimensions
    factor = seen / np.maximum(noise.diagonal(0, 1, 2).real.sum(axis=0), 1e-300)
    if problem.n_snapshots is not None:
        samples = problem.n_snapshots * len(signals) * fit.spare
        white = samples / max(samples - len(fit) * count / 2, 0.5) / problem.n_snapshots
        factor = np.where(factor > white * (1 + 3 / math.sqrt(dimensions)), factor, white)
    spread = fit.curvature(noise * np.sqrt(np.outer(factor, factor))) / 2
    net = fit.net_signals()
    scale = np.outer(net.diagonal(0, 1, 2).real.sum(axis=0), problem.region.beams**-2.0)
    inverse, undetermined = invert_information(fit.curvature(net), scale.ravel())
    variances = np.abs((inverse @ spread @ inverse).diagonal())
    return np.where(undetermined, np.inf, np.sqrt(variances)).reshape(len(fit), count)
