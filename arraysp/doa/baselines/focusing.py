"""The coherent signal-subspace method (CSSM): all bins are focused onto one frequency."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Data, as_decomposition, decompose
from arraysp.covariance.eigen import Eigen
from arraysp.doa.counting import counts_by_slice, signal_dimensions
from arraysp.doa.spectra.subspace import LEAST_DISTANCE, music
from arraysp.errors import ArraySPError, ArraySPWarning, warn
from arraysp.geometry.grid import Scan
from arraysp.scanning.bins import WeightedBins, map_numbers, weighted_bins
from arraysp.scanning.evaluate import Grid, labelled_spectrum
from arraysp.scanning.plan import ScanPlan
from arraysp.steering.products.free_field import paths
from arraysp.steering.response import Response

_PASSES = 3
_MOST_POINTS = 1024
_REACH = 0.05  # A squared distance from the signal subspace: about a seventh of a beamwidth.
_FOCUSING_ERROR = 0.03  # Of the top eigenvalue: what a strong source may leak into the next.


def cssm(
    x: Data, grid: Grid = None, n_sources: int | None = None, *, across_frequency: bool = True
) -> xr.DataArray:
    """The coherent signal-subspace method: `music` on the sum of all bins, focused onto one.

    Each bin is turned by the unitary matrix that takes its steering vectors nearest to those of
    the middle frequency, around the peaks of the conventional map and then of its own. So it needs
    few snapshots in each bin, and it separates a source from an echo that arrives later.

    Args:
        x: Snapshots with a dim ``frequency``, as from `stft`; or their covariance. Other dims
            broadcast. For one frequency it is `music`.
        grid: A `scan_grid`. By default, what the middle frequency sees without ambiguity.
        n_sources: Under M. None counts them in the focused covariance, down to 15 dB under the
            strongest, and takes at least as many as the median bin shows.
        across_frequency: False keeps the bins apart, as `music` does.

    Returns:
        A dimensionless value of at least 1 at each point of the grid, with no dim ``frequency``.

    References:
        Wang and Kaveh (1985).

    Examples:
        >>> import arraysp as asp
        >>> sources = [asp.Source(azimuth=azimuth, snr_db=10) for azimuth in (10, 20)]
        >>> waves = asp.simulate_waveforms(
        ...     asp.ula(8, 0.04), sources, 0.5, sample_rate=16000, speed=343, rng=0
        ... )
        >>> x = asp.stft(waves, band=(2500, 4000), speed=343)
        >>> sorted(asp.find_peaks(asp.cssm(x), 2).azimuth.values.round().tolist())
        [10.0, 20.0]
    """
    data = as_decomposition(x)
    if not across_frequency or "frequency" not in data.sizes:
        return music(data, grid, n_sources).assign_attrs(method="cssm")
    if isinstance(grid, xr.DataArray | np.ndarray):
        raise ArraySPError("cssm needs the response at every frequency: give it a scan_grid.")
    bins = weighted_bins(data)
    with warnings.catch_warnings(action="ignore", category=ArraySPWarning):  # Given already.
        middle = as_decomposition(_middle_bin(bins))
    plan = ScanPlan(middle, grid)
    plan.warn_if_ambiguous()
    assert plan.scan is not None
    power, counts = np.full((middle.n_slices, plan.size), np.nan), np.zeros(middle.n_slices, int)
    for number, band in _bands(bins, plan.scan, plan.response).items():
        wavenumber = middle.waves[number].wavenumber(plan.scan.kind)
        power[number], counts[number] = band.spectrum(wavenumber, n_sources)
        if n_sources is None and band.has_no_floor:
            warn(
                "cssm cannot count the sources: the bins show no floor of white noise, as in a "
                "reverberant room. Some of its peaks may be false. Give n_sources."
            )
    return labelled_spectrum("cssm", power, middle, plan, {"n_sources": counts})


def _middle_bin(bins: WeightedBins) -> xr.DataArray:
    """At the weighted mean frequency, where the errors of focusing from either side cancel."""
    weights = bins.weights.sum(tuple(k for k, dim in enumerate(bins.sizes) if dim != "frequency"))
    if "frequency" not in bins.data.coords:
        raise ArraySPError("cssm needs the bins' frequencies: label the data with them.")
    frequencies = bins.data["frequency"].values
    mean = np.average(frequencies, weights=weights)
    return bins.data.isel(frequency=np.abs(frequencies - mean).argmin())


@dataclass(frozen=True)
class _Band:
    """One slice's bins: their (M, r) roots, scaled by their weights, and their own counts."""

    scan: Scan
    response: Response
    roots: list[np.ndarray]
    wavenumbers: list[float]
    counts: list[int]
    n_snapshots: float | None

    @property
    def has_no_floor(self) -> bool:
        """Whether the median bin counts all that the sensors allow, as a diffuse field makes it."""
        return bool(np.median(self.counts) >= len(self.roots[0]) - 1 > 1)

    def spectrum(self, wavenumber: float, n_sources: int | None) -> tuple[np.ndarray, int]:
        """The pseudospectrum at `wavenumber`, and the number of sources in it."""
        beams = np.zeros(self.scan.size)
        for root, own in zip(self.roots, self.wavenumbers, strict=True):
            beams += self.response.manifold(self.scan, own).quadratic(root[None])[0]
        weights = (beams - 0.999 * beams.min()) ** 2
        manifold = self.response.manifold(self.scan, wavenumber)
        for _ in range(_PASSES):
            eigen = self._focused(weights, wavenumber)
            count = int(signal_dimensions(eigen, n_sources)[0])
            if n_sources is None:
                strong = int((eigen.d > _FOCUSING_ERROR * eigen.d.max()).sum())
                count = min(max(min(count, strong), int(np.median(self.counts)), 1), eigen.rank)
            distances = np.ravel(manifold.outside(eigen.u[:, :, :count]))
            weights = np.broadcast_to((distances + _REACH) ** -3, beams.shape)
        return 1 / np.maximum(distances, LEAST_DISTANCE), count

    def _focused(self, weights: np.ndarray, wavenumber: float) -> Eigen:
        """The sum of the bins, each turned to fit best at the points that have `weights`."""
        shares = (np.arange(_MOST_POINTS) + 0.5) / _MOST_POINTS
        drawn = np.searchsorted(np.cumsum(weights), shares * weights.sum())
        index, times = np.unique(drawn, return_counts=True)
        points = self.scan.points(index)
        centre = paths(self.response.positions, self.scan.kind, points)[0].mean(axis=0)

        def vectors(k: float) -> np.ndarray:
            a = self.response.at(self.scan.kind, points, np.array([k]))[0]
            return a * np.exp(-1j * k * centre) / np.linalg.norm(a, axis=0).clip(1e-300)

        target, total = vectors(wavenumber) * times, 0
        for root, own in zip(self.roots, self.wavenumbers, strict=True):
            # The identity settles the directions that no point speaks for.
            left, _, right = np.linalg.svd(
                target @ vectors(own).conj().T + 1e-6 * np.eye(len(root))
            )
            turned = left @ (right @ root)
            total = total + turned @ turned.conj().T
        K = xr.DataArray(total, dims=("sensor", "other_sensor"))
        eigen = decompose(K).groups[0][1]
        return Eigen(eigen.d, eigen.u, self.n_snapshots)


