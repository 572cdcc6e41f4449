"""Root-MUSIC and ESPRIT: azimuths on an evenly spaced line, with no grid."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Data, Stack, as_decomposition, rows_by_key
from arraysp.covariance.eigen import Eigen, pseudo_inverse
from arraysp.doa.counting import signal_dimensions, warn_if_uncountable
from arraysp.doa.peaks.levels import fitted_levels
from arraysp.doa.peaks.table import table_of_columns
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.angles import wrapped_degrees
from arraysp.geometry.grid import Scan
from arraysp.geometry.lattice import lag_sums, required_line
from arraysp.steering.response import Response, require_free_field, response_of
from arraysp.steering.scans.default import default_grid
from arraysp.threads import threaded

Solver = Callable[[np.ndarray, np.ndarray, float], np.ndarray]
"""From K signal eigenvectors (B, M, K), the sensors' slots and the phase step at endfire, to the
sources' (B, K) phase steps from one slot to the next, or NaN."""


def root_music(x: Data, n_sources: int | None = None) -> xr.Dataset:
    """Azimuths from the roots of MUSIC's polynomial a(1/z)ᵀ (I − U U*) a(z) nearest |z| = 1.

    Args:
        x: Snapshots, a covariance, or `decompose` of either, from evenly spaced sensors on a
            line, in any order. Gaps are allowed. Extra dims broadcast.
        n_sources: Under M. None counts them as `count_sources` does.

    Returns:
        A Dataset along ``peak``, strongest first: ``azimuth`` on the horizon, on the side of the
        line that `default_grid` scans; ``level``, as `source_levels` gives it; and ``power``,
        M · level + noise.

    References:
        Barabell (1983).

    Examples:
        >>> import arraysp as asp
        >>> two = [asp.Source(azimuth=-10, snr_db=20), asp.Source(azimuth=25, snr_db=10)]
        >>> x = asp.simulate(asp.ula(8), two, 200, wavelength=1, rng=0)
        >>> asp.root_music(x)["azimuth"].values.round()
        array([-10.,  25.])
    """
    return _solve("root_music", _nearest_roots, x, n_sources)


def esprit(x: Data, n_sources: int | None = None) -> xr.Dataset:
    """Azimuths from the rotation that shifts the signal subspace by one sensor (ESPRIT).

    The rotation is fitted by total least squares. Arguments and result are as for `root_music`.

    Returns:
        A Dataset along ``peak``, with ``azimuth`` in degrees, and linear ``level`` and ``power``.

    References:
        Roy and Kailath (1989).

    Examples:
        >>> import arraysp as asp
        >>> two = [asp.Source(azimuth=-10, snr_db=20), asp.Source(azimuth=25, snr_db=10)]
        >>> x = asp.simulate(asp.ula(8), two, 200, wavelength=1, rng=0)
        >>> asp.esprit(x)["azimuth"].values.round()
        array([-10.,  25.])
    """
    return _solve("esprit", _rotation_phases, x, n_sources)


def _solve(method: str, solver: Solver, x: Data, n_sources: int | None) -> xr.Dataset:
    data = as_decomposition(x)
    positions, response = data.positions, response_of(data.data)
    require_free_field(data.data, method)
    line = required_line(positions, method, "Use music or locate, which take any geometry.")
    wavelength = data.middle_wave.required_wavelength()
    spacing, broadside, side = _bearings(method, positions, line.step, wavelength)
    if n_sources is None:
        warn_if_uncountable(data.n_snapshots)

    def solved(job: tuple[Stack, Eigen, int]) -> tuple[np.ndarray, np.ndarray]:
        stack, eigen, count = job
        wavenumber, live = stack.wave.wavenumber(), response.of_sensors(stack.live)
        endfire = wavenumber * spacing
        sines = solver(eigen.u[:, :, :count], line.slots[stack.live], endfire) / endfire
        azimuth = broadside + side * np.degrees(np.arcsin(sines.clip(-1, 1)))
        return stack.index, _with_levels(azimuth, eigen, live, wavenumber)

    jobs = [
        (replace(stack, index=stack.index[rows]), eigen[rows], count)
        for stack, eigen in data.groups
        for count, rows in rows_by_key(signal_dimensions(eigen, n_sources).tolist())
        if count
    ]
    table = np.full((3, data.n_slices, max((job[2] for job in jobs), default=0)), np.nan)
    for index, found in threaded(solved, jobs, data.n_slices * data.n_sensors**3):
        table[:, index, : found.shape[2]] = found
    table = table[:, :, ~np.isnan(table[0]).all(axis=0)]
    columns, attrs = (
        dict(zip(("azimuth", "power", "level"), table, strict=True)),
        {"method": method},
    )
    return table_of_columns(
        columns, data.sizes, data.coords, geographic=data.geographic, attrs=attrs
    )


