"""Each sensor's own noise power, from the covariance alone: factor analysis, K = L L* + Ψ.

Noise is taken as equal unless unequal noise fits clearly better and needs fewer sources.
"""

import numpy as np

from arraysp.covariance.eigen import Eigen
from arraysp.doa.noise_edge import RISK, noise_edge, unevenness, white_count

_TRIES = 3  # Counts tried from the lower bound up, which is tight unless the noise is coloured.
_STEPS = 12


def count_in_own_noise(eigen: Eigen, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (B,) numbers of sources in (B, 1) `count` snapshots, and (B, M) relative noise powers."""
    size = eigen.n_sensors
    best = white_count(eigen.d, size, count, eigen.beam_snapshots)
    noise = np.ones((len(best), size))
    is_long = (count[:, 0] >= 2 * size) & (eigen.rank == size)
    if (rows := np.flatnonzero(best * is_long)).size:
        best[rows], noise[rows] = _by_factors(eigen[rows], count[rows], best[rows])
    if eigen.beam_snapshots is None and (rows := np.flatnonzero(best * ~is_long)).size:
        best[rows], noise[rows] = _by_outliers(eigen[rows], count[rows], best[rows])
    return best, noise / np.median(noise, axis=1, keepdims=True)


def _by_factors(eigen: Eigen, count: np.ndarray, best: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The maximum likelihood fit, for the least number of sources that leaves white noise."""
    from scipy.special import chdtri

    size, noise = eigen.n_sensors, np.ones(eigen.d.shape)
    # What the other sensors cannot predict of one is at least its noise, so scaling by that
    # gives a lower bound on the count (Guttman's). Most often the bound is met, and no fit is run.
    trial = count / (count - size + 1) / (np.abs(eigen.u) ** 2 / eigen.d[:, None]).sum(axis=2)
    edge = noise_edge(size, count, eigen.beam_snapshots)
    least = (_whitened(eigen.root, trial) > edge).sum(axis=1)
    for k in least + np.arange(_TRIES)[:, None]:
        rows = np.flatnonzero((k < best) & ((size - k) ** 2 > size))  # More data than unknowns.
        if not rows.size:
            break
        root, at = eigen[rows].root, (np.arange(rows.size), k[rows])
        trial[rows] = _fitted_noise(root, k[rows], trial[rows], count[rows])
        d = _whitened(root, trial[rows])
        found = white_count(d, size, count[rows], eigen.beam_snapshots)
        gain = 2 * count[rows, 0] * (unevenness(eigen.d[rows]) - unevenness(d))[at]
        better = (found < best[rows]) & (gain > chdtri(size - 1, RISK))
        best[rows[better]], noise[rows[better]] = found[better], trial[rows[better]]
    return best, noise


def _fitted_noise(
    root: np.ndarray, k: np.ndarray, noise: np.ndarray, count: np.ndarray
) -> np.ndarray:
    """Scoring steps toward the noise that leaves all but k eigenvalues nearest 1."""
    size, noise, rows = root.shape[1], noise.copy(), np.arange(len(root))
    for _ in range(_STEPS):
        u, singular, _ = np.linalg.svd(root[rows] / np.sqrt(noise[rows])[:, :, None])
        u = u * (np.arange(size) >= k[rows, None, None])
        excess = np.abs(u) ** 2 @ (singular**2 - 1)[:, :, None]
        # A sensor that the sources could explain alone has no measurable noise: it stays put.
        information = np.abs(u @ u.conj().mT) ** 2 + np.eye(size) / count[rows, :, None]
        step = np.linalg.solve(information, excess)[:, :, 0]
        noise[rows] *= np.maximum(1 + step, 0.5)
        if not (rows := rows[(count[rows] * step**2).max(axis=1) >= 0.1]).size:
            break
    return noise


def _by_outliers(
    eigen: Eigen, count: np.ndarray, best: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """With few snapshots, only sensors far noisier than the rest can be told."""
    from scipy.special import gammainccinv

    size, squares = eigen.n_sensors, np.abs(eigen.u) ** 2
    is_source = np.arange(eigen.rank) < best[:, None, None]
    # A noisy sensor takes an eigenvector to itself, so each is predicted without its own help.
    outside = np.maximum(1 - (squares * is_source).sum(axis=2), np.finfo(float).eps)
    missed = (squares * ~is_source * eigen.d[:, None]).sum(axis=2) / outside**2
    missed /= np.maximum(np.median(missed, axis=1, keepdims=True), np.finfo(float).tiny)
    left = np.maximum(count - best[:, None], 1)
    margin = gammainccinv(left, RISK / size) / gammainccinv(left, 0.5)
    stands_out = (missed > margin) & (outside < np.median(outside, axis=1, keepdims=True) / 2)
    noise = np.where(stands_out, missed * margin, 1.0)  # Too much costs one sensor at most.
    rows = np.flatnonzero(stands_out.any(axis=1))
    found = best.copy()
    found[rows] = white_count(_whitened(eigen[rows].root, noise[rows]), size, count[rows])
    return np.minimum(found, best), np.where((found < best)[:, None], noise, 1.0)


def _whitened(root: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The eigenvalues once each sensor is scaled to unit noise."""
    return np.linalg.svd(root / np.sqrt(noise)[:, :, None], compute_uv=False) ** 2
