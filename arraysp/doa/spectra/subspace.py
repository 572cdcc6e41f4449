"""The MUSIC pseudospectrum."""

from functools import partial

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Data, as_decomposition
from arraysp.covariance.eigen import Eigen
from arraysp.doa.counting import signal_dimensions
from arraysp.scanning.evaluate import Grid, Kernel, evaluate
from arraysp.scanning.lazy import chunkwise
from arraysp.scanning.plan import pools
from arraysp.steering.products.manifold import Manifold

LEAST_DISTANCE = np.finfo(float).eps ** 2
"""A squared distance from a subspace that is all rounding. It keeps noise-free peaks finite."""


@chunkwise()
def music(x: Data, grid: Grid = None, n_sources: int | None = None) -> xr.DataArray:
    """The MUSIC pseudospectrum, P = 1 / ‖a − U U* a‖², for the sources' eigenvectors U.

    Its peaks say where sources are, but not how strong: `source_levels` gives that.

    Args:
        x: Snapshots, a covariance, or `decompose` of either. Extra dims broadcast. N may be
            under M. Coherent sources need `spatial_smoothing` first.
        grid: As for `conventional`.
        n_sources: Under M. None counts them in each slice as `count_sources` does, and takes
            at least one; ``attrs["n_sources"]`` has the count.

    Returns:
        A dimensionless value of at least 1 at each point of the grid.

    References:
        Schmidt (1986).

    Examples:
        >>> import arraysp as asp
        >>> two = [asp.Source(azimuth=-10, snr_db=20), asp.Source(azimuth=25, snr_db=10)]
        >>> x = asp.simulate(asp.ula(8), two, 200, wavelength=1, rng=0)
        >>> sorted(asp.find_peaks(asp.music(x), 2)["azimuth"].values.round().tolist())
        [-10.0, 25.0]
    """

    data = as_decomposition(x)
    counts = np.zeros(data.n_slices, int)
    for pool in pools(data.groups):
        found = signal_dimensions(Eigen.joined([eigen for _, eigen in pool]), n_sources)
        counts[np.concatenate([stack.index for stack, _ in pool])] = np.maximum(found, 1)
    kernels: dict[int, Kernel] = {n: partial(_music, n) for n in set(counts.tolist())}
    each = [kernels[n] for n in counts.tolist()]
    return evaluate("music", each, data, grid, products_only=True, n_sources=n_sources or counts)


def _music(count: int, eigen: Eigen, manifold: Manifold) -> np.ndarray:
    return 1 / np.maximum(manifold.outside(eigen.u[:, :, :count]), LEAST_DISTANCE)