def _with_levels(
    azimuth: np.ndarray, eigen: Eigen, response: Response, wavenumber: float
) -> np.ndarray:
    """(3, B, K): each `azimuth`, its power and its level, strongest first."""
    present = ~np.isnan(azimuth)
    scan = Scan.at(azimuth=np.nan_to_num(azimuth).ravel())
    vectors = response.manifold(scan, wavenumber).vectors().reshape(-1, *azimuth.shape) * present
    level, noise = fitted_levels(eigen.root, vectors.swapaxes(0, 1))
    level[~present] = np.nan
    columns = np.stack([azimuth, eigen.n_sensors * level + noise[:, None], level])
    return np.take_along_axis(columns, np.argsort(-level)[None], axis=2)


def _bearings(
    method: str, positions: np.ndarray, step: np.ndarray, wavelength: float
) -> tuple[float, float, float]:
    """The horizontal spacing, the broadside's azimuth, and the sign of the step's turn from it."""
    grid = default_grid(positions, wavelength=wavelength)
    if "azimuth" not in grid.coords:
        raise ArraySPError(
            f"{method} gives azimuths, which a vertical linear array cannot measure. Use music "
            "or locate on a scan of elevation."
        )
    spacing, heading = np.hypot(*step[:2]), np.degrees(np.arctan2(step[1], step[0]))
    if spacing > 0.501 * wavelength:
        warn(
            f"The sensors are {spacing / wavelength:.3g} wavelengths apart, over a half, so "
            f"several azimuths fit each source alike. {method} gives the one nearest broadside."
        )
    middle = float(grid["azimuth"].mean())
    side = np.sign(np.sin(np.radians(heading - middle)))
    return spacing, middle + wrapped_degrees(heading - 90 * side - middle), side


def _nearest_roots(u: np.ndarray, slots: np.ndarray, endfire: float) -> np.ndarray:
    sums = lag_sums(np.eye(u.shape[1]) - u @ u.conj().mT, slots)
    degrees = (np.arange(sums.shape[1]) * (sums != 0)).max(axis=1)
    phases = np.full((len(u), u.shape[2]), np.nan)
    phases[:, 0] = 0  # With no roots, as of white noise known exactly.
    for degree, rows in rows_by_key(degrees.tolist()):
        if degree:
            count = min(degree, u.shape[2])
            phases[rows, :count] = _paired(_roots(sums[rows, : degree + 1]), count, endfire)
    return phases


def _roots(sums: np.ndarray) -> np.ndarray:
    """Of the polynomials with these `sums` above the middle, and their conjugates below."""
    coefficients = np.hstack([sums[:, :0:-1].conj(), sums])
    companion = np.tile(np.eye(coefficients.shape[1] - 1, k=-1, dtype=complex), (len(sums), 1, 1))
    companion[:, 0] = -coefficients[:, 1:] / coefficients[:, :1]
    return np.linalg.eigvals(companion)


def _paired(roots: np.ndarray, count: int, endfire: float) -> np.ndarray:
    """The phases of the `count` pairs of `roots` nearest the visible part of the unit circle."""
    # Roots come in pairs z and 1/z̄. On the circle rounding splits a pair any way, so fold and pair.
    roots = roots / np.maximum(np.abs(roots), 1) ** 2
    unseen = np.maximum(np.abs(np.angle(roots)) - endfire, 0)
    distance, rows = np.hypot(1 - np.abs(roots), unseen), np.arange(len(roots))
    phases = np.empty((len(roots), count))
    for source in range(count):
        root = roots[rows, nearest := distance.argmin(axis=1)]
        distance[rows, nearest] = np.inf
        twin = np.where(np.isinf(distance), np.inf, np.abs(roots - root[:, None])).argmin(axis=1)
        distance[rows, twin] = np.inf
        phases[:, source] = np.angle(root + roots[rows, twin])
    return phases


def _rotation_phases(u: np.ndarray, slots: np.ndarray, endfire: float) -> np.ndarray:
    count = u.shape[2]
    _, first, second = np.intersect1d(slots + 1, slots, return_indices=True)
    if len(first) < count:
        raise ArraySPError(
            f"esprit needs a pair of adjacent sensors for each of {count} sources, and this line "
            f"has {len(first)}. Use root_music, which allows gaps."
        )
    both = np.concatenate([u[:, first], u[:, second]], axis=2)
    null = np.linalg.eigh(both.conj().mT @ both)[1][:, :, :count]
    return np.angle(np.linalg.eigvals(-null[:, :count] @ pseudo_inverse(null[:, count:], 1e-15)))
