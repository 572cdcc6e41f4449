"""How many sources there are and where, with nothing to tune."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from arraysp.checks import whole_number
from arraysp.covariance.decomposition import Data, Decomposition, Stack, as_decomposition
from arraysp.covariance.eigen import Eigen
from arraysp.doa.counting import counts_by_slice
from arraysp.doa.likelihood.covariance_fit import fit_faint, pairs_say_more
from arraysp.doa.likelihood.fitting import Fit, Problem
from arraysp.doa.likelihood.search import Region, Sources
from arraysp.doa.likelihood.standard_errors import fitted_sources
from arraysp.doa.likelihood.weighting import despite_array_errors, fit_in_own_noise
from arraysp.doa.peaks.table import Found, peak_table
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.grid import Scan
from arraysp.scanning.bins import map_numbers, weighted_bins
from arraysp.scanning.plan import ScanPlan
from arraysp.steering.response import response_of

_FAINT = 0.1  # A level, over the noise power per sensor.


class _Bin(NamedTuple):
    """One slice of the data: its stack, eigenpairs and weight, and what `counts_by_slice` says."""

    stack: Stack
    eigen: Eigen
    weight: float
    n_signals: int
    own_noise: np.ndarray


def locate(
    x: Data,
    grid: xr.Dataset | None = None,
    n_sources: int | None = None,
    *,
    across_frequency: bool = False,
) -> xr.Dataset:
    """Count and locate sources by maximum likelihood (Ziskind and Wax 1988), one more at a time.

    All directions of arrival or locations are refined together, off the grid, to the least
    ‖X − A S‖², with a noisy sensor weighted down. A source is kept if it explains more than noise,
    or an error in the array, would. Sources may be coherent, and any number of snapshots will do.

    Args:
        x: Snapshots, a covariance, or `decompose` of either. Extra dims broadcast.
        grid: A `scan_grid`. Sources are sought between its points too, but not in its gaps.
            By default, the region that the array sees without ambiguity.
        n_sources: Fit this many, under M, without testing them. None finds the number.
        across_frequency: Fit one set of sources to all bins of the dim ``frequency``, weighted as
            in `wideband`. Levels and powers are then means over the bins that count.

    Returns:
        A Dataset along ``peak``, strongest first, which is empty if there is only noise. It has
        each axis of the grid; ``<axis>_std``, the standard error along each scanned axis;
        ``level``, the source's linear power at an omnidirectional sensor; ``power``, M times the
        power received plus noise, as a spectrum reads; and ``on_edge``, for a source that may lie
        beyond the region.

    Examples:
        >>> import arraysp as asp
        >>> scene = [asp.Source(azimuth=20, snr_db=20), asp.Source(azimuth=-35, snr_db=10)]
        >>> x = asp.simulate(asp.ula(8), scene, 100, wavelength=1.0, rng=0)
        >>> asp.locate(x)["azimuth"].values.round().tolist()
        [20.0, -35.0]
    """
    data = as_decomposition(x)
    joined = across_frequency and "frequency" in data.sizes
    data = weighted_bins(data) if joined else data
    scan = _required_scan(data, grid)
    n_sources = None if n_sources is None else whole_number("n_sources", n_sources)
    sizes, numbers = map_numbers(data, joined)
    slices = [_nothing(scan)] * math.prod(sizes.values())
    region = None
    for index, bins in _problems(data, numbers, joined).items():
        wavenumbers = np.array([b.stack.wave.wavenumber(scan.kind) for b in bins])
        if region is None or not np.array_equal(region.wavenumbers, wavenumbers):
            region = Region(scan, response_of(data.data), wavenumbers)
        sources = _best_sources(*_problem(data, region, bins, n_sources))
        level = sources.level / region.gains(sources.locations, bins[0].stack.live)
        slices[index] = _columns(sources._replace(level=level), region, scan)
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
    plan = ScanPlan(data, grid)
    if plan.scan is None:
        raise ArraySPError(
            "locate moves sources between the points of a grid, so it needs a scan_grid and not "
            "steering vectors. With measured vectors, use a spectrum and find_peaks."
        )
    if not any(np.ptp(plan.scan.axes[name][1]) for name in plan.scan.scanned):
        raise ArraySPError("locate needs a region to search: give scan_grid a list of values.")
    plan.warn_if_ambiguous()
    return plan.scan


def _problems(data: Decomposition, numbers: np.ndarray, joined: bool) -> dict[int, list[_Bin]]:
    """The slices of the data that go into each result, by its number."""
    counts, noise = counts_by_slice(data)
    problems: dict[int, list[_Bin]] = {}
    weights = weighted_bins(data).weights.ravel() if joined else np.ones(data.n_slices)
    for stack, eigen in data.groups:
        for row, index in enumerate(stack.index.tolist()):
            if weights[index]:
                one = _Bin(stack, eigen[row : row + 1], weights[index], counts[index], noise[index])
                problems.setdefault(int(numbers[index]), []).append(one)
    return problems


def _problem(
    data: Decomposition, region: Region, bins: list[_Bin], n_sources: int | None
) -> tuple[Problem, np.ndarray]:
    """The `bins` scaled to their weights, and the power by which each was divided."""
    roots = np.zeros((len(bins), len(region.positions), max(b.eigen.rank for b in bins)), complex)
    weights = np.zeros(roots.shape[:2])
    scales = np.array([b.eigen.d.sum() / b.weight for b in bins])
    for row, (stack, eigen, *_) in enumerate(bins):
        roots[row, stack.live, : eigen.rank] = eigen.root[0] / np.sqrt(scales[row])
        weights[row, stack.live] = 1
    n_signals = int(np.median([b.n_signals for b in bins]))
    count, own_noise = bins[0].eigen.n_snapshots, np.median([b.own_noise for b in bins], axis=0)
    shared = min(data.data.attrs.get("bins_per_look", 1.0), len(bins))
    is_fft = "bins_per_look" in data.data.attrs and len(bins) > 1
    width = float(np.abs(np.diff(region.wavenumbers)).min()) if is_fft else 0.0
    problem = Problem(region, roots, weights, count, n_signals, own_noise, n_sources, shared, width)
    if problem.n_sensors <= (n_sources or 1):
        raise ArraySPError(
            f"locate needs more live sensors ({problem.n_sensors}) than sources "
            f"({n_sources or 1}). On a nested or coprime array, coarray_music finds more."
        )
    return problem, scales


def _best_sources(problem: Problem, scales: np.ndarray) -> Sources:
    """By least squares; but from the sensor pairs, if all is faint and the noise is not white."""
    fit = fit_in_own_noise(problem)
    sources = fitted_sources(fit, scales)
    if (sources.level < _FAINT * fit.noise[0] * scales[0]).all() and pairs_say_more(fit):
        sources = fit_faint(Fit(problem, fit.locations))
        return sources._replace(level=sources.level * scales[0], power=sources.power * scales[0])
    if problem.n_sources is None and problem.n_signals > len(fit):
        inside = _despite_outsiders(problem, scales)
        if inside is not None and len(inside.locations) > len(fit) - fit.n_on_edge:
            return inside
    return fitted_sources(despite_array_errors(fit), scales)


def _despite_outsiders(problem: Problem, scales: np.ndarray) -> Sources | None:
    """What a sector shows once the sources outside it are fitted too. None if it is no sector."""
    sector, whole = problem.region, problem.region.surroundings
    if whole is None:
        return None
    fit = despite_array_errors(fit_in_own_noise(replace(problem, region=whole)))
    everywhere = fitted_sources(fit, scales)
    locations = whole.extent.tidy(everywhere.locations)
    inside = sector.extent.holds(locations)
    locations[:, 0] = (locations[:, 0] - (start := sector.extent.intervals[0].min())) % 360 + start
    return Sources(*(column[inside] for column in everywhere._replace(locations=locations)))


def _nothing(scan: Scan) -> Found:
    errors = [f"{name}_std" for name in scan.scanned]
    columns = {name: np.empty(0) for name in (*scan.axes, "power", "level")}
    return columns | {"on_edge": np.empty(0, bool)} | {name: np.empty(0) for name in errors}


def _columns(sources: Sources, region: Region, scan: Scan) -> Found:
    locations, on_edge = region.extent.tidy(sources.locations), region.on_edge(sources.locations)
    columns = {name: locations[:, region.names.index(name)] for name in scan.axes}
    columns |= {"power": sources.power, "level": sources.level, "on_edge": on_edge}
    columns |= {f"{name}_std": np.zeros(len(locations)) for name in scan.scanned}
    for column, errors in zip(region.free, sources.errors.T, strict=True):
        columns[f"{region.names[column]}_std"] = errors
    return {name: values[np.argsort(-sources.power)] for name, values in columns.items()}
