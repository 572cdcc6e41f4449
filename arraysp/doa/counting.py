"""How many sources the eigenvalues of a covariance show."""

from dataclasses import replace

import numpy as np
import xarray as xr

from arraysp.checks import one_of, whole_number
from arraysp.covariance.decomposition import Data, Decomposition, as_decomposition
from arraysp.covariance.eigen import Eigen
from arraysp.doa.noise_edge import unevenness, white_count
from arraysp.doa.sensor_noise import count_in_own_noise
from arraysp.errors import ArraySPError, warn
from arraysp.scanning.lazy import chunkwise
from arraysp.scanning.plan import pools

_ROUNDING = 1e-8  # Of a unit vector's squared length, with room for single precision.
_EXACT = 1e12  # Stands for the N of a covariance with no sampling error.


@chunkwise()
def count_sources(x: Data, *, method: str = "random_matrix") -> xr.DataArray:
    """The number of sources, from the eigenvalues that stand out of the noise.

    Coherent sources count as one unless the data are smoothed first. Copied channels and a
    common-average reference are allowed for. On a real array, echoes and noise that is correlated
    between sensors count as sources too; `locate` is less easily misled.

    Args:
        x: Snapshots, a covariance, or `decompose` of either. Extra dims broadcast.
        method: ``"random_matrix"`` tests each eigenvalue against the largest that noise gives
            (the Tracy-Widom law, at 1%; Kritchman and Nadler 2009), for any N, and lets each sensor
            have its own noise power. ``"mdl"`` and ``"aic"`` are the information criteria of Wax
            and Kailath (1985), for equal noise; for N < M they exchange the roles of N and M.

    Returns:
        A whole number for each slice: ``int(count_sources(x))`` where there is one.

    Examples:
        >>> import arraysp as asp
        >>> two = [asp.Source(azimuth=-10, snr_db=20), asp.Source(azimuth=25, snr_db=10)]
        >>> x = asp.simulate(asp.ula(8), two, 200, wavelength=1, rng=0)
        >>> int(asp.count_sources(x))
        2
    """
    one_of("method", method, ("random_matrix", "mdl", "aic"))
    data = as_decomposition(x)
    counts = counts_by_slice(data, method)[0]
    warn_if_uncountable(data.n_snapshots)
    return data.label(counts, {}, name="n_sources", attrs={"method": method})


def warn_if_uncountable(n_snapshots: float | None) -> None:
    """Say that the count from a lone snapshot is no measurement."""
    if n_snapshots == 1:
        warn(
            "One snapshot has one eigenvalue, so it always counts as one source. Use locate, or "
            "spatial smoothing on a uniform array."
        )


def counts_by_slice(
    data: Decomposition, method: str = "random_matrix"
) -> tuple[np.ndarray, np.ndarray]:
    """`count_and_noise` of every slice, with many frequency bins at once. A silent one has 0."""
    counts, noise = np.zeros(data.n_slices, int), np.ones((data.n_slices, data.n_sensors))
    for pool in pools(data.groups):
        index = np.concatenate([stack.index for stack, _ in pool])
        live = np.arange(data.n_sensors)[pool[0][0].live]
        eigen = Eigen.joined([own for _, own in pool])
        counts[index], noise[index[:, None], live] = count_and_noise(eigen, method)
    return counts, noise


def eigenvalue_count(eigen: Eigen) -> np.ndarray:
    """The (B,) numbers of sources."""
    return count_and_noise(eigen)[0]


def count_and_noise(eigen: Eigen, method: str = "random_matrix") -> tuple[np.ndarray, np.ndarray]:
    """The (B,) numbers of sources, and each sensor's (B, M) noise power over the median's."""
    if method != "random_matrix" and eigen.n_snapshots is None:
        raise ArraySPError(
            f"method={method!r} needs the number of snapshots in this covariance: give "
            'n_snapshots= to as_covariance(), or use method="random_matrix".'
        )
    counts, noise = np.zeros(len(eigen.d), int), np.ones(eigen.u.shape[:2])
    has_copies, is_referenced = _dependent_channels(eigen)
    for row in np.flatnonzero(has_copies):
        sensors, distinct = _without_copies(eigen[row : row + 1])
        (counts[row],), (noise[row, sensors],) = _count(distinct, method)
    if is_referenced.any():
        # Noise stays white in the M − 1 dimensions that are left, but those are no sensors.
        d = eigen.d[is_referenced]
        inner = replace(eigen, d=d, u=np.broadcast_to(np.eye(eigen.rank), (*d.shape, eigen.rank)))
        counts[is_referenced] = _count(inner, method, own_noise=False)[0]
    plain = ~(has_copies | is_referenced)
    if plain.any():
        counts[plain], noise[plain] = _count(eigen if plain.all() else eigen[plain], method)
    return counts, noise


