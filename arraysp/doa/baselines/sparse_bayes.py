"""Sparse Bayesian learning (SBL)."""

import numpy as np
import xarray as xr

from arraysp.checks import check_size, whole_number
from arraysp.covariance.decomposition import Data
from arraysp.covariance.eigen import Eigen, energies
from arraysp.doa.counting import signal_dimensions
from arraysp.errors import ArraySPError
from arraysp.scanning.evaluate import Grid, evaluate
from arraysp.scanning.lazy import chunkwise
from arraysp.steering.products.manifold import Manifold
from arraysp.threads import threaded

_MOST_VALUES = 2**24
_VALUES_AT_ONCE = 2**17  # Steering values, over all the problems that take their steps together.
_LEAST_NOISE = 1e-10  # Of the data's power: keeps the model invertible on noise-free data.
_SETTLED = 1e-3  # The powers' mean relative change in one step.
_NEGLIGIBLE = 1e-6  # Of the noise: a falling power under this is dropped.
_WARM_UP = 10  # Steps in which the noise falls to its level, and weak sources come out.


@chunkwise()
def sbl(
    x: Data, grid: Grid = None, n_sources: int | None = None, *, iterations: int = 200
) -> xr.DataArray:
    """Sparse Bayesian learning (Gerstoft, Mecklenbräuker, Xenaki and Nannuru 2016).

    It seeks the likeliest powers γ in R = Σ γ(a) a a* + σ² I, by repeating
    γ ← γ · a* R⁻¹ K R⁻¹ a / a* R⁻¹ a. Most of them fall to 0. It works with one snapshot and
    with coherent sources. The grid should cover every source.

    Args:
        x: Snapshots, a covariance, or `decompose` of either. Extra dims broadcast.
        grid: As for `conventional`.
        n_sources: It only sets the noise: σ² is the data's power outside so many of R's leading
            eigenvectors. None takes those that stand out of the noise.
        iterations: The most steps. It stops once the powers have settled.

    Returns:
        γ + σ² on the grid. A source's power is the sum of γ over its peak, so on a fine grid the
        peak's height is less: `source_levels` gives it.

    Examples:
        >>> import arraysp as asp
        >>> sources = [asp.Source(azimuth=azimuth, snr_db=30) for azimuth in (10, 16)]
        >>> x = asp.simulate(asp.ula(12), sources, 2, wavelength=1, rng=0)
        >>> sorted(asp.find_peaks(asp.sbl(x), 2).azimuth.values.round().tolist())
        [10.0, 16.0]
    """
    iterations = whole_number("iterations", iterations)

    def kernel(eigen: Eigen, manifold: Manifold) -> np.ndarray:
        size = manifold.n_sensors * max(manifold.size, manifold.n_sensors)
        check_size("steering values", size, "Use a coarser grid for sbl.", _MOST_VALUES)
        if n_sources is not None and whole_number("n_sources", n_sources) >= eigen.n_sensors:
            raise ArraySPError(
                f"n_sources={n_sources} must be under the number of sensors, {eigen.n_sensors}, "
                "to leave room for the noise."
            )
        counts = np.full(len(eigen.d), n_sources) if n_sources else signal_dimensions(eigen, None)
        level = np.inf if n_sources else _noise_peak(eigen)
        vectors, scales = manifold.vectors(), eigen.d.sum(axis=1, keepdims=True)
        roots, length = eigen.root / np.sqrt(scales)[:, None], max(1, _VALUES_AT_ONCE // size)

        def learn(start: int) -> np.ndarray:
            rows = slice(start, start + length)
            return _learn(roots[rows], vectors, counts[rows], level, iterations)

        return scales * np.concatenate([*threaded(learn, range(0, len(roots), length))])

    return evaluate("sbl", kernel, x, grid, iterations=iterations)


def _noise_peak(eigen: Eigen) -> float:
    """How far noise alone lifts the highest of M beams over its mean, in units of that mean."""
    share = np.log(10 * eigen.n_sensors) / (eigen.n_snapshots or eigen.rank)
    return float(np.sqrt(2 * share) + share)


def _learn(
    roots: np.ndarray, vectors: np.ndarray, counts: np.ndarray, level: float, iterations: int
) -> np.ndarray:
    """(B, G) γ + σ² for (B, M, r) data of unit power. A problem drops out once it has settled.

    Its `counts` leading modes, and any over `level` · σ², are no noise. Each problem keeps the
    grid points that still have power, filled up to a common number with some that have none.
    """
    size, rows = roots.shape[1], np.arange(len(roots))
    a = np.repeat(vectors.T[None], len(rows), axis=0)
    points, spectra = np.indices(a.shape[:2])[1], np.zeros(a.shape[:2])
    powers, noise = energies(a @ roots.conj()), np.full(len(rows), 1 / size)
    powers /= np.maximum(powers.sum(axis=1, keepdims=True), _LEAST_NOISE)
    for step in range(iterations):
        values, modes = np.linalg.eigh((a * powers[:, :, None]).mT @ a.conj())
        data = modes.conj().mT @ roots
        taken = np.minimum((values > level * noise[:, None]).sum(axis=1), size // 2)
        if step < _WARM_UP and np.isfinite(level):  # Else several sources hide one another.
            taken = np.maximum(taken, (size + 2) // 3)
        spare = np.maximum(size - np.maximum(counts, taken), 1)
        noise = energies(data).sum(axis=1, where=np.arange(size) < spare[:, None]) / spare
        noise = np.maximum(noise, _LEAST_NOISE)
        whitening = (np.maximum(values, 0) + noise[:, None]) ** -0.5
        beams = a @ (modes.conj() * whitening[:, None])
        lengths = np.maximum(energies(beams), 1e-300)
        ratios = energies(beams @ (whitening[:, :, None] * data).conj()) / lengths
        weights = powers * lengths  # They sum to about 1 for each source, however strong it is.
        powers = powers * ratios
        settled = np.zeros(len(rows), bool)
        if step >= _WARM_UP:
            settled = np.vecdot(weights, np.abs(ratios - 1)) <= _SETTLED * weights.sum(axis=1)
            powers *= (powers > _NEGLIGIBLE * noise[:, None]) | (ratios > 1) | settled[:, None]
            a, powers, points = _with_power(a, powers, points)
        if (done := settled | (step + 1 == iterations)).any():
            spectra[rows[done, None], points[done]] = powers[done]
            spectra[rows[done]] += noise[done, None]
            if done.all():
                break
            state = rows, roots, counts, noise, a, powers, points
            rows, roots, counts, noise, a, powers, points = (values[~done] for values in state)
    return spectra


def _with_power(a: np.ndarray, powers: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, ...]:
    """The same without most grid points of no power, once that is worth a copy."""
    width = (powers > 0).sum(axis=1).max()
    if width > 0.9 * powers.shape[1]:
        return a, powers, points
    kept = np.arange(len(a))[:, None], np.argsort(powers == 0, axis=1, kind="stable")[:, :width]
    return a[kept], powers[kept], points[kept]
