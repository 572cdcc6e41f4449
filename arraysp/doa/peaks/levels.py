"""Sources' per-sensor powers, fitted at their locations."""

from typing import Any

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Data, as_decomposition
from arraysp.covariance.eigen import Eigen, energies, pseudo_inverse
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS, cartesian, scan_kind
from arraysp.scanning.plan import pools
from arraysp.steering.response import response_of

_LEAST_SHARE = 1e-3  # Of a beam's power: a peak that is all noise still has a level in decibels.


def source_levels(x: Data, peaks: xr.Dataset) -> xr.DataArray:
    """Each source's mean power per sensor, by least squares at all the peaks together.

    A Capon-type peak stands too low where the steering vectors are slightly wrong. This level
    does not. The noise in its beam is taken off, as in the ``level`` of `locate`. In no bin of
    a band does it exceed that bin's own power per sensor. The gain of an array's own response is
    then taken off: the level is that at omnidirectional sensors.

    Args:
        x: The snapshots, covariance or decomposition in which the peaks were found.
        peaks: From `find_peaks`. The same peaks serve every slice along a dim that they lack.

    Returns:
        Linear power along ``peak``, after the extra dims of `x`.

    Examples:
        >>> import arraysp as asp
        >>> two = [asp.Source(azimuth=-10, snr_db=20), asp.Source(azimuth=25, snr_db=10)]
        >>> x = asp.simulate(asp.ula(8), two, 200, wavelength=1, rng=0)
        >>> asp.source_levels(x, asp.find_peaks(asp.conventional(x), 2)).values.round(-1)
        array([100.,  10.])
    """
    data = as_decomposition(x)
    if not isinstance(peaks, xr.Dataset) or not set(peaks.dims) <= {*data.sizes, "peak"}:
        raise ArraySPError("source_levels takes the peaks that find_peaks found in the same data.")
    sizes = data.sizes | {"peak": peaks.sizes["peak"]}
    levels = np.full((len(data.values), sizes["peak"]), np.nan)
    locations = {
        name: peaks.variables[name].set_dims(sizes).values.reshape(levels.shape)
        for name in AXIS_UNITS
        if name in peaks.variables
    }
    in_band = "frequency" in data.sizes and "frequency" not in peaks.dims
    # At zero slowness the azimuth is NaN, so a peak is absent only if every axis is.
    present: Any = np.isfinite([*locations.values()]).any(axis=0)
    locations, whole = {k: np.nan_to_num(v) for k, v in locations.items()}, response_of(data.data)
    for pool in pools(data.groups) if levels.size else ():
        response, vectors, gains = whole.of_sensors(pool[0][0].live), [], []
        for stack, _ in pool:
            kind, shape = scan_kind(locations), (len(stack.index), sizes["peak"])
            points = cartesian(kind, {k: v[stack.index].ravel() for k, v in locations.items()})
            wavenumber = np.array([stack.wave.wavenumber(kind)])
            vectors.append(response.at(kind, points, wavenumber).reshape(-1, *shape))
            gains.append(response.gains(kind, points, wavenumber).reshape(shape))
        index, a = np.concatenate([s.index for s, _ in pool]), np.hstack(vectors).swapaxes(0, 1)
        a *= present[index, None] / np.maximum(np.linalg.norm(a, axis=1, keepdims=True), 1e-300)
        root = Eigen.joined([eigen for _, eigen in pool]).root
        fitted = fitted_levels(root, a, in_band=in_band)[0] / np.concatenate(gains)
        levels[index] = np.where(present[index], fitted, np.nan)
    return data.label(levels, {"peak": sizes["peak"]}, {"peak": peaks["peak"].values}, name="level")


def fitted_levels(
    root: np.ndarray, vectors: np.ndarray, *, in_band: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Per-sensor powers (B, K) of sources, less the noise in their beams; and that noise (B,).

    Args:
        root: (B, M, r) Y, for the covariances Y Y*.
        vectors: (B, M, K) of unit length, or zero for no source. A dead sensor has zeros.
        in_band: The sources were found over a band, so this bin may not tell them apart.
    """
    size = np.count_nonzero(vectors.any(axis=2) | root.any(axis=2), axis=1)
    unmixing = pseudo_inverse(vectors, 1e-6)
    amplitudes = unmixing @ root
    spare = size - np.einsum("bkm,bmk->b", unmixing, vectors).real.round()
    noise = energies(root - vectors @ amplitudes).sum(axis=1) / np.maximum(spare, 1)
    gross, total = energies(amplitudes), energies(root).sum(axis=1)
    leaked = noise[:, None] * energies(unmixing)
    powers = gross - leaked
    # Where steering vectors are nearly dependent, any misfit reads as huge sources that cancel.
    # Coherent sources do cancel, but that is believed only if they stand clear of the noise.
    doubted = in_band | (spare < 1) | (leaked > powers).any(axis=1)
    if (rows := np.flatnonzero(doubted & (gross.sum(axis=1) > 2 * total))).size:
        powers[rows] = gross[rows] = _uncorrelated_powers(root[rows], vectors[rows], size[rows])
    powers = np.maximum(powers, _LEAST_SHARE * np.minimum(gross, total[:, None]))
    powers = np.where(doubted[:, None], np.minimum(powers, total[:, None]), powers)
    return powers / size[:, None], noise


def _uncorrelated_powers(root: np.ndarray, vectors: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The p ≥ 0 that bring Σ p a a* + σ² I nearest each covariance. These cannot cancel."""
    total, count = energies(root).sum(axis=1, keepdims=True), vectors.shape[2]
    gram = np.empty((len(root), count + 1, count + 1))
    gram[:, :-1, :-1], gram[:, -1, -1] = np.abs(vectors.conj().mT @ vectors) ** 2, size
    gram[:, :-1, -1] = gram[:, -1, :-1] = energies(vectors.mT)
    gram += 1e-12 * np.eye(count + 1)
    beams = np.hstack([energies(vectors.conj().mT @ root) / total, np.ones_like(total)])
    shares = np.linalg.solve(gram, beams[..., None])[..., 0]
    if (rows := np.flatnonzero((shares < 0).any(axis=1))).size:
        from scipy.optimize import nnls

        factors = np.linalg.cholesky(gram[rows])
        sides = np.linalg.solve(factors, beams[rows, :, None])[..., 0]
        shares[rows] = [nnls(f.T, side)[0] for f, side in zip(factors, sides, strict=True)]
    return total * np.maximum(shares, _LEAST_SHARE * beams / size[:, None])[:, :-1]
