"""MUSIC on the difference coarray of a sparse line, for more sources than sensors."""

import numpy as np
import xarray as xr

from arraysp.checks import whole_number
from arraysp.covariance.decomposition import Data, as_decomposition
from arraysp.doa.spectra.subspace import LEAST_DISTANCE
from arraysp.errors import ArraySPError
from arraysp.geometry.lattice import lag_sums, required_line
from arraysp.scanning.evaluate import Grid, labelled_spectrum
from arraysp.scanning.lazy import chunkwise
from arraysp.scanning.plan import ScanPlan
from arraysp.steering.products.manifold import Manifold, few_at_a_time
from arraysp.steering.response import require_free_field

_STANDARD_ERRORS = 3.5  # How far an eigenvalue must stand over the rest to count as a source.


@chunkwise()
def coarray_music(x: Data, grid: Grid = None, n_sources: int | None = None) -> xr.DataArray:
    """MUSIC on the difference coarray: a virtual uniform linear array.

    Covariances at equal separation are averaged into a Toeplitz matrix, as far as the separations
    0, 1, ..., V − 1 steps run without a gap. That finds up to V − 1 sources, which must be far
    away and uncorrelated. It needs many snapshots, even at a high SNR.

    Args:
        x: Snapshots, a covariance, or `decompose` of either, from sensors on a line at whole
            multiples of one spacing, such as `nested_array` or `coprime_array`.
        grid: As for `conventional`, in the far field.
        n_sources: Under V. None counts the eigenvalues that stand out of their sampling error,
            and takes at least one; ``attrs["n_sources"]`` has the count.

    Returns:
        A dimensionless pseudospectrum, as from `music`.

    References:
        Pal and Vaidyanathan (2010).

    Examples:
        >>> import arraysp as asp
        >>> seven = [asp.Source(azimuth=a, snr_db=10) for a in range(-55, 45, 15)]
        >>> K = asp.true_covariance(asp.nested_array(3, 3), seven, wavelength=1)
        >>> peaks = asp.find_peaks(asp.coarray_music(K, n_sources=7), 7)
        >>> sorted(peaks["azimuth"].values.round().tolist())
        [-55.0, -40.0, -25.0, -10.0, 5.0, 20.0, 35.0]
    """
    data = as_decomposition(x)
    require_free_field(data.data, "coarray_music")
    remedy = "Use music or locate, which take any geometry."
    slots = required_line(data.positions, "coarray_music", remedy).slots
    plan = ScanPlan(data, grid)
    if plan.scan is not None and plan.scan.kind == "near":
        raise ArraySPError(f"coarray_music needs plane waves, so it cannot scan x, y, z. {remedy}")
    plan.warn_if_ambiguous()
    power = np.full((len(data.values), plan.size), np.nan)
    counts = np.zeros(len(data.values), int)
    for stack, eigen, manifold in plan.problems(data.groups):
        coarray = _Coarray(slots[stack.live], n_sources)
        for rows in few_at_a_time(len(stack.index), coarray.size * eigen.n_sensors**2):
            index, root = stack.index[rows], eigen[rows].root
            noise, counts[index] = coarray.noise_subspace(root @ root.conj().mT, eigen.n_snapshots)
            power[index] = 1 / np.maximum(coarray.energy(noise, manifold), LEAST_DISTANCE)
    return labelled_spectrum("coarray_music", power, data, plan, {"n_sources": counts})


class _Coarray:
    """The `size` virtual sensors of real ones in `slots`."""

    def __init__(self, slots: np.ndarray, n_sources: int | None) -> None:
        self.slots, self.n_sources = slots, n_sources
        self.lags = np.subtract.outer(slots, slots)
        pairs = np.bincount(self.lags[self.lags >= 0])
        self.size = int(np.append(pairs, 0).argmin())
        self.pairs = pairs[: self.size]
        if whole_number("n_sources", 1 if n_sources is None else n_sources) >= self.size:
            raise ArraySPError(
                f"n_sources={n_sources} must be under {self.size}: this array's separations run "
                f"without a gap only up to {self.size - 1} steps. Use a larger nested array."
            )

    def noise_subspace(
        self, covariance: np.ndarray, n_snapshots: float | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The Toeplitz matrices' (B, V, V) eigenvectors, with zeros for the K largest; and K."""
        covariance = covariance / np.einsum("bmm->b", covariance).real[:, None, None]
        means = lag_sums(covariance, self.slots)[:, : self.size] / self.pairs
        run = np.arange(self.size)
        values, vectors = np.linalg.eigh(means[:, np.abs(run[:, None] - run)], "L")
        if self.n_sources:
            counts = np.full(len(values), self.n_sources)
        else:
            counts = self._count(values, vectors, covariance, n_snapshots)
        return vectors * (run < self.size - counts[:, None, None]), counts

    def energy(self, basis: np.ndarray, manifold: Manifold) -> np.ndarray:
        """‖basis* v‖² for the unit virtual steering vectors v, made from the real ones."""
        lags, where = np.unique(self.lags, return_index=True)
        later, earlier = np.unravel_index(where[(lags >= 0) & (lags < self.size)], self.lags.shape)
        energy = np.empty((len(basis), manifold.size))
        for block in manifold.blocks(len(basis) * self.size):
            a = manifold.vectors(block)
            products = basis.conj().mT @ np.exp(1j * np.angle(a[later] * a[earlier].conj()))
            energy[:, block] = (products.real**2 + products.imag**2).sum(axis=1) / self.size
        return energy

    def _count(
        self, values: np.ndarray, vectors: np.ndarray, covariance: np.ndarray, count: float | None
    ) -> np.ndarray:
        """All but the longest run of least `values` that sampling error can explain."""
        if count is None:  # With no measure of that error, the widest gap decides.
            lifted = values - 2 * np.minimum(values[:, :1], 0)
            return self.size - 1 - np.diff(np.log(np.maximum(lifted, 1e-12))).argmax(axis=1)
        run = np.arange(1, self.size + 1)
        variances = [self._variance(vectors[:, :, k], covariance) for k in range(self.size)]
        errors = np.sqrt(np.transpose(variances).cumsum(axis=1) / (count * run))
        alike = values - values.cumsum(axis=1) / run <= _STANDARD_ERRORS * errors + 1e-12
        return np.asarray(np.maximum(1, self.size - (run * alike).max(axis=1)))

    def _variance(self, vector: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """N times the variance of an eigenvalue: it is tr(W K), and this is tr(W K W K)."""
        correlation = np.fft.ifft(np.abs(np.fft.fft(vector, 2 * self.size)) ** 2)
        weights = np.pad(correlation[:, : self.size] / self.pairs, ((0, 0), (0, 1)))
        weights = weights[:, np.minimum(np.abs(self.lags), self.size)]
        product = np.where(self.lags >= 0, weights, weights.conj()) @ covariance
        return np.asarray(np.abs(np.einsum("bmn,bnm->b", product, product)))