def _bands(bins: WeightedBins, scan: Scan, response: Response) -> dict[int, _Band]:
    """Those that are not silent, by their number along the other dims."""
    numbers, weights = map_numbers(bins, joined=True)[1], bins.weights.ravel()
    n_signals = counts_by_slice(bins)[0]
    members: dict[int, list[tuple[np.ndarray, float, int]]] = {}
    for stack, eigen in bins.groups:
        dimensions = np.minimum(n_signals[stack.index], eigen.n_sensors - 1)
        wavenumber = stack.wave.wavenumber(scan.kind)
        for row, index in enumerate(stack.index):
            root = np.zeros((bins.n_sensors, eigen.rank), complex)
            root[stack.live] = eigen.root[row] * np.sqrt(weights[index] / eigen.d[row].sum())
            members.setdefault(numbers[index], []).append((root, wavenumber, dimensions[row]))
    bands = {}
    for number, own in members.items():
        roots, wavenumbers, counts = map(list, zip(*own, strict=True))
        live = np.flatnonzero(np.any([root.any(axis=1) for root in roots], axis=0))
        shares = np.array([np.vdot(root, root).real for root in roots])
        looks = shares.sum() ** 2 / (shares @ shares) / bins.data.attrs.get("bins_per_look", 1)
        count = bins.n_snapshots and bins.n_snapshots * max(looks, 1)
        roots = [root[live] for root in roots]
        bands[number] = _Band(scan, response.of_sensors(live), roots, wavenumbers, counts, count)
    return bands
