"""Weighted subspace fitting (WSF)."""

import warnings
from collections.abc import Hashable

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Data, Decomposition, as_decomposition
from arraysp.doa.counting import signal_dimensions
from arraysp.doa.likelihood.locate import locate
from arraysp.doa.peaks.levels import source_levels
from arraysp.doa.peaks.table import Found, peak_slices, peak_table
from arraysp.errors import ArraySPWarning
from arraysp.geometry.grid import AXIS_UNITS
from arraysp.scanning.plan import ScanPlan


def wsf(
    x: Data,
    grid: xr.Dataset | None = None,
    n_sources: int | None = None,
    *,
    across_frequency: bool = False,
) -> xr.Dataset:
    """Weighted subspace fitting: the steering vectors that best span the signal subspace.

    It minimises tr(P U W U*), for the projector P off the steering vectors, the leading
    eigenvectors U and the weights W = (Λ − σ²)² / Λ. With many snapshots that reaches the
    Cramér-Rao bound, for coherent sources too. The search is that of `locate`.

    Args:
        x: Snapshots, a covariance, or `decompose` of either. Extra dims broadcast.
        grid: As for `locate`.
        n_sources: Under M. None counts them as `count_sources` does, which takes coherent
            sources for one.
        across_frequency: Fit one set of locations to all bins, each counting alike.

    Returns:
        A Dataset along ``peak``, strongest first: each axis of the grid, and ``level``, ``power``
        and ``on_edge`` as `locate` gives them.

    References:
        Viberg and Ottersten (1991).

    Examples:
        >>> import arraysp as asp
        >>> sources = [asp.Source(azimuth=10, snr_db=20), asp.Source(azimuth=14, snr_db=17)]
        >>> x = asp.simulate(asp.ula(12), sources, 100, wavelength=1, correlation=1, rng=0)
        >>> asp.wsf(x, n_sources=2).azimuth.values.round().tolist()
        [10.0, 14.0]
    """
    data = as_decomposition(x)
    ScanPlan(data, grid).warn_if_ambiguous()
    joined = ["frequency"] if across_frequency and "frequency" in data.sizes else []
    subspace, counts, noise = _weighted_subspaces(data, n_sources)
    counts = (counts.median(joined) if joined else counts).fillna(0).round()
    sizes: dict[Hashable, int] = dict(counts.sizes)
    slices: list[Found] = [{}] * counts.size
    for count in np.unique(np.maximum(counts, 1)):
        with warnings.catch_warnings(action="ignore", category=ArraySPWarning):
            own = subspace * (np.maximum(counts, 1) == count)
            own = own.assign_attrs(subspace.attrs) if own.any() else subspace
            found = locate(own, grid, int(count), across_frequency=across_frequency)
        found = _with_levels(found, data, noise, joined)
        for row, one in enumerate(peak_slices(found)):
            if max(counts.values.flat[row], 1) == count:
                order = np.argsort(-one["power"])[: int(counts.values.flat[row])]
                slices[row] = {name: values[order] for name, values in one.items()}
    coords = {name: v for name, v in data.coords.items() if set(v.dims) <= set(sizes)}
    return peak_table(slices, sizes, coords, geographic=data.geographic, attrs={"method": "wsf"})


def _weighted_subspaces(
    data: Decomposition, n_sources: int | None
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """U √W as snapshots; and each slice's number of sources and noise, NaN where it is silent."""
    counts, noise = np.full((2, data.n_slices), np.nan)
    values = data.eigenvalues.values.reshape(data.n_slices, -1)
    weights = np.zeros(values.shape)
    for stack, eigen in data.groups:
        with warnings.catch_warnings(action="ignore", category=ArraySPWarning):
            dimensions = signal_dimensions(eigen, n_sources)  # A lower rank does no harm here.
        counts[stack.index] = n_sources or dimensions
        inside = np.arange(eigen.rank) < np.maximum(dimensions, 1)[:, None]
        rest = (eigen.d * ~inside).sum(axis=1) / np.maximum(eigen.n_sensors - inside.sum(axis=1), 1)
        noise[stack.index] = rest
        weights[stack.index, : eigen.rank] = inside * (eigen.d - rest[:, None]) / np.sqrt(eigen.d)
    width = max(np.count_nonzero(weights, axis=1).max(), 1)
    subspace = data.eigenvectors * data.label(weights, {"component": values.shape[1]}).variable
    subspace = subspace[..., :width].rename(component="snapshot").astype(complex)
    subspace.attrs = {k: v for k, v in data.data.attrs.items() if k in ("geographic", "slowness")}
    return subspace, data.label(counts, {}), data.label(noise, {})


def _with_levels(
    found: xr.Dataset, data: Decomposition, noise: xr.DataArray, joined: list[str]
) -> xr.Dataset:
    """The locations, with the strengths that the data give them."""
    found = found[[name for name in found if name in (*AXIS_UNITS, "on_edge")]]
    level = source_levels(data, found).mean(joined).variable
    return found.assign(power=data.n_sensors * level + noise.mean(joined).variable, level=level)
