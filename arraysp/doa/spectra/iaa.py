"""The iterative adaptive approach (IAA)."""

from functools import partial

import numpy as np
import xarray as xr

from arraysp.checks import check_size, whole_number
from arraysp.covariance.decomposition import Data
from arraysp.covariance.eigen import Eigen
from arraysp.scanning.evaluate import Grid, evaluate
from arraysp.scanning.lazy import chunkwise
from arraysp.steering.products.manifold import Manifold, few_at_a_time
from arraysp.threads import threaded

_HELD_VALUES = 2**22  # Up to here the steering vectors are kept between iterations.
_LOADING = 1e-13  # Of the model's trace: keeps it invertible on noise-free data.


@chunkwise()
def iaa(x: Data, grid: Grid = None, *, iterations: int = 10) -> xr.DataArray:
    """The IAA spectrum of Yardibi, Li, Stoica, Xue and Baggeroer.

    From the conventional spectrum it repeats P(a) = a* R⁻¹ K R⁻¹ a / (a* R⁻¹ a)², for the model
    R = Σ P(a) a a* + diag(q). Each sensor's own noise q is estimated in the same way. It needs no
    source count, and works with one snapshot and with coherent sources. The grid should cover
    every source: the model has no other way to describe one.

    Args:
        x: Snapshots, a covariance, or `decompose` of either. Extra dims broadcast.
        grid: As for `conventional`.
        iterations: Each costs about 2M² products for each point of the grid.

    Returns:
        Linear power on the grid. A source of per-sensor power σ² in unit noise reads Mσ² + 1.

    References:
        Yardibi, Li, Stoica, Xue and Baggeroer (2010).

    Examples:
        >>> import arraysp as asp
        >>> x = asp.simulate(asp.ula(16), asp.Source(azimuth=20, snr_db=30), 1, wavelength=1, rng=0)
        >>> asp.find_peaks(asp.iaa(x), 1)["azimuth"].values.round()
        array([20.])
    """
    iterations = whole_number("iterations", iterations)

    def kernel(eigen: Eigen, manifold: Manifold) -> np.ndarray:
        check_size("model entries", eigen.n_sensors**2, "Use randomized_capon on this array.")
        held = manifold.vectors() if manifold.n_sensors * manifold.size <= _HELD_VALUES else None
        scales = eigen.d[:, :1]
        roots = eigen.root / np.sqrt(scales)[:, None]
        values = eigen.n_sensors * max(manifold.size, eigen.n_sensors)
        runs = (roots[rows] for rows in few_at_a_time(len(roots), 2 * values))
        iterate = partial(_iterate, manifold=manifold, held=held, iterations=iterations)
        return scales * np.concatenate([*threaded(iterate, runs, len(roots) * values)])

    return evaluate("iaa", kernel, x, grid, iterations=iterations)


def _iterate(
    root: np.ndarray, manifold: Manifold, held: np.ndarray | None, iterations: int
) -> np.ndarray:
    """(B, G) powers for the covariances Y Y* of a (B, M, r) `root`."""
    identity = np.eye(root.shape[1])
    inverse, power = identity, np.empty((len(root), 1, manifold.size))
    for _ in range(iterations + 1):
        model = _unit_gain_power(root, identity, inverse) * identity.astype(complex)
        for block in manifold.blocks():
            a = manifold.vectors(block) if held is None else held[:, block]
            power[..., block] = _unit_gain_power(root, a, inverse @ a)
            model += (a * power[..., block]) @ a.conj().T
        traces = np.einsum("bmm->b", model).real[:, None, None]
        inverse = np.linalg.inv(model + _LOADING * traces * identity)
    return power[:, 0]


def _unit_gain_power(root: np.ndarray, a: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(B, 1, g) output powers of `weights`, each scaled to unit gain on its column of `a`."""
    outputs = root.conj().mT @ weights
    gains = (a.conj() * weights).real.sum(axis=-2, keepdims=True)
    return np.asarray((outputs.real**2 + outputs.imag**2).sum(axis=1, keepdims=True) / gains**2)
