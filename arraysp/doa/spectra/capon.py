"""The conventional, Capon and randomized Capon spectra."""

import math
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from arraysp.checks import one_of, positive_number
from arraysp.covariance.decomposition import Data, Decomposition, as_decomposition
from arraysp.covariance.eigen import Eigen
from arraysp.doa.spectra import kernels
from arraysp.doa.spectra.robust import Limits, settled
from arraysp.doa.spectra.tapered import tapered_conventional
from arraysp.ensemble.checks import check_dimension
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.taper import Taper
from arraysp.scanning.evaluate import Grid, Kernel, by_shortcut, evaluate
from arraysp.scanning.lazy import chunkwise
from arraysp.steering.products.manifold import Manifold

_ROUTES = {"fast": kernels.randomized_capon, "householder": kernels.by_definition}


@chunkwise()
def conventional(x: Data, grid: Grid = None, *, taper: Taper = None) -> xr.DataArray:
    """The conventional (Bartlett, delay-and-sum) spectrum, P = a* K a.

    Args:
        x: Snapshots, a covariance, or `decompose` of either. Extra dims broadcast.
        grid: A `scan_grid`, or steering vectors with a dim ``sensor`` (they are scaled to unit
            norm). By default, the region that the array sees without ambiguity.
        taper: As for `conventional_weights`: lower sidelobes, for a wider beam. A source reads as
            high as with none, and noise higher.

    Returns:
        Linear power on the grid. A source of per-sensor power σ² in unit noise reads Mσ² + 1.

    Examples:
        >>> import arraysp as asp
        >>> K = asp.true_covariance(asp.ula(8), asp.Source(azimuth=20, snr_db=10), wavelength=1)
        >>> round(float(asp.conventional(K, asp.scan_grid(azimuth=20))))
        81
    """
    if taper is not None:
        return tapered_conventional(x, grid, taper)
    data = as_decomposition(x)
    is_thin = not data.is_covariance and data.values.shape[2] <= 2 * data.n_sensors
    shortcut = kernels.conventional_of_snapshots if is_thin else None
    return evaluate(
        "conventional", kernels.conventional, data, grid, shortcut=shortcut, products_only=True
    )


@chunkwise()
def capon(
    x: Data, grid: Grid = None, *, loading: float = 0, unbiased: bool = False
) -> xr.DataArray:
    """The Capon (MVDR) spectrum, P = 1 / a* (K + loading · I)⁻¹ a.

    Args:
        x: As for `conventional`. Without loading, K must have full rank, so N ≥ M.
        grid: As for `conventional`.
        loading: Added to K's diagonal, in K's own units.
        unbiased: Divide by (N − M + 1)/N, the exact bias for independent Gaussian snapshots.
            No such factor holds with loading.

    Returns:
        Linear power on the grid. A source of per-sensor power σ² in unit noise reads Mσ² + 1.

    References:
        Capon (1969).

    Examples:
        >>> import arraysp as asp
        >>> two = [asp.Source(azimuth=-10, snr_db=20), asp.Source(azimuth=25, snr_db=10)]
        >>> x = asp.simulate(asp.ula(8), two, 200, wavelength=1, rng=0)
        >>> asp.find_peaks(asp.capon(x), 2)["azimuth"].values.round()
        array([-10.,  25.])
    """
    loading = positive_number("loading", loading, or_zero=True)
    if loading and unbiased:
        raise ArraySPError(
            f"unbiased=True has no exact factor with loading={loading:g}. Leave out one of the "
            "two, or use randomized_capon(unbiased=True)."
        )

    def kernel(eigen: Eigen, manifold: Manifold) -> np.ndarray:
        power = kernels.capon(eigen, manifold, loading)
        return power / _bias(eigen, eigen.n_sensors) if unbiased else power

    data = as_decomposition(x)
    return evaluate(
        "capon",
        kernel,
        data,
        grid,
        shortcut=None if unbiased else kernels.capon_by_cholesky(data, loading),
        products_only=True,
        loading=loading,
        unbiased=unbiased,
    )