def signal_dimensions(eigen: Eigen, n_sources: int | None) -> np.ndarray:
    """For each of B slices, how many eigenvectors a subspace method takes as the sources'."""
    most = eigen.n_sensors - 1
    if n_sources is None:
        return np.minimum(eigenvalue_count(eigen), most)
    if whole_number("n_sources", n_sources) > most:
        raise ArraySPError(
            f"n_sources={n_sources} must be under the number of sensors, {eigen.n_sensors}, to "
            "leave a noise subspace. On a nested or coprime array, coarray_music finds more."
        )
    if n_sources > eigen.rank:
        warn(
            f"n_sources={n_sources} exceeds the covariance's rank, so {eigen.rank} is used. For "
            "coherent sources or too few snapshots, use spatial smoothing first, or locate."
        )
    return np.full(len(eigen.d), min(n_sources, eigen.rank))


def _count(eigen: Eigen, method: str, *, own_noise: bool = True) -> tuple[np.ndarray, np.ndarray]:
    equal = np.ones(eigen.u.shape[:2])
    if _is_noise_free(eigen):
        return np.full(len(equal), eigen.rank), equal
    if method != "random_matrix":
        return _criterion_count(eigen, method), equal
    known = eigen.n_snapshots
    count = np.full((len(equal), 1), min(known, _EXACT) if known else _likely_snapshots(eigen))
    eigen = replace(eigen, d=eigen.d / eigen.d[:, :1])
    # A removed mean, or a common reference, takes one from the lesser of N and M.
    if count.min() < eigen.n_sensors:
        return count_in_own_noise(eigen, np.minimum(count, eigen.rank))
    if own_noise and eigen.rank == eigen.n_sensors:
        return count_in_own_noise(eigen, count)
    return white_count(eigen.d, eigen.rank, count, eigen.beam_snapshots), equal


def _dependent_channels(eigen: Eigen) -> tuple[np.ndarray, np.ndarray]:
    """Which slices owe a short rank to copied or mixed channels, and which to a common average.

    Noise-free sources tie all sensors together. Copies leave the others free.
    """
    if not 1 < eigen.rank < min(eigen.n_sensors, eigen.n_snapshots or np.inf):
        return np.zeros(len(eigen.d), bool), np.zeros(len(eigen.d), bool)
    is_free = (np.abs(eigen.u) ** 2).sum(axis=2) > 1 - _ROUNDING
    sums_to_zero = (np.abs(eigen.u.sum(axis=1)) ** 2).sum(axis=1) < _ROUNDING
    has_copies = is_free.any(axis=1)
    return has_copies, sums_to_zero & ~has_copies & (eigen.rank == eigen.n_sensors - 1)


def _without_copies(eigen: Eigen) -> tuple[np.ndarray, Eigen]:
    """As many independent sensors of one slice as its rank, and their own eigenpairs."""
    from scipy.linalg import qr

    sensors = qr(eigen.u[0].T, mode="r", pivoting=True)[1][: eigen.rank]
    u, singular, _ = np.linalg.svd(eigen.root[:, sensors])
    return sensors, replace(eigen, d=singular**2, u=u)


def _is_noise_free(eigen: Eigen) -> bool:
    """Whether the rank is too low for noise. Removing a mean costs one, which proves nothing."""
    if eigen.n_snapshots is None:
        return eigen.rank == 1
    missing = min(eigen.n_sensors, eigen.n_snapshots) - eigen.rank
    return eigen.rank == 1 or missing >= (1 if eigen.rank <= 3 else 2)


def _likely_snapshots(eigen: Eigen) -> np.ndarray | float:
    """An unknown N: the rank if that is short, or what the least eigenvalues' spread implies."""
    if eigen.rank < eigen.n_sensors:
        return eigen.rank
    # The lower half of the Marchenko-Pastur law has a relative spread of about 0.55 √(M/N).
    lower = eigen.d[:, min(eigen.rank // 2, eigen.rank - 2) :]
    spread = (lower / lower.mean(axis=1, keepdims=True)).std(axis=1, keepdims=True)
    return eigen.rank * np.clip((0.4 / np.maximum(spread, 1e-9)) ** 2, 1, _EXACT)


def _criterion_count(eigen: Eigen, method: str) -> np.ndarray:
    """The k with the least misfit to equal eigenvalues, plus a cost for each free parameter."""
    samples = max(eigen.n_sensors, min(eigen.beam_snapshots or eigen.n_snapshots or 0, _EXACT))
    k, cost = np.arange(eigen.rank), np.log(samples) / 2 if method == "mdl" else 1.0
    misfit = unevenness(eigen.d / eigen.d[:, :1])
    return (samples * misfit + cost * k * (2 * eigen.rank - k)).argmin(axis=1)
