"""The two published robust beamformers that others are compared with."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import xarray as xr

from arraysp.beamforming.dominant import count_dominant, noise_under
from arraysp.beamforming.evaluate import Steering, data_for, design, in_view, unit_gain
from arraysp.beamforming.loading import least_loading, loaded_power, split_energies
from arraysp.beamforming.problem import Problem
from arraysp.checks import finite_number
from arraysp.covariance.decomposition import Data
from arraysp.errors import ArraySPError
from arraysp.geometry.band import JointBand
from arraysp.geometry.wave import Wave
from arraysp.scanning.lazy import chunkwise
from arraysp.scanning.plan import ScanPlan

_AT_ONCE = 2**9  # Each weight meets a whole block of directions.


@chunkwise()
def worst_case_weights(x: Data, steering: Steering, *, mismatch: float = 0.7) -> xr.DataArray:
    """Worst-case performance optimisation, which is also the robust Capon beamformer.

    The weights of least output power whose gain is at least 1 for every steering vector within
    `mismatch` of a, then scaled to w* a = 1 (Vorobyov, Gershman and Luo, 2003; Li, Stoica and
    Wang, 2003). They are loaded MVDR weights, and the coordinate ``loading`` has their loading.

    Args:
        x: As for `conventional_weights`. Any number of snapshots will do.
        steering: As for `conventional_weights`.
        mismatch: The largest error ‖e‖ / ‖a‖ to guard against, between 0 and 1. The default
            covers the conventional beam out to half power.

    Returns:
        Complex weights with dims ``(..., sensor, *looks)``, of unit gain on the look.

    Examples:
        >>> import arraysp as asp
        >>> jammer = asp.Source(azimuth=30, snr_db=30)
        >>> x = asp.simulate(asp.ula(15), jammer, 60, wavelength=1, rng=0)
        >>> w = asp.worst_case_weights(x, asp.scan_grid(azimuth=0))
        >>> asp.beam_pattern(w, asp.scan_grid(azimuth=[0, 30])).values.round(3)
        array([1., 0.])
    """
    mismatch = _share("mismatch", mismatch)

    def kernel(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
        d, (inside, outside) = problem.d, split_energies(problem.u, problem.a)

        def guards(loading: np.ndarray) -> np.ndarray:
            error = ((loading / (d + loading)) ** 2 * inside).sum(axis=1, keepdims=True) + outside
            return error >= mismatch**2

        # Where the data miss more of a than `mismatch`, this ends at its floor: no output at all.
        loads = least_loading(guards, 1e-12 * d[:, -1:], d[:, :1] * mismatch / (1 - mismatch))[:, 0]
        return unit_gain(loaded_power(problem, loads, -1, problem.a), problem.a), loads

    return design("worst_case_weights", kernel, x, steering, "loading", may_cancel=True)


@chunkwise()
def reconstruction_weights(
    x: Data, steering: Steering, *, sector: float = 0.5, grid: Steering | None = None
) -> xr.DataArray:
    """MVDR on an interference-plus-noise covariance that is rebuilt from the Capon spectrum.

    R = Σ P(c) c c* + σ² I, over the directions c outside the look's sector. The look is then
    moved toward the most Capon power, but no nearer to R (Gu and Leshem, 2012). The spectrum P
    is loaded by the noise σ², so any number of snapshots will do. The nulls lie where the
    steering vectors say, so errors in the array make them shallow.

    Args:
        x: As for `conventional_weights`.
        steering: As for `conventional_weights`.
        sector: The signal's sector is where the conventional beam's power gain exceeds this.
        grid: Where interference may lie. By default, the far field that the array sees: the
            horizon alone, if the looks are on it. A sum over two axes gives shallower nulls.

    Returns:
        Complex weights with dims ``(..., sensor, *looks)``, of unit gain on the look.

    Examples:
        >>> import arraysp as asp
        >>> jammer = asp.Source(azimuth=30, snr_db=30)
        >>> x = asp.simulate(asp.ula(15), jammer, 60, wavelength=1, rng=0)
        >>> w = asp.reconstruction_weights(x, asp.scan_grid(azimuth=0))
        >>> bool(asp.beam_pattern(w, asp.scan_grid(azimuth=30)) < 1e-3)
        True
    """
    sector, data = _share("sector", sector), data_for(x, steering)
    given = None if grid is None else ScanPlan(data, grid)
    level = not np.any(getattr(steering, "elevation", 0))

    @lru_cache(1)
    def region_at(wave: Wave) -> ScanPlan:
        return ScanPlan(data, in_view(data, steering, JointBand((wave,)), azimuth_only=level))

    def kernel(problem: Problem) -> tuple[np.ndarray, int]:
        region, (m, looks) = given or region_at(problem.stack.wave), problem.a.shape
        noise = noise_under(problem.eigen, count_dominant(problem.eigen))[:, None, None]
        scale = m / region.size  # So that a flat spectrum sums to about its level.
        kept = problem.d / (problem.d + noise)
        inverse = np.eye(m) - problem.u @ (kept * problem.u.conj().mT)
        rebuilt = np.zeros((looks, *inverse.shape), complex) + np.eye(m)
        for c, power in _capon(problem, region, noise):
            for matrix, far in zip(rebuilt, abs(problem.a.conj().T @ c) ** 2 < sector, strict=True):
                matrix += (c * (scale * power * far)) @ c.conj().T
        weights = [_corrected(R, inverse, a) for R, a in zip(rebuilt, problem.a.T, strict=True)]
        return unit_gain(np.concatenate(weights, axis=2), problem.a), 0

    method = "reconstruction_weights"
    return design(method, kernel, data, steering, may_cancel=True, at_once=_AT_ONCE, beside=given)


def _share(name: str, value: float) -> float:
    if not 0 < finite_number(name, value) < 1:
        raise ArraySPError(f"{name}={value:g} must lie between 0 and 1: it is a share of the look.")
    return float(value)


def _capon(
    problem: Problem, region: ScanPlan, noise: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Blocks of steering vectors, with their (B, 1, G) loaded Capon powers over the noise."""
    manifold = next(region.manifolds(problem.stack))[1]
    for block in manifold.blocks():
        c = manifold.vectors(block)
        inside, outside = split_energies(problem.u, c)
        yield c, 1 / np.maximum((noise / (problem.d + noise)).mT @ inside + outside, 1e-12)


def _corrected(rebuilt: np.ndarray, inverse: np.ndarray, a: np.ndarray) -> np.ndarray:
    """(B, m, 1) R⁻¹b, for the b of least b* K⁻¹ b with a* b = 1 and b* R b ≤ a* R a."""
    # In this basis R is the identity and K⁻¹ diagonal, and b ∝ (K⁻¹ + μR)⁻¹ a.
    whitener = np.linalg.inv(np.linalg.cholesky(rebuilt))
    values, turn = np.linalg.eigh(whitener @ inverse @ whitener.conj().mT)
    values, basis = values.clip(min=0).T, whitener.conj().mT @ turn
    along = (basis.conj().mT @ a).T
    energy, limit = np.abs(along) ** 2, np.vecdot(a, rebuilt @ a).real

    def allowed(multiplier: np.ndarray) -> np.ndarray:
        shrunk = 1 / (values + multiplier)
        return (energy * shrunk**2).sum(axis=0) <= limit * (energy * shrunk).sum(axis=0) ** 2

    moved = along / (values + least_loading(allowed, 1e-12, 1e6))
    return np.linalg.solve(rebuilt, basis @ moved.T[:, :, None])