@chunkwise()
def randomized_capon(
    x: Data,
    grid: Grid = None,
    L: int | Literal["robust"] | None = None,
    *,
    unbiased: bool = False,
    route: str = "fast",
) -> xr.DataArray:
    """The Capon spectrum averaged over all projections to L dimensions that keep the look.

    P(a) = E_Φ 1 / (Φa)* (Φ K Φ*)⁻¹ (Φa), exactly, with no random draws. It needs no loading and
    works with any number of snapshots. L = 1 is the conventional spectrum and L = M is Capon's.

    Args:
        x: As for `conventional`.
        grid: As for `conventional`.
        L: From 1 to K's rank. A larger L resolves more, and a smaller one tolerates more error
            in the steering vectors. None chooses from M and N. ``"robust"`` lowers that as far
            as the steering vectors miss the sources. ``attrs["L"]`` has the choice.
        unbiased: Divide by (N − L + 1)/N, the exact bias for independent Gaussian snapshots.
        route: ``"fast"`` treats all directions at once. ``"householder"`` follows the paper's
            definition, with one decomposition per direction.

    Returns:
        Linear power on the grid, with the L in use as ``attrs["L"]``.

    References:
        Marzetta, Tucci and Simon (2010).

    Examples:
        >>> import arraysp as asp
        >>> pair = [asp.Source(azimuth=0, snr_db=20), asp.Source(azimuth=1, snr_db=20)]
        >>> x = asp.simulate(asp.ula(64), pair, 16, wavelength=1, rng=1)
        >>> peaks = asp.find_peaks(asp.randomized_capon(x), 2)
        >>> sorted(round(azimuth) for azimuth in peaks["azimuth"].values)
        [0, 1]
    """
    compute = _ROUTES[one_of("route", route, _ROUTES)]

    data = as_decomposition(x)
    if route == "fast" and not unbiased and (plain := _as_capon(data, grid, L)) is not None:
        return plain
    given: Any = settled({"L": L}, data, grid)["L"]
    is_robust = isinstance(given, Limits)
    if is_robust or given is None:
        largest = data.per_slice(default_dimension)
    else:
        rank = "the rank of the sample covariance"
        largest = data.per_slice(lambda eigen: check_dimension(given, eigen.rank, rank))
    dimensions = np.minimum(largest, given.of_slices(data)) if is_robust else largest

    def kernel(dimension: int, eigen: Eigen, manifold: Manifold) -> np.ndarray:
        power = compute(eigen, manifold, dimension)
        return power / _bias(eigen, dimension) if unbiased else power

    each: dict[int, Kernel] = {n: partial(kernel, n) for n in set(dimensions.tolist())}
    spectrum = evaluate(
        "randomized_capon",
        [each[n] for n in dimensions.tolist()],
        data,
        grid,
        products_only=route == "fast",
        L=dimensions,
        unbiased=unbiased,
        route=route,
    )
    spectrum.attrs |= given.attrs if is_robust else {}
    # Waveforms are left one frame on purpose, where a wave is slow to cross the array.
    is_news = given is None or (is_robust and "frequency" not in data.sizes)
    if is_news and largest.max() == 1:
        warn(
            "These data amount to one snapshot, so L = 1: this is the conventional spectrum. More "
            "snapshots, or spatial smoothing on a uniform array, allow a larger L."
        )
    return spectrum


def _as_capon(data: Decomposition, grid: Grid, L: Any) -> xr.DataArray | None:
    """Where L = M, a Cholesky factor both shows the rank to be full and gives the spectrum."""
    sensors = data.n_sensors
    if L is None:
        L = _default_dimension(sensors, sensors, data.n_snapshots or sensors)
    if sensors == 1 or type(L) is not int or sensors != L or data.is_decomposed:
        return None
    if not all(isinstance(stack.live, slice) for stack in data.stacks):
        return None
    settings = {"L": L, "unbiased": False, "route": "fast"}
    return by_shortcut("randomized_capon", kernels.capon_by_cholesky(data), data, grid, settings)


def default_dimension(eigen: Eigen) -> int:
    """The L for a spectrum: the least at which resolution stops growing (docs/methods.md).

    Resolution falls again as L nears both N and M. Past about M/2 it gains nothing, while errors
    in the steering vectors cost ever more.
    """
    return _default_dimension(eigen.n_sensors, eigen.rank, eigen.count)


def _default_dimension(sensors: int, rank: int, count: float) -> int:
    limits = (rank, count, 0.4 * (sensors + count), sensors / 2 + math.sqrt(sensors) + 1)
    return max(1, round(min(limits)))


def _bias(eigen: Eigen, L: int) -> float:
    if eigen.is_exact:
        return 1.0
    count = eigen.n_snapshots
    if count is None:
        raise ArraySPError(
            "unbiased=True needs the number of snapshots in this covariance: give n_snapshots= "
            "to as_covariance(), or `snapshots` in a scenario."
        )
    if count - L + 1 <= 0:
        raise ArraySPError(
            f"unbiased=True needs L < N + 1, but L = {L} and these overlapping frames are worth "
            f"N = {count:.3g} snapshots. Use a smaller L or a longer stretch."
        )
    return (count - L + 1) / count
