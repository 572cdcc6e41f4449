"""What comes from no one direction: spread sources, diffuse noise, and the sensors' own noise."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from arraysp.checks import as_numbers, check_size
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import Scan
from arraysp.geometry.outline import box_diagonal
from arraysp.geometry.wave import Wave
from arraysp.signals.snapshots import ROUNDING_ALLOWANCE, is_hermitian
from arraysp.simulation.sources import Source, linear_power
from arraysp.steering.products.manifold import few_at_a_time
from arraysp.steering.response import Response
from arraysp.steering.sphere import diffuse_covariance

_REACH = 6  # Standard deviations. A Gaussian, and so its transform, is 1e-8 there.
_MOST_RAYS = 2_000_000


def arriving(response: Response, scan: Scan, wavenumber: float) -> np.ndarray:
    """(M, G): what each sensor receives of a unit signal from each point."""
    gains = response.gains(scan.kind, scan.points(), np.array([wavenumber]))
    return response.manifold(scan, wavenumber).vectors() * np.sqrt(gains * len(response.positions))


def scattered_root(
    response: Response, sources: Iterable[Source], wave: Wave, diffuse_db: float | None
) -> np.ndarray:
    """A root of the covariance of the spread `sources` and diffuse noise: (M, M), or (M, 0)."""
    count, spread = len(response.positions), [source for source in sources if source.spreads]
    if not spread and diffuse_db is None:
        return np.empty((count, 0))
    check_size("covariance entries", count**2, "Simulate point sources in white noise.")
    total = np.zeros((count, count), complex)
    for source in spread:
        total += source.power * _spread_covariance(response, source, wave.wavenumber(source.kind))
    if diffuse_db is not None:
        power = linear_power("diffuse_db", diffuse_db)
        total += power * diffuse_covariance(response, wave.wavenumber())
    return _root(*np.linalg.eigh(total))


def _root(values: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The Hermitian one, so that a seed gives the same draw whatever signs the vectors have."""
    return (vectors * np.sqrt(values.clip(min=0))) @ vectors.conj().T


def _spread_covariance(response: Response, source: Source, wavenumber: float) -> np.ndarray:
    """The mean of a a* over uncorrelated rays with a Gaussian density, by the trapezoid rule."""
    # A fifth more than the fastest turn, since the phase's curvature spreads its spectrum further.
    halves = [
        math.ceil(_REACH * (1.2 * _turn(response, source, axis, wavenumber) + _REACH) / math.tau)
        for axis in source.spreads
    ]
    rays = math.prod(2 * half + 1 for half in halves)
    check_size("rays of a spread source", rays, "Give it less spread.", _MOST_RAYS)
    steps = np.meshgrid(*(np.linspace(-_REACH, _REACH, 2 * half + 1) for half in halves))
    offsets = dict(zip(source.spreads, np.reshape(steps, (len(halves), -1)), strict=True))
    shares = np.exp(-sum(offset**2 for offset in offsets.values()) / 2)
    shares, count = shares / shares.sum(), len(response.positions)
    total = np.zeros((count, count), complex)
    for block in few_at_a_time(rays, count):
        moved = {k: source.place[k] + source.spreads[k] * v[block] for k, v in offsets.items()}
        a = arriving(response, Scan.at(**(source.place | moved)), wavenumber)
        total += (a * shares[block]) @ a.conj().T
    return total


def _turn(response: Response, source: Source, axis: str, wavenumber: float) -> float:
    """About the most that a phase between two sensors turns in one standard deviation."""
    aperture = box_diagonal(response.positions)
    deviation, across = source.spreads[axis], wavenumber * aperture
    if source.kind == "near":
        nearest = np.linalg.norm(response.positions - [*source.place.values()], axis=1).min()
        nearest -= _REACH * max(source.spreads.values())
        return float(deviation * across / max(nearest, aperture / 2))
    if axis == "slowness":
        return deviation * across
    across *= source.place.get("slowness", 1.0) + _REACH * source.spreads.get("slowness", 0.0)
    return math.radians(deviation) * (1.1 * across + _REACH)  # Bessel functions have tails.


class SensorNoise:
    """The `noise` argument of a simulation, for `count` sensors.

    Attributes:
        root: (M,) amplitudes of independent noise, or an (M, M) root of its covariance.
    """

    def __init__(self, noise: Any, count: int) -> None:
        values = as_numbers("noise", noise)
        if values.shape not in ((), (count,), (count, count)) or not np.isfinite(values).all():
            raise ArraySPError(
                f"noise of shape {values.shape} must be finite, and be one power, a power for "
                f"each of the {count} sensors, or their {count} x {count} covariance."
            )
        is_matrix = values.ndim == 2
        powers, vectors = np.linalg.eigh(values) if is_matrix else (values, values)
        is_real = is_hermitian(values) if is_matrix else not values.imag.any()
        if not is_real or powers.real.min() < -ROUNDING_ALLOWANCE * is_matrix * powers.real.max():
            raise ArraySPError(
                "noise must be linear power of at least 0, not decibels; or a covariance, which "
                "is Hermitian and positive semidefinite."
            )
        self.root = _root(powers, vectors) if is_matrix else np.sqrt(values.real) * np.ones(count)

    @property
    def covariance(self) -> np.ndarray:
        """(M, M)."""
        return self.root @ self.root if self.root.ndim == 2 else np.diag(self.root**2)

    def coloured(self, white: np.ndarray) -> np.ndarray:
        """This noise, from (..., M, N) noise of unit power, which may be overwritten."""
        if self.root.ndim == 2:
            return self.root @ white
        white *= self.root[:, None]
        return white

    def whitened(self, vectors: np.ndarray) -> np.ndarray:
        """(M, K) `vectors`, in the units in which this noise is white and of unit power."""
        is_matrix = self.root.ndim == 2
        sizes = np.linalg.eigvalsh(self.root) if is_matrix else self.root
        if sizes.min() <= 1e-7 * sizes.max():
            raise ArraySPError(
                "noise is singular, so that a beam could shut it out altogether: give every "
                "sensor some noise of its own."
            )
        return np.linalg.solve(self.root, vectors) if is_matrix else vectors / self.root[:, None]
